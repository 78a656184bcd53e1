"""The samplers on one thread: against CyNetDiff, against memory, and across probability models."""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from benchmarks.cases import Settings
from benchmarks.cynetdiff_peer import cascade_sizes, model_of
from benchmarks.measuring import check, print_table, run_command, timed
from imin_core import Graph
from imin_core.kernels.arc_table import ArcTable
from imin_core.model.network import Network
from imin_core.model.problem import Problem
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.savings import SavingSampler
from imin_core.sampling.streams import Sampler
from imin_core.sampling.trees import TreeSampler
from imin_core.sampling.worlds import CascadeSampler

_STEPS = 4_000_000
_READS = 2_000_000
_LOAD = (
    "import time; from imin_core.running.warmup import load_kernels as load; "
    "t = time.time(); load()"
)


def _network(
    graph: Graph, sources: tuple[int, ...], probability: str | float, model: str = "cascade"
) -> Network:
    nodes = np.sort(graph.labels.find_all(list(map(str, sources))).astype(np.int32))
    return Network(graph, Problem(graph.digest, tuple(nodes.tolist()), 0, probability, model=model))


def _nanoseconds(settings: Settings, work: Callable[[int], float]) -> float:
    """For each unit; `work(repeat)` returns how many it did."""
    runs = [timed(partial(work, repeat)) for repeat in range(settings.repeats + 1)][1:]
    return median(1e9 * seconds / units for seconds, units in runs)


def _draw(sampler: Sampler[Any], count: Callable[[Any], float]) -> Callable[[int], float]:
    samples = max(1, int(_STEPS / sampler.cost.steps))
    return lambda key: count(sampler.draw(key, 0, samples))


def _follow(links: NDArray[np.uint32], reads: int) -> int:
    place = 0
    for _ in range(reads):
        place = links[place]
    return place


def _random_read(settings: Settings, table: ArcTable) -> float:
    """One read that depends on the last, in as much memory as the table takes."""
    order = np.random.default_rng(0).permutation((table.rows.nbytes + table.slots.nbytes) // 4)
    links, follow = np.empty(len(order), np.uint32), numba.njit(_follow)
    links[order] = np.roll(order, 1)

    def read(_repeat: int) -> int:
        follow(links, _READS)
        return _READS

    return _nanoseconds(settings, read)


def _against_cynetdiff(settings: Settings, network: Network) -> dict[str, Any]:
    model, sources = model_of(network), len(network.sources)
    ours = SavingSampler(network, ()).draw(0, 0, 2000).arrays["before"]
    theirs = cascade_sizes(model, 2000) - sources
    error = np.hypot(ours.std(), theirs.std()) / 2000**0.5
    check(abs(ours.mean() - theirs.mean()) < 4 * error, "the spread differs from CyNetDiff's")
    count = int(500_000 / ours.mean())
    peer = _nanoseconds(settings, lambda _: int((cascade_sizes(model, count) - sources).sum()))
    cascade = _nanoseconds(
        settings, _draw(CascadeSampler(network), lambda c: c.arrays["reached"][0])
    )
    return {"CyNetDiff": peer, "Cascade": cascade, "Faster": f"{peer / cascade:.1f}×"}


def _threshold_rates(settings: Settings, name: str) -> dict[str, Any]:
    network = _network(*settings.load(name), "in-degree", "threshold")
    return {"Case": name, **_against_cynetdiff(settings, network)}


def _rates(settings: Settings, name: str) -> dict[str, Any]:
    network = _network(*settings.load(name), "in-degree")
    trees = _draw(TreeSampler(network), lambda chunk: len(chunk.arrays["nodes"]) - chunk.count)
    cones = ConeSampler(network)
    return {
        "Case": name,
        **_against_cynetdiff(settings, network),
        "World with tree": _nanoseconds(settings, trees),
        # A walk takes about one step for a node and one for the arc that led to it.
        "Cone walk": _nanoseconds(settings, _draw(cones, lambda chunk: chunk.steps / 2)),
        "Cone try": _nanoseconds(settings, _draw(cones, lambda chunk: chunk.count)),
        "Random read": _random_read(settings, network.backward),
    }


def _models(settings: Settings, name: str) -> dict[str, Any]:
    graph, sources = settings.load(name)
    mean = graph.nodes / graph.arcs
    graph = replace(graph, probabilities=np.random.default_rng(0).uniform(0, 2 * mean, graph.arcs))

    models: dict[str, str | float] = {
        "Constant": mean,
        "Trivalency": "trivalency",
        "Column": "column",
    }
    problems = [_network(graph, sources, model) for model in ("in-degree", *models.values())]

    def ratios(sampler: Callable[[Network], Sampler[Any]]) -> NDArray[np.float64]:
        """The models take turns, so that a slow moment of the machine meets them all."""
        draws = [_draw(sampler(network), lambda chunk: chunk.steps) for network in problems]
        keys = range(2 * settings.repeats + 1)
        runs = np.array([[timed(partial(draw, key)) for draw in draws] for key in keys])[1:]
        costs = runs[..., 0] / runs[..., 1]
        medians: NDArray[np.float64] = np.median(costs[:, 1:] / costs[:, :1], axis=0)
        return medians

    both = zip(models, ratios(CascadeSampler), ratios(ConeSampler), strict=True)
    return {"Case": name} | {title: f"{f:.2f} / {b:.2f}" for title, f, b in both}


def _compilation() -> dict[str, float]:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-c", f"{_LOAD}; print(time.time() - t)"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        titles = "Compile, once", "Load, in each process"
        return {title: float(run_command(command, environment).output) for title in titles}


def run(settings: Settings) -> None:
    print_table(
        "Nanoseconds for each node reached, on one thread; for a try and a read, for each of them.",
        (_rates(settings, name) for name in settings.cases),
    )
    print_table(
        "Cost of a step (a node or a live arc) against 1 / in-degree's: forward / backward.",
        (_models(settings, name) for name in settings.cases),
    )
    print_table("Seconds for the kernels, which no other figure includes.", [_compilation()])


def run_threshold(settings: Settings) -> None:
    print_table(
        "Nanoseconds for each node reached under the threshold model, on one thread.",
        (_threshold_rates(settings, name) for name in settings.cases),
    )
