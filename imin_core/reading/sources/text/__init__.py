"""Text tables: their dialect, comments and header, and the rows below."""
