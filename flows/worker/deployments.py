"""Offers the flows in the UI and runs what is started there."""

import asyncio
import json
import os
import signal
import sys
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType

from db.postgres import connection
from db.postgres.home import home_path
from flows.orchestration import DEPLOYMENT
from flows.runs.measure import versions
from flows.service.settings import keeps_warm, state_folder
from flows.sweeps.sweep_flow import sweep
from flows.ui.forms import PREFILLED, UNLISTED
from flows.worker import served
from flows.worker.lost_runs import LostRuns

# Each flow is offered under a title for people, and as FLOW/imin for commands and scripts.
_FLOWS: dict[str, Flow[..., Any]] = {
    "Find blockers": served.run,
    "Repeat a run": served.rerun,
    "Run a sweep": sweep,
    "Store a graph": served.ingest,
    "Learn from cascades": served.learn,
}

_POLL_SECONDS = 2
_TIDY_SECONDS = 3
_SECONDS_AFTER_A_CRASH = 10


async def serve_deployments(
    await_server: Callable[[], Awaitable[None]], on_alive: Callable[[], None]
) -> None:
    """`on_alive` is called once runs can be taken, and then while the server answers."""
    offered: asyncio.Future[dict[UUID, str]] = asyncio.Future()
    # The warm process loads while the server starts.
    chores = [asyncio.create_task(_keep_warm(offered))] if keeps_warm() else []
    try:
        await await_server()
        runner = _new_runner()
        deployments = {
            await runner.aadd_deployment(await _deployment_of(flow, name)): flow.name
            for title, flow in _FLOWS.items()
            for name in (title, DEPLOYMENT)
        }
        offered.set_result(deployments)
        chores.append(asyncio.create_task(_tidy_for_ever(runner, list(deployments), on_alive)))
        await runner.start()
    finally:
        for chore in chores:
            chore.cancel()
        await asyncio.gather(*chores, return_exceptions=True)


def _new_runner() -> Runner:
    # Each run may use every core, so more at once would only cost memory.
    limit = max(4, os.cpu_count() or 1)
    # By default it works in a folder under /tmp that the machine's first user comes to own.
    usual_folder, tempfile.tempdir = tempfile.tempdir, str(state_folder())
    try:
        return Runner("imin", query_seconds=_POLL_SECONDS, limit=limit, pause_on_shutdown=False)
    finally:
        tempfile.tempdir = usual_folder


async def _keep_warm(offered: Awaitable[dict[UUID, str]]) -> None:
    """The warm process ends after an edit to the code or a large run, and is then started anew."""
    command = sys.executable, "-m", "flows.service", "warm", str(os.getpid())
    while True:
        warm = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.PIPE)
        try:
            flows = {str(id_): flow for id_, flow in (await offered).items()}
            await warm.communicate(json.dumps(flows).encode())
            if warm.returncode:
                await asyncio.sleep(_SECONDS_AFTER_A_CRASH)
        finally:
            with suppress(ProcessLookupError):
                warm.terminate()
                await warm.wait()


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
        elif PREFILLED in field:
            field["default"] = field.pop(PREFILLED)
        elif field.get("default", "") is None:
            del field["default"]  # The form would submit it, and the server refuse it for a number.
    return deployment


async def _tidy_for_ever(
    runner: Runner, deployments: list[UUID], on_alive: Callable[[], None]
) -> None:
    while not runner.started:
        await asyncio.sleep(0.05)
    on_alive()
    async with get_client() as client:
        lost_runs = LostRuns(client, deployments)
        while True:
            await asyncio.sleep(_TIDY_SECONDS)
            _end_if_home_moved()
            connection.close()  # What a cancellation's hook left open would keep a restore out.
            with suppress(Exception):  # Either server may be restarting.
                await lost_runs.end_them()
                on_alive()


def _end_if_home_moved() -> None:
    """Its runs would go to a new home at the old place. The next command starts a worker."""
    with suppress(OSError):
        if Path().samefile(home_path() / "prefect"):  # The folder that it works in.
            return
    signal.raise_signal(signal.SIGTERM)
