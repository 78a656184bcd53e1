"""The Prefect server and the worker that starts the UI's runs."""

import flows.telemetry  # noqa: F401
