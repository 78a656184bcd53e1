"""The graph, its labels, and how one is built."""
