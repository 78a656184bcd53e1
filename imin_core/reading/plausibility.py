"""Look at the arcs that a table gave, whatever the route, for signs that it was misread."""

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.reading.collector import Collector
from imin_core.reading.column_evidence import TELLING_ROWS
from imin_core.reading.columns import Columns, name_the_columns
from imin_core.reading.phrases import counted, shown

_FIRST_ROWS = 100_000


def check_result(arcs: Collector, columns: Columns, undirected: bool) -> str:
    """Raise where another reading is as likely. Otherwise return what is suspect, or ""."""
    if arcs.rows < 2:
        return ""
    labels, ends = arcs.labels(), arcs.ends()
    if columns.rivals is not None:
        _refuse_leading_nodes(arcs)
    rivals = columns.rivals or []
    # One path among the first rows is enough, unless columns are to be compared.
    overlap = (not rivals and _overlap(ends[:, :_FIRST_ROWS], len(labels))) or _overlap(
        ends, len(labels)
    )
    taken = f"columns {columns.source + 1} and {columns.target + 1}"
    example = " -> ".join(shown(labels[node]) for node in ends[:, 0])
    if likely := [rival for rival in rivals if overlap <= rival.bar][:3]:
        others = " or ".join(
            f"{r.columns[0] + 1} and {r.columns[1] + 1} ({r.example})" for r in likely
        )
        first = ",".join(str(index + 1) for index in likely[0].columns)
        raise InputError(
            f"it is not clear which columns hold the arcs: {taken} ({example}), or {others}. "
            f"Name the two, as in {option('columns', first)}."
        )
    if arcs.rows < TELLING_ROWS:
        return ""
    few = f"{taken} give only {counted(len(labels), 'node')} in {arcs.rows:,} rows"
    # Columns of a matrix hold few values, which often agree.
    most_nodes = arcs.rows // 2 if len(columns.names) > 4 else 2 * (len(columns.names) > 2)
    if (
        columns.rivals is not None
        and len(labels) <= most_nodes
        and np.mean(ends[0] == ends[1]) >= 0.2
    ):
        raise InputError(
            f"{few}, so they hardly hold the arcs. {name_the_columns()}, or give a row for each "
            "arc."
        )
    if len(labels) <= 2:
        return f"{few.capitalize()}. Check that they are the right ones."
    if overlap or undirected or arcs.options.undirected or arcs.has_undirected_rows:
        return ""
    return (
        "No target is also a source, so news travels one arc and no further. Check the columns, "
        f"and whether the graph needs {option('undirected', True)}."
    )


def _overlap(ends: NDArray[np.int32], nodes: int) -> float:
    """The share of these rows' nodes that are both a source and a target."""
    seen = np.zeros((2, nodes), np.bool_)
    seen[0][ends[0]] = seen[1][ends[1]] = True
    return float(np.count_nonzero(seen.all(axis=0)) / np.count_nonzero(seen.any(axis=0)))


def _refuse_leading_nodes(arcs: Collector) -> None:
    """Rows of an id and a name, above the rows that join those ids, are a list of nodes."""
    labels, (tails, heads) = arcs.labels(), arcs.ends()
    if np.count_nonzero(heads == heads[0]) > 2 or (tails == heads[0]).any():
        return
    is_source = np.zeros(len(labels), np.bool_)
    is_source[tails] = True
    joins = is_source[heads]
    listed = int(joins.argmax())
    each_once = listed == np.count_nonzero(is_source) == len(np.unique(tails[:listed]))
    if listed < 2 or not (each_once and joins[listed:].all()):
        return
    numbered = [any(map(str.isdigit, labels[node])) for node in (tails[0], heads[0], heads[1])]
    before, last, after = map(arcs.position, (listed - 2, listed - 1, listed))
    if listed >= TELLING_ROWS or after - last > last - before or numbered == [True, False, False]:
        raise InputError(
            f"{arcs.place(0)} to {arcs.place(listed - 1)} list nodes with their names, and only "
            "the rest are arcs. Remove those rows, or head the columns source and target if they "
            "are arcs."
        )
