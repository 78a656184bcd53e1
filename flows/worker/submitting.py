"""Hands a command's run to the worker's warm process, and watches it. It imports no Prefect.

Both ends belong to one user: the socket lies in a folder that nobody else may enter.
"""

import os
import resource
import sys
from contextlib import chdir, suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Client, Connection

from db.postgres.home import outside_url
from flows.listener import Listener
from flows.runs.requests import RunRequest
from flows.service import settings
from imin_core.errors import IminError
from imin_launcher import source_root

SOCKET = "warm.socket"  # Named from its folder, as a whole path may be too long for a socket.
STOP = "stop"
_ANSWER_SECONDS = 2.0  # An idle process answers at once, unless it was suspended.


@dataclass(frozen=True)
class Ending:
    """The last message. A run that was answered may still be publishing its artifacts."""

    error: str | None = None


def circumstances() -> object:
    """A run is handed over only if it would go there just as it would go here."""
    limits = [resource.getrlimit(kind) for kind in (resource.RLIMIT_AS, resource.RLIMIT_CPU)]
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    # An outside database's URL may leave a part, such as its name, to libpq's variables.
    telling = ("NUMBA_", "PG") if outside_url() else "NUMBA_"
    variables = {name: value for name, value in os.environ.items() if name.startswith(telling)}
    servers = outside_url(), settings.current_address()
    return sys.prefix, source_root(), servers, limits, cores, os.nice(0), variables


def submit(request: RunRequest, listener: Listener) -> bool:
    """Return False, with nothing done, if no warm process is free for this request."""
    asked = request.parameters
    # A user's method needs the caller's folder and environment. A given log is in this memory.
    if asked.own_file or (asked.log and asked.log.digest) or not settings.keeps_warm():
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
        line.send(replace(request, graph=None))  # type: ignore[arg-type]
        try:
            ending = _watch(line, listener)
        except KeyboardInterrupt:
            with suppress(OSError, IminError):
                line.send(STOP)
                _watch(line, listener)
            raise
    if ending.error:
        raise IminError(ending.error)
    return True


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
