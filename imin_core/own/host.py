"""The process in which a user's file runs. `own.process` starts it and talks to it."""

import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

from imin_core.errors import IminError, InputError
from imin_core.own.checks import answer_of
from imin_core.own.files_read import Recorder
from imin_core.own.loading import execute
from imin_core.own.method import OwnFile

DONE, FAILED = "done", "failed"  # Any other message from here is a question.
LOG = "files-read"
_ENGINE = str(Path(__file__).parents[1]) + os.sep
# It stands first on the path under the file's name, so that child processes import this text too.
_STAND_IN = f"import {__name__}\n{__name__}.become(globals(), {{0.path!a}}, {{0.source!a}})\n"
_STAYS_HERE = (
    "An Instance works only in the method's own process, where `spread` uses all threads. "
    "Pass other processes plain data."
)


def send(connection: Connection, message: object) -> None:
    # This protocol keeps arrays read-only, which the kernels are compiled for.
    connection.send_bytes(pickle.dumps(message, protocol=5))


def serve(descriptor: int, scratch: str) -> None:
    """Run the file, then call its function for each instance, until the run hangs up."""
    os.set_inheritable(descriptor, False)
    run = _Run(Connection(descriptor))
    if (method := run.next_job()) is None:
        return
    try:
        function = getattr(_import(method, Path(scratch)), method.name, None)
        if not callable(function):
            raise InputError(f"{method.name} is no function of {method.path}. Name one that is.")
        _load_libraries(method.source)
        run.tell(DONE, None)
        while (instance := run.next_job()) is not None:
            run.tell(DONE, answer_of(function, method.name, replace(instance, _ask=run.ask)))
    except BaseException as error:
        run.tell(FAILED, _worded(error, method, scratch))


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
        if os.getpid() != self._pid:  # A child of `os.fork()` has left the function.
            os._exit(kind == FAILED)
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


def become(namespace: dict[str, Any], path: str, source: str) -> None:
    """What the stand-in for the file does, here and in each Python that the method starts."""
    _record_reads(Path(namespace["__file__"]).with_name(LOG), path, source)
    if namespace["__name__"] != "__mp_main__":
        del namespace["imin_core"]
        execute(path, source, namespace)


@cache
def _record_reads(log: Path, path: str, source: str) -> None:
    sys.dont_write_bytecode = True  # Python takes it for fresh after an edit in the same second.
    Recorder(log, path, source)


def _import(method: OwnFile, scratch: Path) -> object:
    name = Path(method.path).stem.replace(".", "_")
    name = f"_{name}_" if name in (*sys.modules, *sys.builtin_module_names) else name
    stand_in = scratch / f"{name}.py"
    stand_in.write_text(_STAND_IN.format(method))
    sys.path.insert(0, str(scratch))
    sys.modules["__main__"].__file__ = str(stand_in)  # A spawned pool's processes begin with it.
    return import_module(name)


def _load_libraries(source: str) -> None:
    """Now, so that loading them is no part of the method's time."""
    if "to_networkx" in source:
        import networkx  # noqa: F401
    if "to_scipy" in source:
        import scipy.sparse  # noqa: F401


def _worded(error: BaseException, method: OwnFile, scratch: str) -> str:
    """The traceback, without imin's own frames."""
    report = traceback.TracebackException.from_exception(error)
    ours = (_ENGINE, scratch, "<frozen importlib", import_module.__code__.co_filename)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    if isinstance(error, IminError) and not report.stack:
        return str(error)
    headline = f"The method {method.name} failed with {type(error).__name__}."
    return f"{headline}\n{''.join(report.format())}Mend {Path(method.path).name} and try again."
