"""Hands a command's run to the worker's warm process, and watches it. It imports no Prefect.

Both ends belong to one user: the socket lies in a folder that nobody else may enter.
"""

import os
import resource
import sys
from collections.abc import Callable
from contextlib import chdir, suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Client, Connection
from typing import TYPE_CHECKING

from db.postgres.home import outside_url
from flows.listener import Listener
from flows.runs.orders import Order, names_files
from flows.service import settings
from imin_core.errors import IminError
from imin_core.running.parameters import Parameters
from imin_launcher import source_root

if TYPE_CHECKING:
    from flows.runs.requests import RunRequest

SOCKET = "warm.socket"  # Named from its folder, as a whole path may be too long for a socket.
STOP = "stop"
_ANSWER_SECONDS = 2.0  # An idle process answers at once, unless it was suspended.


@dataclass(frozen=True)
class Ending:
    """The last message. A run that was answered may still be publishing its artifacts."""

    error: str | None = None
    is_declined: bool = False  # Nothing was done.


def circumstances() -> object:
    """A run is handed over only if it would go there just as it would go here."""
    limits = [resource.getrlimit(kind) for kind in (resource.RLIMIT_AS, resource.RLIMIT_CPU)]
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    # An outside database's URL may leave a part, such as its name, to libpq's variables.
    telling = ("NUMBA_", "PG") if outside_url() else "NUMBA_"
    variables = {name: value for name, value in os.environ.items() if name.startswith(telling)}
    servers = outside_url(), settings.current_address()
    return sys.prefix, source_root(), servers, limits, cores, os.nice(0), variables


def needs_the_caller(asked: Parameters) -> bool:
    """A user's method needs its folder and environment, and a given log is in its memory."""
    return bool(asked.own_file or (asked.log and asked.log.digest))


def submit(request: "RunRequest", listener: Listener) -> bool:
    """Return False, with nothing done, if no warm process is free for this request."""
    without_graph = replace(request, graph=None)  # type: ignore[arg-type]
    return not needs_the_caller(request.parameters) and _hand_over(without_graph, listener)


def submit_order(order: Order, listener: Listener, meanwhile: Callable[[], object]) -> bool:
    """As `submit`. It also returns False for a mistake or a graph that is not stored."""
    return not names_files(order) and _hand_over(order, listener, meanwhile)


def _hand_over(
    what: "Order | RunRequest", listener: Listener, meanwhile: Callable[[], object] = lambda: None
) -> bool:
    if not settings.keeps_warm():
        return False
    try:
        with chdir(settings.state_folder()):
            line = Client(SOCKET)
    except OSError:
        return False
    with line:
        try:
            line.send(circumstances())
            if not (line.poll(_ANSWER_SECONDS) and line.recv()):
                return False
        except (OSError, EOFError):
            return False
        try:
            line.send(what)
            meanwhile()
            ending = _watch(line, listener)
        except KeyboardInterrupt:
            with suppress(OSError, IminError):
                line.send(STOP)
                _watch(line, listener)
            raise
    if ending.error:
        raise IminError(ending.error)
    return not ending.is_declined


def _watch(line: Connection, listener: Listener) -> Ending:
    while True:
        try:
            message = line.recv()
        except (OSError, EOFError):
            raise IminError(
                "The worker's process that had this run died, perhaps for lack of memory."
            ) from None
        if isinstance(message, Ending):
            return message
        method, *arguments = message
        getattr(listener, method)(*arguments)
