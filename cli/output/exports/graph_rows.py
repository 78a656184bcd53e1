"""A graph's nodes and arcs as rows, with what a run says of them."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cli.output.exports.run_rows import Sheet, unfinished
from cli.output.render import Row, note
from cli.output.run_view import lacks
from db.queries.reach import reach_of, start_chances
from db.queries.stored_run import StoredRun
from imin_core.graphs.graph import Graph
from imin_core.model.account_table import NO_TABLE, Name
from imin_core.model.probabilities import arc_chances
from imin_core.reading.times import time_text

_AT_A_TIME = 100_000


def node_rows(graph: Graph, run: StoredRun, names: Mapping[str, str] | None) -> Sheet:
    """Every account, with its role and its chances of being reached and of being saved.

    Gephi joins nodes to arcs by `id`, and numbers them itself if there is none.
    """
    if (reach := reach_of(run, graph.labels)) is None:
        raise unfinished(run, "score")
    if reach.before is None:
        note(lacks(run, "the chances of being reached"))
    asked = run.asked
    # Where an account has two roles, the later one counts.
    roles = dict.fromkeys(asked.one_of or (), "possible start")
    roles |= dict.fromkeys(asked.suspects or (), "suspect") | _roles(run)
    roles |= dict.fromkeys(run.sources or (), "source")
    given: dict[str, tuple[Mapping[str, float], float]] = {}  # Tables, with their defaults.
    if asked.suspects or asked.one_of or asked.anyone_starts:
        given["start_chance"] = start_chances(run, graph.nodes)
    if asked.has_values:
        given["value"] = asked.values or NO_TABLE, asked.default_value
    if asked.costs and asked.block == "nodes":
        given["cost"] = asked.costs, 1.0
    chances = {"reached_before": reach.before, "reached_after": reach.after, "saved": reach.saved}
    rows = (
        {"id": label, "label": label}
        | ({} if names is None else {"name": names.get(label)})
        | {"role": roles.get(label, "other")}
        | {key: None if array is None else array.item(node) for key, array in chances.items()}
        | {key: table.get(label, default) for key, (table, default) in given.items()}
        for node, label in enumerate(graph.labels)
    )
    return rows, ["id", "label", *(() if names is None else ("name",)), "role", *chances, *given]


def arc_rows(graph: Graph, chances: NDArray[np.float64] | None) -> Sheet:
    """Every arc, then every self-loop, so that reading the rows again gives the same graph.

    `type` tells Gephi and imin's reader that they are directed.
    """
    labels = np.array(list(graph.labels), object)
    tails = np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))
    arcs = {"probability": chances, "weight": graph.weights}
    # A self-loop carries nothing.
    loops = {"probability": np.zeros(graph.self_loops), "weight": graph.loop_weights}
    numbers = [key for key, column in arcs.items() if column is not None]
    keys = ["source", "target", *numbers]

    def rows(tails: NDArray[Any], heads: NDArray[Any], columns: Mapping[str, Any]) -> Iterator[Row]:
        for first in range(0, len(tails), _AT_A_TIME):
            part = slice(first, first + _AT_A_TIME)
            cells = [labels[tails[part]], labels[heads[part]], *(columns[n][part] for n in numbers)]
            for row in zip(*(column.tolist() for column in cells), strict=True):
                yield dict(zip(keys, row, strict=True), type="directed")

    both = chain(rows(tails, graph.heads, arcs), rows(graph.looped, graph.looped, loops))
    return both, [*keys, "type"]


def contact_rows(graph: Graph) -> Sheet:
    """Every contact, then every self-loop, under headings that let the log read back as it is."""
    kind, times, offsets = graph.time_kind, graph.contact_times, graph.contact_offsets
    assert kind and times is not None and offsets is not None
    arcs, keys = arc_rows(graph, graph.probabilities)
    renamed = {"probability": "arc_probability", "weight": "contact_weight"}
    first = time_text((graph.time_span or (0,))[0], kind)

    def rows() -> Iterator[Row]:
        for arc, plain in enumerate(arcs):
            row = {renamed.get(key, key): cell for key, cell in plain.items()}
            if arc >= graph.arcs:  # A self-loop keeps only its weight.
                yield row | {"contact_time": first}
                continue
            for contact in range(offsets[arc], offsets[arc + 1]):
                weight = (
                    1.0 if graph.contact_weights is None else graph.contact_weights.item(contact)
                )
                yield row | {
                    "contact_weight": weight,
                    "contact_time": time_text(times.item(contact), kind),
                }

    return rows(), [*(renamed.get(key, key) for key in keys[:-1]), "contact_time", keys[-1]]


def arcs_of_run(graph: Graph, run: StoredRun) -> Iterable[Row]:
    """With the probabilities that the run used and, where arcs or ties are blocked, a role."""
    asked = run.asked
    assert asked.probability is not None
    chances, _ = arc_chances(graph, asked.probability, asked.random_seed, asked.scale)
    rows, _ = arc_rows(graph, chances)
    if asked.block == "nodes":
        return rows
    roles = _roles(run)
    if asked.block == "ties":
        roles |= {pair[::-1]: role for pair, role in roles.items()}
    return ({**row, "role": roles.get((row["source"], row["target"]), "other")} for row in rows)


def count_lone_nodes(graph: Graph) -> int:
    alone = np.diff(graph.offsets) == 0
    alone[graph.heads] = alone[graph.looped] = False
    return int(alone.sum())


def _roles(run: StoredRun) -> dict[Name, str]:
    """Of what may be blocked: accounts, or else pairs."""
    return (
        dict.fromkeys(run.asked.protect, "protected")
        | dict.fromkeys(run.asked.already_blocked, "already blocked")
        | dict.fromkeys(run.answer or (), "blocker")
    )
