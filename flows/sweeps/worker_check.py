"""What a Dask worker must prove before it gets a cell. Nothing here imports Prefect or Dask."""

import re
import sys
from dataclasses import dataclass
from importlib.util import find_spec

from db.postgres import server
from db.postgres.connection import ensure_ready
from db.postgres.faults import explain
from db.postgres.home import outside_url
from db.postgres.locks import HeldLock
from flows.runs.measure import versions
from flows.service import control, settings
from imin_core.errors import IminError, InputError


@dataclass(frozen=True)
class Demands:
    code: str
    python: str
    lock: int  # The sweep holds this advisory lock, so only in its database is it taken.
    flow_run_id: str  # The sweep's, so only its Prefect server knows it.


def check_scheduler(address: str) -> None:
    found = re.fullmatch(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", address)
    if not found or not 0 < int(found[1]) < 2**16:
        raise InputError("A scheduler's address reads tcp://HOST:PORT, with nothing else in it.")
    if find_spec("prefect_dask") is None:
        raise IminError(
            "Running on Dask needs the extra 'dask'. In imin's source folder, run "
            "pip install '.[dask]', here and on every machine of the cluster."
        )


def code_version() -> str:
    return "{imin} (code {code})".format_map(versions())


def python_version() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def python_objection(wanted: str) -> str | None:
    """Tasks travel as bytecode, which crashes a Python of another minor version."""
    if python_version() == wanted:
        return None
    return (
        f"It runs Python {python_version()}, and this machine {wanted}. "
        "Install imin under the same Python on both, and restart it."
    )


def objection(demands: Demands) -> str | None:
    """Runs on a worker: why it cannot take part, or None once it is ready to."""
    if code_version() != demands.code:
        return (
            f"It runs imin {code_version()}, and this machine {demands.code}. "
            "Install the same version on both, and restart the worker."
        )
    return (
        python_objection(demands.python)
        or _database_problem(demands.lock)
        or _server_problem(demands.flow_run_id)
    )


def _server_problem(flow_run_id: str) -> str | None:
    """A worker has its own login, since Dask would carry the sweep's unencrypted."""
    fix = "Start it with the sweep's server in PREFECT_API_URL, and PREFECT_API_AUTH_STRING."
    try:
        address = settings.current_address()
        if address is None:
            return f"It knows no Prefect server. {fix}"
        control.require_flow_run(address, flow_run_id)
    except IminError as error:
        return f"{error} {fix}"
    settings.load_prefect(address)
    return None


def _database_problem(key: int) -> str | None:
    elsewhere = "It uses another database. Start it with the IMIN_DATABASE_URL of the sweep."
    lock = HeldLock(key)
    try:
        if not outside_url() and not server.is_running():
            return elsewhere
        if lock.try_acquire():
            return elsewhere
        ensure_ready()
    except Exception as error:
        return explain(error) or f"Its database failed with {type(error).__name__}."
    finally:
        lock.release()
    return None
