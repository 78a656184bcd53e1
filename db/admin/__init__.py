"""Backups, upgrades, pruning and sizes."""
