"""The ingest flow: where a graph comes from, and storing it."""
