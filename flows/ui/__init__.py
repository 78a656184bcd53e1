"""What the Prefect UI shows: forms and artifacts."""

import flows.telemetry  # noqa: F401
