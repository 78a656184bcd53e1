"""Compiles or loads the kernels before any stage is timed."""

from functools import cache

import numpy as np

from imin_core.engine import Engine
from imin_core.graph import Graph
from imin_core.kernels.jit import cache_folder
from imin_core.labels import Labels
from imin_core.parameters import Parameters
from imin_core.plan import stages_of
from imin_core.records import OnProgress, Outcome, Progress

_COMPILING = "Compiling the kernels. This happens once for each version, and takes under a minute."


def load_kernels(progress: OnProgress | None = None) -> None:
    folder = cache_folder()
    marker = folder / "complete" if folder else None
    is_new = not _rehearse.cache_info().currsize and not (marker and marker.exists())
    if is_new and progress is not None:
        progress(Progress("compile", _COMPILING))
    _rehearse()
    if is_new and marker is not None:
        marker.touch()


@cache
def _rehearse() -> None:
    """Run SandIMIN on a toy. The few kernels of other methods load when those first run."""
    offsets, heads = np.array([0, 2, 3, 4, 4]), np.array([1, 2, 3, 3], np.int32)
    toy = Graph(Labels.of("abcd"), offsets, heads, np.empty(0, np.int32))
    parameters = Parameters.checked(
        {"sources": ["a"], "k": 1, "delta": 0.5, "threads": 1, "simulations": 2, "max_work": 1}
    )
    outcomes: dict[str, Outcome] = {}
    with Engine(toy, parameters) as engine:
        for stage in stages_of(parameters.method):
            outcomes[stage.name] = engine.run(stage, outcomes)
