"""Offers the flows in the UI and runs what is started there."""

import asyncio
import os
import signal
import socket
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from db.postgres.home import home_path
from flows.orchestration import DEPLOYMENT, PROCESS_LABEL
from flows.runs.measure import versions
from flows.service.processes import find_process
from flows.service.settings import state_folder
from flows.sweeps.sweep_flow import sweep
from flows.ui.forms import UNLISTED
from flows.worker import served

# Each flow is offered under a title for people, and as FLOW/imin for commands and scripts.
_FLOWS: dict[str, Flow[..., Any]] = {
    "Find blockers": served.run,
    "Repeat a run": served.rerun,
    "Run a sweep": sweep,
    "Store a graph": served.ingest,
}

_POLL_SECONDS = 2
_TIDY_SECONDS = 10
_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]


async def serve_deployments(on_alive: Callable[[], None]) -> None:
    """`on_alive` is called once runs can be taken, and then while the server answers."""
    # Each run may use every core, so more at once would only cost memory.
    limit = max(4, os.cpu_count() or 1)
    # By default it works in a folder under /tmp that the machine's first user comes to own.
    usual_folder, tempfile.tempdir = tempfile.tempdir, str(state_folder())
    try:
        runner = Runner("imin", query_seconds=_POLL_SECONDS, limit=limit, pause_on_shutdown=False)
    finally:
        tempfile.tempdir = usual_folder
    for title, flow in _FLOWS.items():
        for name in (title, DEPLOYMENT):
            await runner.aadd_deployment(await _deployment_of(flow, name))
    tidying = asyncio.create_task(_tidy_for_ever(runner, on_alive))
    try:
        await runner.start()
    finally:
        tidying.cancel()


async def _deployment_of(flow: Flow[..., Any], name: str) -> RunnerDeployment:
    deployment = await flow.ato_deployment(
        name,
        description=flow.description,
        version=versions()["imin"],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    fields = deployment._parameter_openapi_schema.properties
    for parameter, field in list(fields.items()):
        if field.get(UNLISTED):
            del fields[parameter]
        elif field.get("default", "") is None:
            del field["default"]  # The form would submit it, and the server refuse it for a number.
    return deployment


async def _tidy_for_ever(runner: Runner, on_alive: Callable[[], None]) -> None:
    while not runner.started:
        await asyncio.sleep(0.05)
    on_alive()
    async with get_client() as client:
        while True:
            await asyncio.sleep(_TIDY_SECONDS)
            _end_if_home_moved()
            with suppress(Exception):  # The server may be restarting.
                await _mark_killed_commands(client)
                on_alive()


def _end_if_home_moved() -> None:
    """Its runs would go to a new home at the old place. The next command starts a worker."""
    with suppress(OSError):
        if Path().samefile(home_path() / "prefect"):  # The folder that it works in.
            return
    signal.raise_signal(signal.SIGTERM)


async def _mark_killed_commands(client: PrefectClient) -> None:
    """Prefect would show a killed command's flow run as running for ever, and offer no Retry."""
    unfinished = FlowRunFilter.model_validate({"state": {"type": {"any_": _UNFINISHED}}})
    for flow_run in await client.read_flow_runs(flow_run_filter=unfinished):
        if _lost_its_command(flow_run):
            # Not forced: it may have ended since it was read, and then the server refuses.
            await client.set_flow_run_state(flow_run.id, Crashed(message="Its process was killed."))


def _lost_its_command(flow_run: FlowRun) -> bool:
    label = flow_run.labels.get(PROCESS_LABEL)
    # A retry runs under the worker, which sees for itself how it ends.
    if not label or flow_run.run_count > 1 or flow_run.infrastructure_pid:
        return False
    assert flow_run.state is not None
    if flow_run.state.is_pending() and flow_run.run_count:
        return False
    host, pid, born = str(label).split()
    return host == socket.gethostname() and find_process(int(pid), float(born)) is None
