"""The process that offers the flows in the UI, and runs what is started there."""

import flows.telemetry  # noqa: F401
