"""Accounts with a number or a name, and pairs of accounts, typed or in a file.

Labels come back as the graph spells them, in the order given. Each error names its line.
"""

import os
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

from imin_core.errors import InputError
from imin_core.graphs.spreadsheet import unguarded
from imin_core.reading.accounts.known import Known
from imin_core.reading.accounts.roles import Roles
from imin_core.reading.accounts.sheet import (
    ARROW,
    Shape,
    Sheet,
    file_lines,
    split,
    typed_lines,
    uneven_entry,
)
from imin_core.reading.delimited.fields import Dialect, Row, quoted
from imin_core.reading.delimited.sniffing import Lines, usual_width
from imin_core.reading.measures import Measure, numbers_of_column
from imin_core.reading.phrases import shown

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

Pair = tuple[str, str]
File = str | os.PathLike[str]
T = TypeVar("T")


def read_numbers(path: File, known: "Labels", measure: Measure) -> dict[str, float]:
    """Read a table of accounts and their costs, values or chances."""
    with file_lines(path) as lines:
        numbers = _numbers(lines, Known(known, typed=False), 1, measure)
    return {label: number for (label,), number in numbers.items()}


def parse_numbers(text: str, known: "Labels", measure: Measure) -> dict[str, float]:
    """The same from typed text: a pasted table, or `ann=2, bo=3`."""
    with typed_lines(text) as lines:
        numbers = _numbers(lines, Known(known, typed=True), 1, measure)
    return {label: number for (label,), number in numbers.items()}


def read_pair_numbers(path: File, known: "Labels", measure: Measure) -> dict[Pair, float]:
    """Read a table of pairs of accounts and a number for each."""
    with file_lines(path) as lines:
        numbers = _numbers(lines, Known(known, typed=False), 2, measure)
    return {(tail, head): number for (tail, head), number in numbers.items()}


def parse_pair_numbers(text: str, known: "Labels", measure: Measure) -> dict[Pair, float]:
    """The same from typed text: a pasted table, or `ann->bo=2, bo->cy=3`."""
    with typed_lines(text) as lines:
        # Give the entry one kind of separator, as any table has.
        lines = [
            (n, _NUMBER_AFTER_ARROW.sub(lambda m: m[1] or f"{m[2]}{ARROW}", line))
            for n, line in lines
        ]
        numbers = _numbers(lines, Known(known, typed=True), 2, measure)
    return {(tail, head): number for (tail, head), number in numbers.items()}


_NUMBER_AFTER_ARROW = re.compile(r'("[^"]*+")|(->\s*+(?:(?:"[^"]*+")++|[^"=,;]++))\s*+=')


def read_pairs(path: File, known: "Labels") -> list[Pair]:
    """Read pairs, one a line or in two columns of a table, such as `from` and `to`."""
    with file_lines(path) as lines:
        return _pairs(lines, Known(known, typed=False))


def parse_pairs(text: str, known: "Labels") -> list[Pair]:
    """Split typed pairs; the inverse of `pairs_text`.

    >>> from imin_core.graphs.labels import Labels
    >>> parse_pairs('1->2, 2->"a, b"', Labels.of(["1", "2", "a, b"]))
    [('1', '2'), ('2', 'a, b')]
    """
    graph = Known(known, typed=True)
    entries = [
        Dialect(ARROW).split(entry) or [] for entry in re.findall(r'(?:"[^"]*+"|[^,])++', text)
    ]
    if all(len(ends) == 2 for ends in entries) and graph.exactly(
        [e for ends in entries for e in ends]
    ):
        return list(dict.fromkeys((tail, head) for tail, head in entries))
    with typed_lines(text) as lines:
        return _pairs(lines, graph)


def pairs_text(pairs: Iterable[Pair]) -> str:
    """Pairs as they are typed, with quotes around any label that could be misread."""

    def plain(label: str) -> str:
        return label if re.fullmatch(r"[\w@#.]++(?:[ -][\w@#.]++)*+", label) else quoted(label)

    return ", ".join(f"{plain(tail)}{ARROW}{plain(head)}" for tail, head in pairs)


