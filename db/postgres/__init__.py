"""The server, connections to it, locks and the schema."""
