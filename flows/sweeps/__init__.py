"""Sweeps: a file's grid of options, expanded into ordinary stored runs."""

import flows.telemetry  # noqa: F401
