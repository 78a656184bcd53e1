"""What the Prefect UI shows: forms and artifacts."""
