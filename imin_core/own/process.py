"""Runs a user's file in a process of its own, so that the run outlives whatever the file does.

The run only waits there and answers questions. It therefore hears a time limit, Cancel and Ctrl-C
at once, and can kill a loop that no exception would end.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from imin_core.errors import IminError, InputError
from imin_core.graphs.graph import Graph
from imin_core.model.account_table import Name
from imin_core.own import host
from imin_core.own.files_read import files_in
from imin_core.own.instance import Instance
from imin_core.own.loading import ENVIRONMENT
from imin_core.own.method import OwnFile

_START = f"import sys; sys.path[:] = sys.argv[3:]; import {host.__name__} as host; "
_START += "host.serve(int(sys.argv[1]), sys.argv[2])"
# Kills the method's process group once its input ends, as it does if the run is killed.
_GUARD = 'read line; kill -9 "-$0" 2>/dev/null; rm -rf -- "$1"'
_SECONDS_BETWEEN_REPORTS = 0.1
_SECONDS_TO_EXIT = 2  # In which it may close its files.
_STDERR = 2


class MethodProcess:
    """Call it like the function. `report` is called while it works, and may raise to stop it."""

    def __init__(
        self,
        method: OwnFile,
        process: "subprocess.Popen[bytes]",
        connection: Connection,
        report: Callable[[], None],
        log: Path,
    ) -> None:
        self._log = log
        self.pid = process.pid
        self._method, self._process, self._connection = method, process, connection
        self._report, self._next_report = report, 0.0
        self._is_idle = False

    def __call__(self, instance: Instance) -> list[Name]:
        # Loading the public class, with its readers, would count as the method's time.
        graph = Graph.from_arrays(instance.graph.to_arrays())
        names: list[Name] = self.do(replace(instance, graph=graph, _ask=None), instance._answer)
        return names

    def files_read(self) -> dict[str, str]:
        return files_in(self._log)

    def do(self, job: object, answer: Callable[..., Any] | None = None) -> Any:
        self._is_idle = False
        kind, content = self._exchange(job)
        while kind not in (host.DONE, host.FAILED):
            assert answer is not None
            try:
                reply = answer(kind, *content)
            except InputError as error:
                reply = error
            kind, content = self._exchange(reply)
        self._is_idle = True
        if kind == host.FAILED:
            # What the method raised may hold bytes that are no text.
            text = content.encode(errors="backslashreplace").decode()
            raise IminError(text.replace("\0", "\\x00"))
        return content

    def hang_up(self) -> None:
        self._connection.close()
        if self._is_idle:
            self._wait_for_exit()

    def _exchange(self, message: object) -> Any:
        with suppress(ConnectionError):
            host.send(self._connection, message)
        while True:
            if time.monotonic() >= self._next_report:
                self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                self._report()
            # A process that it started may keep the connection open after its death.
            is_dead = self._process.poll() is not None
            if self._connection.poll(0 if is_dead else _SECONDS_BETWEEN_REPORTS):
                with suppress(EOFError, OSError):
                    return self._connection.recv()
                raise self._death()
            if is_dead:
                raise self._death()

    def _wait_for_exit(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)

    def _death(self) -> IminError:
        self._wait_for_exit()
        code = self._process.returncode
        if code == -signal.SIGKILL:
            how = "was killed, as happens when the machine runs out of memory"
        elif code is not None and code < 0:
            how = f"crashed ({signal.strsignal(-code)}). Python says where on standard error"
        elif code is not None:
            how = f"exited with status {code}. It must return its blockers"
        else:
            how = "closed its connection to the run. It must leave open what it did not open"
        return IminError(f"The method {self._method} gave no answer: its process {how}.")


@contextmanager
def started(method: OwnFile, report: Callable[[], None]) -> Iterator[MethodProcess]:
    """The file has been run, and its function waits to be called. All it prints goes to stderr."""
    if sys.platform == "win32":
        raise InputError("On Windows a method's file cannot be run. Pass the function itself.")
    with ExitStack() as cleanup:
        scratch = cleanup.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        (log := Path(scratch, host.LOG)).touch()
        ours, theirs = Pipe()
        cleanup.callback(ours.close)
        with theirs:
            python = [sys.executable, "-u", "-X", "faulthandler", "-c", _START]
            process = subprocess.Popen(
                [*python, str(theirs.fileno()), scratch, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=_STDERR,
                pass_fds=[theirs.fileno()],
                env={**ENVIRONMENT, **os.environ},
                start_new_session=True,
            )
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, str(process.pid), scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        cleanup.callback(guard.communicate, b"\n")
        running = MethodProcess(method, process, ours, report, log)
        cleanup.callback(running.hang_up)
        running.do(method)
        yield running
