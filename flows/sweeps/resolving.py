"""Holds a study's grids against one graph. Each list and table is read once, however many cells."""

from collections.abc import Callable, Iterator
from typing import Any

from flows.runs.requests import parameters_of
from flows.sweeps.study import GraphEntry, Grid, Study, naming, on_its_own
from flows.unread import NAMING_ACCOUNTS, Options, takes_pairs, with_stand_ins
from imin_core.graphs.graph import Graph
from imin_core.model.probabilities import probabilities_of
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import check_roles, resolve

_ROLES = ("sources", "suspects", "protect", "already_blocked", "block")

# Lists and tables as the graph spells them, by option, value in the file, and what they list.
Resolved = dict[tuple[str, Any, str], Any]


def resolve_grids(
    study: Study, entry: GraphEntry, graph: Graph, with_arcs: Callable[[], Graph] | None = None
) -> Resolved:
    """If `with_arcs` is given, `graph` is only an outline."""

    def check(options: Options) -> Parameters:
        parameters = parameters_of(options, graph.labels)
        return resolve(with_arcs() if with_arcs and parameters.needs_arcs else graph, parameters)

    resolved: Resolved = {}
    for grid in (grid for grid in study.grids if entry in grid.datasets):
        with naming(f"probability on {entry.source!r}"):
            for options in _ways_to_spread(grid):
                check(options)
        for name in (name for name in NAMING_ACCOUNTS if name in grid.axes):
            for point in grid.points((name, "block")):
                _, value, block = key = _key(name, point)
                if key not in resolved:
                    with naming(f"{name} on {entry.source!r}"):
                        alone = check(on_its_own(name, value) | {"block": block})
                    resolved[key] = getattr(alone, name)
        with naming(f"on {entry.source!r}"):
            for parameters in (parameters_at(point, resolved) for point in grid.points(_ROLES)):
                check_roles(parameters, parameters.sources or ())
    return resolved


def parameters_at(point: Options, resolved: Resolved) -> Parameters:
    """What is not resolved, as its graph is yet to be fetched, is left as a stand-in."""
    keys = (_key(name, point) for name in NAMING_ACCOUNTS if name in point)
    read = {key[0]: resolved[key] for key in keys if key in resolved}
    return Parameters.checked(with_stand_ins(point)).model_copy(update=read)


def _key(name: str, point: Options) -> tuple[str, Any, str]:
    block = point.get("block", "nodes")
    return name, point[name], block if takes_pairs(name, block) else "nodes"


def _ways_to_spread(grid: Grid) -> Iterator[Options]:
    """The seed matters only if it draws weights, whose sums are limited."""
    for point in grid.points(("probability", "model", "scale")):
        asked = Parameters.checked(point)
        if asked.model == "cascade" or not probabilities_of(asked.probability).is_drawn:
            yield point
            continue
        for first in grid.axes.get("random_seed", [asked.random_seed]):
            yield from (point | {"random_seed": first + later} for later in range(grid.repeats))
