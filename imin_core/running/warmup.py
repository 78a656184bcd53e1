"""Compiles or loads the kernels before any stage is timed, by a like run on a tiny graph."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.kernels.jit import WAITING
from imin_core.model.network import Network
from imin_core.model.probabilities import probabilities_of
from imin_core.model.problem import Problem
from imin_core.own.method import OwnMethod
from imin_core.records import OnProgress, Progress
from imin_core.running.observer import Observer
from imin_core.running.parameters import Parameters
from imin_core.running.plan import DEFAULT_METHOD
from imin_core.running.resolve import resolve
from imin_core.running.run import Store, run_request
from imin_core.sampling.cone_samplers import GuidedSampler, TrimmedSampler
from imin_core.sampling.guide import new_guide
from imin_core.stages.sources import POOL

COMPILING = "Compiling the kernels. This takes under a minute, once for each kind of run."
_DELAYS = {"delay": "geometric:0.9", "deadline": 4}  # Contacts need the same kernels.
_VALUES = {"values": (("1", 1.5),)}  # No multiple of the others', so that sinks differ in weight.
# For each way to leave the paper's problem, a value that needs the same kernels on the ring.
STAND_INS: dict[str, Callable[[Parameters], dict[str, Any]]] = {
    "scale": lambda like: {},
    "already_blocked": lambda like: {},
    "model": lambda like: {"model": like.model},
    "block": lambda like: {"block": like.block},
    "max_hops": lambda like: {"max_hops": 2},
    "suspects": lambda like: {"suspects": (("3", 0.5),)},
    "logged_starts": lambda like: {"anyone_starts": True},
    "one_of": lambda like: {"anyone_starts": True},
    "anyone_starts": lambda like: {"anyone_starts": True},
    **dict.fromkeys(("times", "start_time", "deadline", "latency", "delay"), lambda like: _DELAYS),
    **dict.fromkeys(("values", "default_value"), lambda like: _VALUES),
    "costs": lambda like: {"costs": (("1", 0.5) if like.block == "nodes" else ("0", "1", 0.5),)},
}


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """It hears of compiling, here or in a process that this one waits for, and not of loading."""

    def __init__(self, progress: OnProgress | None, heed: Callable[[], None] | None) -> None:
        self.compiled = False
        self._progress, self._heed = progress, heed

    def on_start(self, _event: object) -> None:
        if not self.compiled and self._progress is not None:
            self._progress(Progress("compile", COMPILING))
        self.compiled = True
        if self._heed is not None:
            self._heed()

    def on_end(self, _event: object) -> None:
        """Required by numba."""


def load_kernels(
    progress: OnProgress | None = None,
    like: Parameters | None = None,
    *,
    for_reports: bool = True,
    heed: Callable[[], None] | None = None,
) -> None:
    """Load the kernels that such a request needs; by default, the paper's problem and method.

    `heed` is called before each function that must be compiled, and may raise to stop there.
    """
    like = like or Parameters.checked({"sources": ["0"]})
    is_drawn = like.probability is not None and probabilities_of(like.probability).is_drawn
    simulates = like.method in ("refined", "mc-greedy") or isinstance(like.method, OwnMethod)
    kind: dict[str, Any] = {
        # Between them, these two methods use every kernel that any does.
        "method": "refined" if simulates else DEFAULT_METHOD,
        "sources": ("0",) if like.has_start else None,
        "probability": like.probability if is_drawn else None,
    }
    for name in like.departures:
        kind |= STAND_INS[name](like)
    watch = _CompileWatch(progress, heed)
    with event.install_listener("numba:compile", watch), event.install_listener(WAITING, watch):
        _rehearse(for_reports, **kind)


def load_scoring_kernels() -> None:
    """Those that a plain run needs last, for a second process to compile meanwhile."""
    _rehearse(True, method="degree", sources=("0",))


def load_quick_samplers() -> None:
    """Those of guided and of trimmed cones, which no run on a tiny graph needs."""
    ring = _ring(5)
    network = Network(ring, Problem(ring.digest, (0,), 0, "in-degree"))
    sinks, guide = network.sink_list, new_guide(network)
    assert guide is not None
    for sampler in GuidedSampler(network, guide, sinks), TrimmedSampler(network, sinks, 1, [], 1):
        sampler.draw(0, 0, 1)


def _ring(nodes: int) -> Graph:
    """Each node tells the next two."""
    heads = np.sort((np.arange(nodes)[:, None] + [1, 2]) % nodes).ravel().astype(np.int32)
    labels = Labels.of(map(str, range(nodes)))
    return Graph(labels, np.arange(nodes + 1) * 2, heads, np.empty(0, np.int32))


@cache
def _rehearse(for_reports: bool, **options: Any) -> None:
    ring = _ring(5 if options["sources"] else 2 * POOL)
    brief = {"budget": 1, "delta": 0.5, "threads": 1, "simulations": 2, "max_work": 1}
    brief["target_ratio"] = 0.4  # Soon reached, but not without tries.
    store = Store()
    store.for_reports = for_reports
    run_request(resolve(ring, Parameters.checked(brief | options)), store, Observer())
