"""The run flow: requests, stage keys and the cache."""

import flows.telemetry  # noqa: F401