def read_names(path: File, known: "Labels") -> dict[str, str]:
    """Read a table of accounts and the names to show for them. Unknown accounts stay as typed."""
    graph, shape = Known(known, typed=False), Shape(name=True)
    with file_lines(path) as lines:
        sheet = _sheet(lines, graph, shape)
        roles = Roles(sheet, graph, shape)
        (account,), name = roles.accounts(), roles.name()
        named = [row for row in sheet.rows if _cell(row, account) and _cell(row, name)]
        if not named:
            raise InputError("it names no account. Give an account and its name on each line.")
        labels = ((graph.spelling(row.cells[account]) or row.cells[account],) for row in named)
        names = _once_each(named, labels, (unguarded(row.cells[name]) for row in named), "name")
    return {label: name for (label,), name in names.items()}


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _sheet(lines: Lines, graph: Known, shape: Shape) -> Sheet:
    sheet = split(lines, graph, shape)
    if not sheet.rows and not graph.typed:
        raise InputError("it lists no accounts. Check the export that made it.")
    # A row that is too long may hold a decimal comma, and must not lose its decimals.
    width = max(len(sheet.names) or usual_width(sheet.rows[::-1]), shape.width)
    for row in sheet.rows:
        if any(row.cells[width:]):
            raise uneven_entry(row, width)
    return sheet


def _accounts(rows: list[Row], columns: list[int], graph: Known) -> Iterator[tuple[str, ...]]:
    for row in rows:
        labels = []
        for column in columns:
            text = _cell(row, column)
            if not text:
                what = (
                    "its account"
                    if len(columns) == 1
                    else f"one account of a pair such as a{ARROW}b"
                )
                raise InputError(
                    f"line {row.line}, {shown(row.text)}, is missing {what}. Fill it in or remove "
                    "the row."
                )
            if (label := graph.spelling(text)) is None:
                graph.refuse_damaged(text, f"line {row.line}")
                raise InputError(
                    f"line {row.line} names the unknown account {shown(text)}: the graph has no "
                    f"such node.{graph.labels.hint(text)}"
                )
            labels.append(label)
        yield tuple(labels)


def _pairs(lines: Lines, graph: Known) -> list[Pair]:
    shape = Shape(accounts=2)
    if not (sheet := _sheet(lines, graph, shape)).rows:
        return []
    pairs = _accounts(sheet.rows, Roles(sheet, graph, shape).accounts(), graph)
    return list(dict.fromkeys((tail, head) for tail, head in pairs))


def _numbers(
    lines: Lines, graph: Known, accounts: int, measure: Measure
) -> dict[tuple[str, ...], float]:
    shape = Shape(accounts, number=True)
    if not (rows := (sheet := _sheet(lines, graph, shape)).rows):
        return {}
    roles = Roles(sheet, graph, shape)
    column = roles.number(measure)
    keys = list(_accounts(rows, roles.accounts(), graph))
    texts = [_cell(row, column) for row in rows]
    if measure.most <= 1 and re.search(r"(?i)%|per ?cent", roles.names[column]):
        texts = [text and text.removesuffix("%") + "%" for text in texts]
    parsed = numbers_of_column(
        texts, measure, lambda index: f"line {rows[index].line}", sheet.delimiter
    )
    numbers = []
    for row, text, number in zip(rows, texts, parsed, strict=True):
        if number is None or not measure.least <= number <= measure.most:
            raise measure.refusal(f"line {row.line}", text)
        numbers.append(number + 0.0)  # -0.0 would change a digest.
    return _once_each(rows, keys, numbers, measure.noun)


def _once_each(
    rows: list[Row], keys: Iterable[tuple[str, ...]], values: Iterable[T], noun: str
) -> dict[tuple[str, ...], T]:
    firsts: dict[tuple[str, ...], tuple[int, T]] = {}
    for row, key, value in zip(rows, keys, values, strict=True):
        line, first = firsts.setdefault(key, (row.line, value))
        if first != value:
            raise InputError(
                f"line {row.line} gives {ARROW.join(map(shown, key))} the {noun} {value!r}, but "
                f"line {line} gave it {first!r}. Keep one of them."
            )
    return {key: value for key, (_, value) in firsts.items()}
