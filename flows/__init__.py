"""Prefect flows, stage keys, downloads and the background service.

Prefect reads its settings once, on import, and reports home unless told not to. So telemetry is
switched off here, and `flows.service.control.connect` must run before any module that imports
Prefect is loaded.
"""

import os

os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
)
