"""Read a plain or gzipped edge list."""

import gzip
import sys
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from imin_core.building import Pairs, build_graph
from imin_core.errors import InputError
from imin_core.graph import Graph
from imin_core.labels import Labels
from imin_core.reading.options import ReadOptions
from imin_core.reading.summary import ReadSummary
from imin_core.records import OnProgress


def read(
    source: Path | BinaryIO, options: ReadOptions, progress: OnProgress | None
) -> tuple[Graph, ReadSummary]:
    if isinstance(source, Path):
        data = sys.stdin.buffer.read() if str(source) == "-" else source.read_bytes()
    else:
        data = source.read()
    text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()
    rows = [r for line in text.splitlines() if (r := line.split()) and line[0] not in "#%"]
    if not rows or min(map(len, rows)) < 2:
        raise InputError("Every line needs a source and a target, separated by blanks.")
    labels = Labels.of(label for row in rows for label in row[:2])
    node = {label: index for index, label in enumerate(labels)}
    ends = [np.array([node[row[end]] for row in rows], np.int32) for end in (0, 1)]
    tails, heads = ends[::-1] if options.reverse else ends
    chances = None
    if options.probability_column:
        chances = np.array([float(row[int(options.probability_column) - 1]) for row in rows])
    pairs = Pairs(tails, heads, chances, options.undirected)
    graph, tally = build_graph(labels, pairs, drop_self_loops=options.drop_self_loops)
    size = {"nodes": graph.nodes, "arcs": graph.arcs}
    return graph, ReadSummary(
        "an edge list", undirected=options.undirected, **size, **asdict(tally)
    )
