"""Compiles the kernels while the servers start, and those of other problems before they are asked.

It ends when that is done, and at once if it was done before.
"""

import multiprocessing
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flows.service.settings import state_folder
from imin_core.kernels import jit
from imin_core.running.parameters import Parameters
from imin_core.running.warmup import load_kernels, load_quick_samplers, load_scoring_kernels
from imin_core.workers import usable_cores

OTHER_KINDS: tuple[dict[str, Any], ...] = (
    {"values": {"a": 2}},
    {"costs": {"a": 2}, "budget": 1},
    {"suspects": {"a": 0.5}},
    {"anyone_starts": True},
    {"method": "refined"},
    {"probability": "trivalency"},
    {"block": "arcs"},
    {"block": "ties"},
    {"model": "threshold"},
    {"max_hops": 2},
)
_LOWEST_PRIORITY = 19
_WAIT_SECONDS = 0.3


def compile_ahead() -> None:
    folder = jit.cache_folder()
    if folder is None or (folder / "complete").exists():
        return
    with _plain_lock():  # Each takes the kernels that the other has not come to.
        _at_once(lambda: load_kernels(like=Parameters.checked({})), load_scoring_kernels)
    _give_way()
    load_quick_samplers()
    for options in OTHER_KINDS:
        load_kernels(like=Parameters.checked(options))
    (folder / "complete").touch()


def is_compiling() -> bool:
    """The plain kernels. To help with those, another process would compile all helpers anew."""
    with suppress(Timeout), _plain_lock().acquire(_WAIT_SECONDS):
        return False
    return True


def _plain_lock() -> FileLock:
    return FileLock(state_folder() / "compiling.lock")


def _at_once(first: Callable[[], None], second: Callable[[], None]) -> None:
    other = multiprocessing.get_context("fork").Process(target=second, daemon=True)
    if usable_cores() > 1:
        other.start()
    first()
    if other.pid:
        other.join()


def _give_way() -> None:
    jit.takes_turns = False  # On a busy machine, a run could wait long for such a process.
    os.nice(_LOWEST_PRIORITY)
    with suppress(OSError):  # Linux shares the processor among sessions first.
        Path("/proc/self/autogroup").write_text(str(_LOWEST_PRIORITY))
