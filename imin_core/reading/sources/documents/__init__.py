"""Formats that list nodes and edges with attributes: GraphML, GEXF, GML, JSON and Pajek."""
