"""From a table to a graph: its columns, labels, counts and direction, read or asked about."""
