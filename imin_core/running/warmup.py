"""Compiles or loads the kernels before any stage is timed."""

import threading
from typing import Any

import numpy as np
from numba.core import event

from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import Labels
from imin_core.records import OnProgress, Outcome, Progress
from imin_core.running.engine import Engine
from imin_core.running.parameters import Parameters
from imin_core.running.plan import stages_of
from imin_core.stages.sources import POOL

_COMPILING = "Compiling the kernels. This happens once for each version, and takes under a minute."
_loaded = threading.Event()


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Numba tells it of real compilation only, not of loading from the cache."""

    def __init__(self, progress: OnProgress | None) -> None:
        self.compiled = False
        self._progress = progress

    def on_start(self, _event: object) -> None:
        if not self.compiled and self._progress is not None:
            self._progress(Progress("compile", _COMPILING))
        self.compiled = True

    def on_end(self, _event: object) -> None:
        """Required by numba."""


def load_kernels(progress: OnProgress | None = None) -> None:
    """Load SandIMIN's kernels. If they have to be compiled, compile all the others too."""
    if _loaded.is_set():
        return
    watch = _CompileWatch(progress)
    with event.install_listener("numba:compile", watch):
        _rehearse(nodes=4, sources=["0"])
        if watch.compiled:
            _rehearse(nodes=2 * POOL, method="refined", probability="trivalency")
    _loaded.set()


def _rehearse(nodes: int, **options: Any) -> None:
    """Run on a ring, in which each node tells the next two."""
    heads = np.sort((np.arange(nodes)[:, None] + [1, 2]) % nodes).ravel().astype(np.int32)
    labels = Labels.of(map(str, range(nodes)))
    ring = Graph(labels, np.arange(nodes + 1) * 2, heads, np.empty(0, np.int32))
    brief = {"k": 1, "delta": 0.5, "threads": 1, "simulations": 2, "max_work": 1}
    parameters = Parameters.checked(brief | options)
    outcomes: dict[str, Outcome] = {}
    with Engine(ring, parameters) as engine:
        for stage in stages_of(parameters.method):
            outcomes[stage.name] = engine.run(stage, outcomes)
