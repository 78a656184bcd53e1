"""What a stage cost, and which software computed it."""

import os
import platform
import resource
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version

import psutil

from imin_core.records import Outcome
from imin_core.running.observer import Done
from imin_launcher import source_digest

_LIBRARIES = ("imin", "numba", "llvmlite", "numpy", "scipy", "prefect")
_SAMPLE_SECONDS = 0.05


@cache
def versions() -> dict[str, str]:
    """As of the first call, since a process keeps the code that it has loaded."""
    return {
        **{library: version(library) for library in _LIBRARIES},
        "code": source_digest("db", "flows", "imin_core")[:12],  # Tells apart edits of one version.
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def measured(compute: Callable[[], Outcome], other_process: int | None = None) -> Done:
    """Time `compute`, and find the most memory that this process and the other held meanwhile."""
    pids, finished = [os.getpid(), *filter(None, [other_process])], threading.Event()
    peak, earlier_record = _memory_of(pids), _record_memory()

    def sample() -> None:
        nonlocal peak
        while not finished.wait(_SAMPLE_SECONDS):
            peak = max(peak, _memory_of(pids))

    threading.Thread(target=sample, name="memory", daemon=True).start()
    start = time.perf_counter()
    try:
        outcome = compute()
    finally:
        finished.set()
    seconds = time.perf_counter() - start
    # The system's record is exact, but belongs to this stage only if it rose.
    record = _record_memory()
    exact = record if record > earlier_record else 0
    return Done(outcome, seconds, max(peak, exact, _memory_of(pids)))


def _memory_of(pids: list[int]) -> int:
    total = 0
    for pid in pids:
        with suppress(psutil.Error):
            total += psutil.Process(pid).memory_info().rss
    return total


def _record_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
