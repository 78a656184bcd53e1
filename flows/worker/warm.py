"""The worker's warm process. With Prefect and the kernels loaded, it takes one run at a time.

A command hands its run over a socket, which is closed meanwhile, so that the next command does its
own work. Runs from the UI are taken here if it is idle, and otherwise by the worker.
"""

import json
import os
import select
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from uuid import UUID

import psutil
from filelock import FileLock
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import SetStateStatus
from prefect.context import SyncClientContext
from prefect.flow_engine import run_flow
from prefect.states import Pending

from db.postgres import connection
from db.queries.lookup import find_run
from db.store.datasets import find_dataset
from flows.faults import Abandoned, word
from flows.listener import Listener
from flows.orchestration import leave_served
from flows.runs.inheriting import cleared
from flows.runs.orders import NewRun, Order
from flows.runs.requests import RunRequest, graph_of, new_request, rerun_request
from flows.runs.run_flow import execute
from flows.service import control
from flows.service.compiling import is_compiling
from flows.worker import served
from flows.worker.submitting import SOCKET, STOP, Ending, circumstances, needs_the_caller
from imin_core.errors import as_flag, spelling
from imin_core.records import Progress
from imin_core.running.warmup import load_kernels

_POLL_SECONDS = 0.4
_GREETING_SECONDS = 5.0
_MOST_GROWTH = 300 * 2**20  # Bytes. Beyond it, only a new process gives the memory back.
_SERVED = {"run": served.run, "rerun": served.rerun}

Work = Callable[[], object]


def serve_warm(worker: int, loaded: object) -> None:
    """Until the worker ends, or the code is no longer as it was `loaded`."""
    if not is_compiling():  # Or else the first run waits for that, and says so.
        load_kernels()
    process = psutil.Process()
    most_memory = process.memory_info().rss + _MOST_GROWTH
    # The worker names each deployment's flow once the server has them.
    offered = json.loads(sys.stdin.read() or "{}")
    flows = {UUID(id_): _SERVED[name] for id_, name in offered.items() if name in _SERVED}
    with SyncClientContext.get_or_create() as context:
        # An orphan must not take the socket from its successor.
        while os.getppid() == worker and process.memory_info().rss < most_memory:
            work = _wait_for_work(context.client, flows, worker)
            if work is None or control.code_stamps() != loaded:
                return
            with FileLock(control.busy_file()):
                work()
            leave_served()
            connection.close()  # Or else no backup could be restored.
            if control.is_going_down():  # The run has taken the signal for its own.
                return


def _wait_for_work(client: SyncPrefectClient, flows: dict[UUID, Any], worker: int) -> Work | None:
    Path(SOCKET).unlink(missing_ok=True)
    with socket.create_server(SOCKET, family=socket.AF_UNIX) as door:
        while os.getppid() == worker:
            if select.select([door], [], [], _POLL_SECONDS)[0]:
                return partial(_run_for_command, Connection(door.accept()[0].detach()))
            if flow_run := _scheduled(client, list(flows)):
                assert flow_run.deployment_id is not None
                return partial(_run_for_ui, client, flows[flow_run.deployment_id], flow_run)
    return None


def _scheduled(client: SyncPrefectClient, deployments: list[UUID]) -> FlowRun | None:
    due = {
        "deployment_id": {"any_": deployments},
        "state": {"type": {"any_": ["SCHEDULED"]}},
        "next_scheduled_start_time": {"before_": datetime.now(UTC)},
    }
    # Asked so, a server that is down costs one try, and not the client's half minute of retries.
    if control.is_listening():
        with suppress(Exception):
            wanted = FlowRunFilter.model_validate(due)
            return next(iter(client.read_flow_runs(flow_run_filter=wanted, limit=1)), None)
    return None


def _run_for_ui(client: SyncPrefectClient, flow: Any, flow_run: FlowRun) -> None:
    # The server lets only one of this process and the worker make it pending.
    claim: Any = client.set_flow_run_state(flow_run.id, Pending())
    if claim.status == SetStateStatus.ACCEPT:
        # Without a deployment the engine opens no websocket to listen for suspensions.
        own = flow_run.model_copy(update={"state": claim.state, "deployment_id": None})
        run_flow(flow, own, return_type="state")


def _run_for_command(line: Connection) -> None:
    with line, suppress(OSError, EOFError, Abandoned):
        takes_it = line.poll(_GREETING_SECONDS) and line.recv() == circumstances()
        line.send(takes_it := takes_it and control.is_listening())
        if not takes_it:
            return
        sent = line.recv()
        with spelling(as_flag):
            try:
                if request := _request_for(sent):
                    execute(request, _Command(line))
                else:
                    line.send(Ending(is_declined=True))
            except (Exception, KeyboardInterrupt) as error:
                line.send(Ending(word(error)))


def _request_for(sent: Order | RunRequest) -> RunRequest | None:
    """None for an order that the command must see to itself."""
    if isinstance(sent, RunRequest):
        return replace(sent, graph=graph_of(sent.dataset))
    with suppress(Exception):  # The command then meets the same fault, and words it.
        if isinstance(sent, NewRun):
            is_stored = find_dataset(sent.dataset) is not None
            return (
                new_request(sent.dataset, sent.options, sent.name, Listener())
                if is_stored
                else None
            )
        if not needs_the_caller((old := find_run(sent.run)).asked):
            changes = cleared(sent.without, sent.options)
            return rerun_request(
                old, changes, sent.name, sent.force, keep_blockers=sent.keep_blockers
            )
    return None


class _Command(Listener):
    """The command that waits at the other end. Each report also asks whether it still does."""

    def __init__(self, line: Connection) -> None:
        self._line = line

    def note(self, text: str) -> None:
        self._tell("note", text)

    def progress(self, report: Progress) -> None:
        self._tell("progress", report)

    def run_started(self, run_id: int, flow_run_id: str | None) -> None:
        self._tell("run_started", run_id, flow_run_id)

    def stage_done(self, name: str, seconds: float | None) -> None:
        self._tell("stage_done", name, seconds)

    def run_answered(self) -> None:
        with suppress(OSError):
            self._line.send(Ending())

    def _tell(self, *message: object) -> None:
        try:
            if self._line.poll() and self._line.recv() == STOP:
                raise KeyboardInterrupt
            self._line.send(message)
        except (OSError, EOFError):
            raise Abandoned from None
