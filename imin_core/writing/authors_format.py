"""Writes a graph in the folder layout that the SandIMIN authors' program reads."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from imin_core.graphs.graph import Graph
from imin_core.model.probabilities import arc_chances
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve

_ARC = np.dtype([("tail", "<i4"), ("head", "<i4"), ("chance", "<f8")])
_ARCS_IN_A_WRITE = 2**18


def write_authors_folder(
    graph: Graph,
    folder: Path,
    *,
    sources: Sequence[str] = (),
    probability: str | float | None = None,
    random_seed: int = 0,
) -> None:
    """Nodes become 0 to n − 1, as that program needs; labels.json lists their labels in order.

    The probabilities are by default the data's own, as in a run.
    """
    options = {"probability": probability, "sources": list(sources) or None}
    asked = resolve(graph, Parameters.checked(options)).parameters
    assert asked.probability is not None
    source_nodes = graph.labels.find_all(list(dict.fromkeys(sources))).tolist()
    arcs = np.zeros(graph.arcs + graph.self_loops, _ARC)
    plain, loops = arcs[: graph.arcs], arcs[graph.arcs :]
    plain["tail"] = np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))
    plain["head"] = graph.heads
    plain["chance"], by_head = arc_chances(graph, asked.probability, random_seed)
    loops["tail"] = loops["head"] = graph.looped
    if by_head is not None:
        loops["chance"] = by_head[graph.looped]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "attribute.txt").write_text(f"n={graph.nodes}\nm={len(arcs)}\n")
    (folder / "labels.json").write_text(json.dumps(list(graph.labels)))
    arcs.tofile(folder / "graph_ic.inf")
    with (folder / "graph.txt").open("w") as text:
        for first in range(0, len(arcs), _ARCS_IN_A_WRITE):
            part = arcs[first : first + _ARCS_IN_A_WRITE].tolist()
            text.writelines(f"{tail} {head} {chance!r}\n" for tail, head, chance in part)
    if source_nodes:
        listing = "".join(f"{node}\n" for node in source_nodes)
        (folder / f"rumorSet_{len(source_nodes)}.txt").write_text(listing)
