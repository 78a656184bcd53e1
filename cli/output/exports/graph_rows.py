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
from db.queries.settings import with_defaults
from db.store.account_tables import with_tables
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
    asked = with_tables(with_defaults(run["parameters"]))
    lists = _blocks(run) if asked["block"] == "nodes" else {}
    # Where an account has two roles, the later one counts.
    lists = {"suspect": list(asked["suspects"] or ()), **lists, "source": run["sources"]}
    roles = {label: role for role, labels in lists.items() for label in labels}
    given = {
        key: (asked[table] or {}, default)
        for key, table, default in (
            ("start_chance", "suspects", 0.0),
            ("value", "values", asked["default_value"]),
            ("cost", "costs", 1.0),
        )
        if (asked[table] or default not in (0, 1)) and (key != "cost" or asked["block"] == "nodes")
    }
    chances = {"reached_before": reach.before, "reached_after": reach.after, "saved": reach.saved}
    rows = (
        {"label": label}
        | ({} if names is None else {"name": names.get(label)})
        | {"role": roles.get(label, "other")}
        | {key: None if array is None else array.item(node) for key, array in chances.items()}
        | {key: table.get(label, default) for key, (table, default) in given.items()}
        for node, label in enumerate(graph.labels)
    )
    return rows, ["label", *(() if names is None else ("name",)), "role", *chances, *given]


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
    """With the probabilities that the run used and, where arcs or ties are blocked, a role."""
    asked = with_defaults(run["parameters"])
    chances, _ = arc_chances(graph, asked["probability"], asked["random_seed"], asked["scale"])
    rows, _ = arc_rows(graph, chances)
    if asked["block"] == "nodes":
        return rows
    roles = {tuple(pair): role for role, pairs in _blocks(run).items() for pair in pairs}
    if asked["block"] == "ties":
        roles |= {pair[::-1]: role for pair, role in roles.items()}
    return (row | {"role": roles.get((row["source"], row["target"]), "other")} for row in rows)


def count_lone_nodes(graph: Graph) -> int:
    alone = np.diff(graph.offsets) == 0
    alone[graph.heads] = alone[graph.looped] = False
    return int(alone.sum())


def _blocks(run: Run) -> dict[str, list[Any]]:
    """The accounts, or else the pairs, of each role."""
    asked = with_defaults(run["parameters"])
    return {
        "protected": asked["protect"],
        "already blocked": asked["already_blocked"],
        "blocker": run["blocked_arcs"] or run["blockers"],
    }
