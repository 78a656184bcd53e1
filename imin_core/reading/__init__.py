"""Graphs from files as people save them. The parsers load on first use, so importing is quick."""

import os
import warnings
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
    options of `imin ingest`: `reverse`, `drop_self_loops`, `columns`, `probability_column`,
    `weight_column`, `count_repeats`, `repeated_arcs`, `input_format`, `header`, `delimiter`,
    `encoding`, `member`, `skip_incomplete`, `label_attribute` and `verbatim_labels`. Columns are
    given by name or by number from 1.

    Raises `InputError`, naming the cause, the line and the fix, for a file that is damaged,
    ambiguous or beyond the limits. Warns of what was guessed or skipped, and of a suspect result.
    """
    from imin_core.reading.constructors import Graph

    if not isinstance(path, str | os.PathLike) and not hasattr(path, "read"):
        raise InputError(
            f"read_graph takes a path or an open binary file, not a {type(path).__name__}. "
            "For data in memory use Graph.from_edges, Graph.from_networkx or Graph.from_scipy."
        )
    source = Path(path) if isinstance(path, str | os.PathLike) else path
    graph, summary = read_input(source, ReadOptions.checked({"undirected": undirected, **options}))
    for note in summary.notes:
        warnings.warn(note, stacklevel=2)
    return Graph.from_arrays(graph.to_arrays())


def read_input(
    source: Path | BinaryIO, options: ReadOptions, progress: "OnProgress | None" = None
) -> "tuple[engine.Graph, ReadSummary]":
    """Read a graph, and account for every line of the input. `progress` counts bytes."""
    from imin_core.reading.formats import read

    return read(source, options, progress)
