"""The tables, and all that writes to them."""
