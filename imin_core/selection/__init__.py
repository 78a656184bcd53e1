"""How methods pick blockers from samples."""
