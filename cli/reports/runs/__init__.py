"""The reports of one run: in full, and in brief for a decision."""
