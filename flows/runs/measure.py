"""What a stage cost, and which software computed it."""

import platform
import resource
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib.metadata import version

import psutil

from db.store.stages import Computed
from imin_core.records import Outcome

_LIBRARIES = ("imin", "numba", "llvmlite", "numpy", "scipy", "prefect")
_SAMPLE_SECONDS = 0.05


@cache
def versions() -> dict[str, str]:
    return {
        **{library: version(library) for library in _LIBRARIES},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def measured(compute: Callable[[], Outcome]) -> Computed:
    """Time `compute`, and find the most memory that the process held meanwhile."""
    process, finished = psutil.Process(), threading.Event()
    peak, earlier_record = process.memory_info().rss, _record_memory()

    def sample() -> None:
        nonlocal peak
        while not finished.wait(_SAMPLE_SECONDS):
            peak = max(peak, process.memory_info().rss)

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
    return Computed(outcome, seconds, max(peak, exact, process.memory_info().rss))


def _record_memory() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
