"""What `forked` imports once for all its processes: the libraries, and none of imin's code."""

import gc
import os
import runpy
import tempfile
from importlib import import_module

from tests.support.data import ROOT

_NAMES = (
    *("typer", "rich.progress", "httpcore", "psutil", "filelock", "tenacity", "psycopg"),
    *("sqlalchemy.dialects.postgresql.psycopg", "numba.core.registry"),
    *("prefect.main", "prefect.flow_engine", "prefect.task_engine", "prefect.artifacts"),
)

runpy.run_path(str(ROOT / "flows" / "telemetry.py"))
with tempfile.TemporaryDirectory() as folder:
    # As a command has it. `load_prefect` makes Prefect read all other settings again.
    os.environ.update(PREFECT_HOME=folder, PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL")
    for name in _NAMES:
        import_module(name)
import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
