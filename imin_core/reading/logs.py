"""Reads a log of cascades: a table with a row for each share."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from imin_core.errors import InputError, option
from imin_core.graphs.cascades import Cascades
from imin_core.reading import arrow, notation
from imin_core.reading.arcs.collector import Collector
from imin_core.reading.arcs.label_checks import label_doubts, respelled
from imin_core.reading.cascade_rules import NO_PARENT, UNKNOWN, Shares, arrange
from imin_core.reading.columns import filled_columns, find_column, titles
from imin_core.reading.headings import log_columns
from imin_core.reading.log_options import ROLES, LogOptions
from imin_core.reading.phrases import about, counted
from imin_core.reading.questions import question
from imin_core.reading.sources import objects
from imin_core.reading.sources.columnar import ArrayTable
from imin_core.reading.sources.files import open_table
from imin_core.reading.sources.graph_formats import graph_table
from imin_core.reading.table import Batch, Table
from imin_core.reading.time_columns import TimeColumn

_RULES = {
    "skipped": "Rows without an account, which were dropped",
    "repeated": "Later shares by an account in one cascade, which counts once, at its first time",
    "absent_parents": "Shares whose parent is not in their cascade, and that hang on its start",
    "later_parents": "Shares from before their parent's, which hang on their cascade's start",
    "no_starter": "Cascades without a starter, which only blocking their sharers can prevent",
    "several": "Cascades with several starters, which share the start and must all be blocked",
}


@dataclass(frozen=True)
class LogReading:
    cascades: Cascades
    summary: list[str]
    rules: list[str]  # Those that had to be applied, each with its count.


def read_cascades(path: Any, **options: Any) -> Cascades:
    """Read a log of cascades from a file, an open binary file or a data frame.

    It has the columns `cascade`, `account` and `time`, and perhaps `parent`. The keywords
    `cascade_column`, `account_column`, `time_column` and `parent_column` name other headings.
    `delimiter`, `encoding`, `member`, `skip_incomplete` and `verbatim_labels` are those of
    `read_graph`. A warning counts each kind of row that needed a rule, such as an absent parent.
    """
    checked = LogOptions.checked(options)
    if isinstance(path, str | os.PathLike) or hasattr(path, "read"):
        reading = read_log(Path(path) if isinstance(path, str | os.PathLike) else path, checked)
    elif hasattr(path, "columns") and (found := objects.columns_of(path, objects.Labeller())):
        with arrow.system_memory(), about("the log"):
            reading = _reading_of(ArrayTable("the log", found[0], [found[1]], "row"), checked)
    else:
        raise InputError(
            f"read_cascades takes a path or a data frame, not a {type(path).__name__}."
        )
    for sentence in reading.rules:
        warnings.warn(sentence, stacklevel=2)
    return reading.cascades


def read_log(source: Path | BinaryIO, options: LogOptions) -> LogReading:
    with arrow.system_memory(), open_table(source, options.of_the_file, graph_table) as table:
        return _reading_of(table, options)


def _reading_of(table: Table, options: LogOptions) -> LogReading:
    columns = _columns(table, options)
    rows = _Rows(table, columns, options)
    for batch in table.batches(list(columns.values())):
        rows.add(batch)
    log, counts = arrange(rows.finish())
    counts["skipped"] = len(rows.accounts.skipped)
    summary = [
        f"Read {counted(len(log), 'cascade')} with {counted(len(log.accounts), 'share')} by "
        f"{counted(len(log.labels), 'account')}.",
        *table.remarks,
    ]
    if "parent" not in columns:
        summary.append("No column names parents, so each cascade's earliest share is its start.")
    if others := [index for index in filled_columns(table) if index not in columns.values()]:
        summary.append(f"Left out: {titles(table, others)}.")
    rules = [f"{rule}: {counts[name]:,}." for name, rule in _RULES.items() if counts.get(name)]
    return LogReading(log, summary, rules)


def _columns(table: Table, options: LogOptions) -> dict[str, int]:
    stated, columns, doubts = log_columns(table.headings), {}, []
    named = {role: f"{role}_column" for role in ROLES if getattr(options, f"{role}_column")}
    for role, name in named.items():
        columns[role] = find_column(table, getattr(options, name), option(name))
    if len(set(columns.values())) < len(columns):
        raise InputError("two options name one column. Give each its own.")
    for role in (role for role in ROLES if role not in named):
        found = [index for index in stated[role] if index not in columns.values()]
        if len(found) == 1:
            columns[role] = found[0]
        elif found or role != "parent":
            doubts.append(
                f"which column holds the {role}? Name it with {option(f'{role}_column')}."
            )
    if doubts:
        raise question(table, *doubts)
    return columns


class _Rows:
    def __init__(self, table: Table, columns: dict[str, int], options: LogOptions) -> None:
        self._table, self._columns, self._options = table, columns, options
        spelt = (lambda names: names) if options.verbatim_labels else respelled
        self.accounts, self._names = Collector(table.place, spelt), Collector(table.place, spelt)
        self._times = TimeColumn(table.title(columns["time"]), table.delimiter)
        labels = table.column(columns["account"])
        self._placeholders = () if options.verbatim_labels else notation.placeholders_among(labels)

    def add(self, batch: Batch) -> None:
        table, lines = self._table, np.asarray(batch.lines)

        def place(row: int) -> str:
            return table.place(int(lines[row]))

        cells = {
            role: batch.columns[index]
            if role == "time"
            else _as_text(arrow.as_labels(batch.columns[index], table.title(index), place))
            for role, index in self._columns.items()
        }
        if self._options.skip_incomplete:
            missing = arrow.is_missing(cells["account"], self._placeholders)
            self.accounts.skipped += lines[missing].tolist()
            kept = np.flatnonzero(~missing)
            cells, lines = {role: column.take(kept) for role, column in cells.items()}, lines[kept]
        for role, blanks in (("cascade", self._placeholders), ("account", ())):
            if (missing := arrow.is_missing(cells[role], blanks)).any():
                drop = f", or drop such rows with {option('skip_incomplete', True)}"
                raise InputError(
                    f"{place(int(missing.argmax()))} is missing its {role}. "
                    f"Fill it in{drop * (role == 'account')}."
                )
        if not len(lines):
            return
        account = cells["account"]
        parent = cells.get("parent", account)
        is_unnamed = arrow.is_missing(parent, self._placeholders)
        # Unlike an empty cell or NA, this one says that the share came from somebody.
        is_deleted = arrow.is_missing(parent, ["[deleted]"]) & ~arrow.is_missing(parent)
        ends = [account, pc.if_else(is_unnamed, account, parent)]
        self._times.add(cells["time"], place)
        self.accounts.add(
            ends, lines, {None: is_unnamed * np.where(is_deleted, UNKNOWN, NO_PARENT)}
        )
        self._names.add([cells["cascade"]] * 2, lines, {})

    def finish(self) -> Shares:
        if not self.accounts.rows:
            raise InputError("it holds no shares. Check the export that made it.")
        if not self._options.verbatim_labels:
            self._table.doubts += label_doubts(self.accounts, self._options.of_the_file, False)
        if self._table.doubts:
            raise question(self._table)
        labels, (accounts, parents) = self.accounts.numbered()
        names, (cascades, _) = self._names.numbered()
        times, unnamed = self._times.values(self.accounts.place), self.accounts.finish()[None]
        parents = np.where(unnamed, unnamed, parents) if "parent" in self._columns else None
        return Shares(labels, names, cascades, accounts, times, parents, self.accounts.place)


def _as_text(labels: Any) -> Any:
    return pc.cast(
        pa.array(labels) if isinstance(labels, np.ndarray) else labels, pa.large_string()
    )
