"""`solve` and `score`: a whole run in this process, with no server."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from imin_core.errors import InputError
from imin_core.graphs.graph import Graph
from imin_core.records import OnProgress, Outcome
from imin_core.running.engine import Engine
from imin_core.running.parameters import Parameters
from imin_core.running.plan import DEFAULT_METHOD, GIVEN, stages_of
from imin_core.running.resolve import resolve
from imin_core.running.result import Result, StageTime, assemble
from imin_core.running.warmup import load_kernels


def solve(
    graph: Graph,
    sources: Iterable[object] | None = None,
    k: int = 10,
    method: str = DEFAULT_METHOD,
    random_seed: int = 0,
    threads: int | None = None,
    evaluate: bool = True,
    *,
    progress: OnProgress | None = None,
    **options: Any,
) -> Result:
    """Find k accounts to block, so that a rumour from `sources` spreads least.

    Nodes are the graph's own labels; numbers stand for their text. Without sources, ten are drawn.
    `options` are those of `imin run`: `probability`, `protect`, `epsilon`, `max_memory` and so on.
    With `evaluate=False` the answer is neither scored nor certified. `progress` is called with a
    `Progress` now and then. A wrong request raises `InputError`.

    >>> from imin_core import Graph, solve
    >>> graph = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("a", "d")])
    >>> result = solve(graph, ["s"], k=1)
    >>> result.blockers, result.saved
    (['a'], 3.0)
    """
    named = {"sources": sources, "k": k, "method": method, "random_seed": random_seed}
    return _run(graph, {**options, **named, "threads": threads}, evaluate, progress)


def score(
    graph: Graph,
    sources: Iterable[object],
    blockers: Iterable[object],
    k: int | None = None,
    *,
    progress: OnProgress | None = None,
    **options: Any,
) -> Result:
    """Simulate and certify anyone's blockers, against the best k. By default k is their number.

    `options` and errors are as for `solve`. Blockers may not be sources, protected or unknown.

    >>> from imin_core import Graph, score
    >>> graph = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("a", "d")])
    >>> result = score(graph, ["s"], ["b"])
    >>> result.saved, result.certified_ratio <= 1 / 3
    (1.0, True)
    """
    if "method" in options:
        raise InputError("score judges the blockers given and takes no method. Use solve for one.")
    named = {"sources": sources, "method": GIVEN}
    labels = Parameters.checked({**named, "blockers": blockers, "k": 2**31 - 1})
    named = labels.model_dump(include={"sources", "method", "blockers"})
    k = len(labels.blockers or ()) if k is None else k
    return _run(graph, {**options, **named, "k": k}, True, progress)


def _run(
    graph: object, options: Mapping[str, Any], evaluate: bool, progress: OnProgress | None
) -> Result:
    if not isinstance(graph, Graph):
        raise InputError(
            f"Expected an imin_core.Graph, not a {type(graph).__name__}. Make one with read_graph, "
            "Graph.from_networkx, Graph.from_edges or Graph.from_scipy."
        )
    parameters = resolve(graph, Parameters.checked(options))
    load_kernels(progress)
    outcomes: dict[str, Outcome] = {}
    times = []
    with Engine(graph, parameters, progress) as engine:
        for stage in stages_of(parameters.method, evaluate=evaluate):
            started = time.perf_counter()
            outcomes[stage.name] = engine.run(stage, outcomes)
            times.append(StageTime(stage.name, "completed", time.perf_counter() - started))
    return assemble(graph.labels, parameters, outcomes, times)
