"""A graph's nodes and arcs as rows, with what a run says of them."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cli.output.exports.run_rows import unfinished
from cli.output.render import note
from cli.output.run_view import Run, lacks
from db.queries.reach import reach_of
from imin_core.graphs.graph import Graph
from imin_core.model.probabilities import arc_chances

Rows = Iterator[dict[str, Any]]

_AT_A_TIME = 100_000


def node_rows(graph: Graph, run: Run, names: Mapping[str, str] | None) -> tuple[Rows, list[str]]:
    """Every account, with its role and its chances of being reached and of being saved."""
    if (reach := reach_of(run, graph.labels)) is None:
        raise unfinished(run, "score")
    if reach.before is None:
        note(lacks(run, "the chances of being reached"))
    roles = _roles(run)
    chances = {"reached_before": reach.before, "reached_after": reach.after, "saved": reach.saved}
    rows = (
        {"label": label}
        | ({} if names is None else {"name": names.get(label)})
        | {"role": roles.get(label, "other")}
        | {key: None if array is None else array.item(node) for key, array in chances.items()}
        for node, label in enumerate(graph.labels)
    )
    return rows, ["label", *(() if names is None else ("name",)), "role", *chances]


def arc_rows(graph: Graph, chances: NDArray[np.float64] | None) -> tuple[Rows, list[str]]:
    """Every arc, then every self-loop, so that reading the rows again gives the same graph."""
    labels = np.array(list(graph.labels), object)
    tails = np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))
    arcs = {"probability": chances, "weight": graph.weights}
    # A self-loop carries nothing.
    loops = {"probability": np.zeros(graph.self_loops), "weight": graph.loop_weights}
    numbers = [key for key, column in arcs.items() if column is not None]
    keys = ["source", "target", *numbers]

    def rows(tails: NDArray[Any], heads: NDArray[Any], columns: Mapping[str, Any]) -> Rows:
        for first in range(0, len(tails), _AT_A_TIME):
            part = slice(first, first + _AT_A_TIME)
            cells = [labels[tails[part]], labels[heads[part]], *(columns[n][part] for n in numbers)]
            for row in zip(*(column.tolist() for column in cells), strict=True):
                yield dict(zip(keys, row, strict=True))

    return chain(rows(tails, graph.heads, arcs), rows(graph.looped, graph.looped, loops)), keys


def arcs_of_run(graph: Graph, run: Run) -> Rows:
    """With the probabilities that the run used."""
    asked = run["parameters"]
    chances, _ = arc_chances(
        graph, asked["probability"], asked["random_seed"], asked.get("scale", 1)
    )
    return arc_rows(graph, chances)[0]


def count_lone_nodes(graph: Graph) -> int:
    alone = np.diff(graph.offsets) == 0
    alone[graph.heads] = alone[graph.looped] = False
    return int(alone.sum())


def _roles(run: Run) -> dict[str, str]:
    """Where an account has two, the later one counts."""
    lists = {
        "protected": run["parameters"]["protect"],
        "blocker": run["blockers"],
        "source": run["sources"],
    }
    return {label: role for role, labels in lists.items() for label in labels}
