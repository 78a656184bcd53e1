"""Reads past runs."""
