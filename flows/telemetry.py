"""Importing this switches off Prefect's telemetry, which starts as soon as Prefect is imported.

`flows` has no __init__.py, so that a user's own folder of that name still imports. Each of its
folders imports this instead, and so does each module beside them that needs Prefect.
"""

import os

TELEMETRY_OFF = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
os.environ.update(TELEMETRY_OFF)
