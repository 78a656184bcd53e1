"""The process in which a user's file runs. `own.process` starts it and talks to it."""

import linecache
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from imin_core.errors import IminError, InputError
from imin_core.own.instance import answer_of
from imin_core.own.method import OwnFile

DONE, FAILED = "done", "failed"  # Any other message from here is a question.
_ENGINE = str(Path(__file__).parents[1]) + os.sep
_STAYS_HERE = (
    "An Instance works only in the method's own process, where `spread` uses all threads. "
    "Pass other processes plain data."
)


def send(connection: Connection, message: object) -> None:
    # This protocol keeps arrays read-only, which the kernels are compiled for.
    connection.send_bytes(pickle.dumps(message, protocol=5))


def serve(descriptor: int) -> None:
    """Run the file, then call its function for each instance, until the run hangs up."""
    os.set_inheritable(descriptor, False)
    run = _Run(Connection(descriptor))
    if (method := run.next_job()) is None:
        return
    try:
        function = getattr(_execute(method), method.name, None)
        if not callable(function):
            raise InputError(f"{method.name} is no function of {method.path}. Name one that is.")
        _load_libraries(method.source)
        run.tell(DONE, None)
        while (instance := run.next_job()) is not None:
            run.tell(DONE, answer_of(function, method.name, replace(instance, _ask=run.ask)))
    except BaseException as error:
        run.tell(FAILED, _worded(error, method))


class _Run:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._lock, self._pid = connection, threading.Lock(), os.getpid()

    def __reduce__(self) -> NoReturn:
        raise IminError(_STAYS_HERE)

    def next_job(self) -> Any:
        with self._lock, suppress(EOFError, ConnectionError):
            return self._connection.recv()
        return None

    def tell(self, kind: str, content: object) -> None:
        with self._lock, suppress(ConnectionError):
            send(self._connection, (kind, content))

    def ask(self, question: str, *details: object) -> Any:
        if os.getpid() != self._pid:
            raise IminError(_STAYS_HERE)
        with self._lock:
            send(self._connection, (question, details))
            answer = self._connection.recv()
        if isinstance(answer, InputError):
            raise answer
        return answer


def _execute(method: OwnFile) -> ModuleType:
    """As an import of the file would, but from the text that the run holds."""
    path = Path(method.path)
    module = ModuleType(f"_{path.stem}_" if path.stem in sys.modules else path.stem)
    module.__file__ = method.path
    sys.modules[module.__name__] = module
    sys.argv = [method.path]
    sys.path.insert(0, str(path.parent))
    # With no time of change, tracebacks never look for the file.
    lines = [f"{line}\n" for line in method.source.split("\n")]
    linecache.cache[method.path] = (len(method.source), None, lines, method.path)
    exec(compile(method.source, method.path, "exec"), vars(module))
    return module


def _load_libraries(source: str) -> None:
    """Now, so that loading them is no part of the method's time."""
    if "to_networkx" in source:
        import networkx  # noqa: F401
    if "to_scipy" in source:
        import scipy.sparse  # noqa: F401


def _worded(error: BaseException, method: OwnFile) -> str:
    """The traceback, without imin's own frames."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_ENGINE)]
    if isinstance(error, IminError) and not report.stack:
        return str(error)
    headline = f"The method {method.name} failed with {type(error).__name__}."
    return f"{headline}\n{''.join(report.format())}Mend {Path(method.path).name} and try again."
