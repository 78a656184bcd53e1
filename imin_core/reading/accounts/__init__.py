"""Lists and tables that name accounts of a graph, whose labels settle what the text cannot."""
