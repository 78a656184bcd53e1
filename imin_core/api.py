"""`solve` and `score`: a whole run in this process, with no server."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, Unpack, get_type_hints

from imin_core.errors import InputError
from imin_core.graphs.graph import Graph
from imin_core.own.instance import Instance
from imin_core.records import OnProgress, Progress
from imin_core.running.keywords import ScoreKeywords, SolveKeywords
from imin_core.running.observer import Observer
from imin_core.running.parameters import Parameters
from imin_core.running.plan import DEFAULT_METHOD, GIVEN
from imin_core.running.resolve import resolve
from imin_core.running.result import Result
from imin_core.running.run import Store, run_request
from imin_core.running.warmup import load_kernels

Function = TypeVar("Function", bound=Callable[..., Any])


def _showing(keywords: type) -> Callable[[Function], Function]:
    """Spell `**options` out for `help()`, from the parameter model. Editors read `keywords`."""

    def decorate(function: Function) -> Function:
        signature, fields = inspect.signature(function), Parameters.model_fields
        *parameters, _ = signature.parameters.values()
        for name, kind in get_type_hints(keywords).items():
            default, by_keyword = fields[name].default, inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, by_keyword, default=default, annotation=kind))
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        helps = (f"{p.name}: {fields[p.name].description}" for p in parameters if p.name in fields)
        lines = (
            textwrap.fill(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for text in helps
        )
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Args:", *lines])
        return function

    return decorate


@_showing(SolveKeywords)
def solve(
    graph: Graph,
    sources: Iterable[object] | None = None,
    k: int | None = None,
    method: str | Callable[[Instance], Iterable[object]] = DEFAULT_METHOD,
    random_seed: int = 0,
    threads: int | None = None,
    evaluate: bool = True,
    *,
    progress: OnProgress | None = None,
    **options: Unpack[SolveKeywords],
) -> Result:
    """Find what to block, so that a rumour from `sources` spreads least.

    Nodes are the graph's own labels; numbers stand for their text. Where arcs or ties are blocked,
    lists and costs name them by pairs. With `evaluate=False` the answer is neither scored nor
    certified. `progress` is called with a `Progress` now and then. A wrong request raises
    `InputError`. `method` may be a function of your own, which gets an `Instance`.

    >>> from imin_core import Graph, solve
    >>> graph = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("a", "d")])
    >>> result = solve(graph, ["s"], k=1)
    >>> result.blockers, result.saved
    (['a'], 3.0)
    >>> solve(graph, ["s"], costs={"a": 5}, budget=4, values={"b": 2.5}).saved
    4.5
    """
    named = {"sources": sources, "k": k, "method": method, "random_seed": random_seed}
    return _run(graph, {**options, **named, "threads": threads}, evaluate, progress)


@_showing(ScoreKeywords)
def score(
    graph: Graph,
    sources: Iterable[object] | None,
    blockers: Iterable[object],
    k: int | None = None,
    *,
    progress: OnProgress | None = None,
    **options: Unpack[ScoreKeywords],
) -> Result:
    """Simulate and certify anyone's blockers, against the best that cost no more.

    A larger `k` or `budget` compares them with the best within that. Blockers may not be sources,
    protected or unknown. Labels, `progress` and errors are as for `solve`.

    >>> from imin_core import Graph, score
    >>> graph = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("a", "d")])
    >>> result = score(graph, ["s"], ["b"])
    >>> result.saved, result.certified_ratio <= 1 / 3
    (1.0, True)
    """
    if "method" in options:
        raise InputError("score judges the blockers given and takes no method. Use solve for one.")
    named = {"sources": sources, "blockers": blockers, "method": GIVEN, "k": k}
    return _run(graph, {**options, **named}, True, progress)


def _run(
    graph: object, options: Mapping[str, Any], evaluate: bool, progress: OnProgress | None
) -> Result:
    if not isinstance(graph, Graph):
        raise InputError(
            f"Expected an imin_core.Graph, not a {type(graph).__name__}. Make one with read_graph, "
            "Graph.from_networkx, Graph.from_edges or Graph.from_scipy."
        )
    request = resolve(graph, Parameters.checked(options))
    load_kernels(progress, request.parameters, for_reports=False)
    return run_request(request, Store(), _Caller(progress), evaluate=evaluate)


class _Caller(Observer):
    def __init__(self, progress: OnProgress | None) -> None:
        self._progress = progress

    def progress(self, report: Progress) -> None:
        if self._progress is not None:
            self._progress(report)
