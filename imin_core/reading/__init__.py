"""Graphs from files as people save them. The parsers load on first use, so importing is quick.

Data runs one way. `unpack` turns a path into bytes and text, `sources` turn those into a `Table`,
and `arcs` or `accounts` take their columns from it. A file means what its format fixes, what it
states and what the user says. Any other doubt that can change the answer is a question.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from imin_core.errors import InputError
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.summary import ReadSummary

if TYPE_CHECKING:
    from imin_core.graphs import graph as engine
    from imin_core.reading.constructors import Graph
    from imin_core.records import OnProgress

__all__ = ["ReadOptions", "ReadSummary", "read_graph", "read_input"]


def read_graph(
    path: str | os.PathLike[str] | BinaryIO, undirected: bool = False, **options: Any
) -> "Graph":
    """Read a graph from a file, a folder, an open binary file or "-" (standard input).

    The container, encoding, layout and format are found from the content. Keywords are the
    options of `imin ingest`: `directed`, `reverse`, `drop_self_loops`, `columns`,
    `probability_column`, `weight_column`, `time_column`, `leave_out`, `count_repeats`,
    `repeated_arcs`, `input_format`, `header`, `delimiter`, `encoding`, `member`,
    `skip_incomplete`, `label_attribute` and `verbatim_labels`. Columns are given by name or by
    number from 1.

    Raises `InputError` for a file that is damaged or beyond the limits, naming the cause, the line
    and the fix, and for one that leaves its meaning open, naming the keywords that settle it.
    """
    from imin_core.reading.constructors import Graph

    if not isinstance(path, str | os.PathLike) and not hasattr(path, "read"):
        raise InputError(
            f"read_graph takes a path or an open binary file, not a {type(path).__name__}. "
            "For data in memory use Graph.from_edges, Graph.from_networkx or Graph.from_scipy."
        )
    source = Path(path) if isinstance(path, str | os.PathLike) else path
    graph, _ = read_input(source, ReadOptions.checked({"undirected": undirected, **options}))
    return Graph.from_arrays(graph.to_arrays())


def read_input(
    source: Path | BinaryIO,
    options: ReadOptions,
    progress: "OnProgress | None" = None,
    file_name: str = "",
) -> "tuple[engine.Graph, ReadSummary]":
    """Read a graph, and account for every line of the input. `progress` counts bytes.

    `file_name` is that of an open file, by which SNAP's catalogue may know it.
    """
    from imin_core.reading.arcs.assembling import read_arcs
    from imin_core.reading.arrow import system_memory
    from imin_core.reading.sources.files import open_table
    from imin_core.reading.sources.graph_formats import graph_table

    with (
        system_memory(),
        open_table(source, options, graph_table, _reporter(source, progress)) as table,
    ):
        table.file_name = file_name or table.file_name
        graph, summary = read_arcs(table, options, progress)
        if not summary.lines:
            raise InputError("it holds no arcs. Check the export that made it.")
    return graph, summary


def _reporter(source: Path | BinaryIO, progress: "OnProgress | None") -> Callable[[int], None]:
    from imin_core.records import Progress

    total, due = 0, 0.0
    with suppress(OSError, ValueError):
        total = source.stat().st_size if isinstance(source, Path) and source.is_file() else 0

    def report(done: int) -> None:
        nonlocal due
        if progress and time.monotonic() >= due:
            due = time.monotonic() + 0.2
            progress(Progress("ingest", "Reading", min(done, total or done), total))

    return report
