"""The ingest flow: where a graph comes from, and storing it."""

import flows.telemetry  # noqa: F401
