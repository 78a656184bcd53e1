"""From a table's rows to entries whose accounts the graph has."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from imin_core.errors import InputError
from imin_core.graphs.spreadsheet import unguarded
from imin_core.reading.accounts.known import Known, Shape
from imin_core.reading.accounts.opening import file_and_column, open_accounts
from imin_core.reading.accounts.roles import choose_columns
from imin_core.reading.accounts.typed import ARROW
from imin_core.reading.measures import Measure, numbers_of_column
from imin_core.reading.phrases import shown, spelled
from imin_core.reading.sources.text.sniffing import usual_width
from imin_core.reading.table import Row, Table, in_groups

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

T = TypeVar("T")
Entry = tuple[int, Any, str]  # Its line, its label or pair of labels, and its further cell.


def read_list(
    given: str | Path,
    labels: "Labels",
    role: str = "account",
    *,
    pairs: bool = False,
    skip_unknown: bool | None = None,
) -> tuple[list[Any], int]:
    """Labels or pairs of labels, and the number of entries that were skipped.

    >>> from imin_core.graphs.labels import Labels
    >>> read_list('7, "Harbour News, Ltd"', Labels.of(["7", "Harbour News, Ltd"]))
    (['7', 'Harbour News, Ltd'], 0)
    """
    reader = _Reader(given, labels, Shape(1 + pairs))
    with open_accounts(reader.source, reader.known, reader.shape) as table:
        keys = [key for _, key, _ in reader.entries(table)]
        if 2 < len(keys) == len(labels) and {*keys} <= {"0", "1"}:
            raise InputError("it has a 0 or a 1 for each node. List the accounts themselves.")
        return list(dict.fromkeys(keys)), reader.skipped(role, skip_unknown)


def read_numbers(
    given: str | Path,
    labels: "Labels",
    measure: Measure,
    role: str = "account",
    *,
    pairs: bool = False,
    skip_unknown: bool | None = None,
) -> tuple[dict[Any, float], int]:
    """Costs, values or chances by label or by pair, and the number of entries that were skipped."""
    reader = _Reader(given, labels, Shape(1 + pairs, measure.noun))
    with open_accounts(reader.source, reader.known, reader.shape) as table:
        entries = list(reader.entries(table))
        skipped = reader.skipped(role, skip_unknown)

        def place(index: int) -> str:
            return table.place(entries[index][0])

        texts = [text for _, _, text in entries]
        numbers = []
        for index, number in enumerate(
            numbers_of_column(texts, measure, place, table.delimiter, reader.heading)
        ):
            if number is None or not measure.least <= number <= measure.most:
                raise measure.refusal(place(index), texts[index])
            numbers.append(number + 0.0)  # -0.0 would change a digest.
        return _once_each(table, entries, numbers, measure.noun), skipped


def is_plain_list(given: str | Path, labels: "Labels") -> bool:
    """Where weights may be left out: whether it is one line or one column, and so has none."""
    reader = _Reader(given, labels, Shape(further="weight"))
    if isinstance(given, str) and ("=" in given or "\n" not in given.strip()):
        return "=" not in given or all(label.strip() in reader.known for label in given.split(","))
    if isinstance(reader.source, Path) and not reader.source.is_file():
        return False  # A pipe can be read only once.
    with open_accounts(reader.source, reader.known, reader.shape) as table:
        rows = table.sample
        is_one_line = len(rows) == 1 and len(list(filter(None, table.headings))) < 2
        return is_one_line or all(
            sum(map(bool, row.cells)) < 2 or row.text.strip() in reader.known for row in rows
        )


def read_names(path: Path, labels: "Labels") -> tuple[dict[str, str], list[str]]:
    """The names to show for accounts, and the accounts that the graph lacks."""
    reader = _Reader(path, labels, Shape(further="name"))
    with open_accounts(reader.source, reader.known, reader.shape) as table:
        entries = [entry for entry in reader.entries(table) if entry[2]]
        if not entries:
            raise InputError("it names no account of this graph. Check that it is the right file.")
        names = (unguarded(name) for _, _, name in entries)
        return _once_each(table, entries, names, "name"), list(reader.unknown)


class _Reader:
    def __init__(self, given: str | Path, labels: "Labels", shape: Shape) -> None:
        self.source: str | Path
        self.source, self._named = (given, "") if isinstance(given, str) else file_and_column(given)
        self.known, self.shape = Known(labels, typed=isinstance(given, str)), shape
        self.heading = ""  # Of the further column.
        self.unknown: dict[str, None] = {}
        self._kept, self._skipped, self._first_unknown = 0, 0, ""

    def entries(self, table: Table) -> Iterator[Entry]:
        if not table.sample and not self.known.typed:
            raise InputError("it lists no accounts. Check the export that made it.")
        for (line, cells, _), labels in self._spelt(self._rows(table)) if table.sample else ():
            texts = cells[: self.shape.accounts]
            if None not in labels:
                self._kept += 1
                yield line, labels if labels[1:] else labels[0], cells[-1]
                continue
            for text in (text for text, label in zip(texts, labels, strict=True) if label is None):
                self.known.refuse_damaged(text, table.place(line))
                self.unknown[text] = None
            self._skipped += 1
            self._first_unknown = self._first_unknown or table.place(line)

    def skipped(self, role: str, skip_unknown: bool | None) -> int:
        from imin_core.graphs.unknown import unknown_accounts

        if self.unknown and not (skip_unknown and (self._kept or self.known.typed)):
            where = "" if self.known.typed and "\n" not in str(self.source) else self._first_unknown
            role = "account" if self.shape.accounts == 2 else role
            can_skip = skip_unknown is False and bool(self._kept)
            raise unknown_accounts(
                self.unknown, self.known.labels, role, can_skip=can_skip, where=where
            )
        return self._skipped

    def _spelt(self, rows: Iterator[Row]) -> Iterator[tuple[Row, tuple[str | None, ...]]]:
        for group in in_groups(rows):
            columns = ([row.cells[index] for row in group] for index in range(self.shape.accounts))
            yield from zip(
                group, zip(*map(self.known.spellings, columns), strict=True), strict=True
            )

    def _rows(self, table: Table) -> Iterator[Row]:
        """Each with just the cells of one entry."""
        shape, known, headings = self.shape, self.known, list(filter(None, table.headings))
        widths = {sum(map(bool, row.cells)) for row in table.sample}
        one_row = len(table.sample) == 1
        wrapped = one_row and len(table.headings) == 1 if headings else one_row or len(widths) > 1
        if shape.width == 1 and not self._named and (known.typed or wrapped):
            for row in table.rows():
                for cell in filter(None, row.cells):
                    several = cell not in known and all(piece in known for piece in cell.split())
                    yield from (
                        Row(row.line, [piece]) for piece in (cell.split() if several else [cell])
                    )
            return
        if not headings:
            table.headings = [""] * usual_width(table.sample[::-1])
        columns = choose_columns(table, known, shape, self._named)
        self.heading = "".join(table.headings[columns[-1] :][:1])
        width = max(len(table.headings), shape.width)
        for row in table.rows():
            cells = [row.cell(index) for index in columns]
            # A row that is too long may hold a decimal comma, and must not lose its decimals.
            if any(row.cells[width:]):
                raise InputError(
                    f"{_where(table, row)} has {spelled(len(row.cells))} fields, not "
                    f"{spelled(width)}. Put double quotes around a label or a number that holds a "
                    "separator."
                )
            if not all(cells[: shape.accounts]):
                what = (
                    "its account"
                    if shape.accounts == 1
                    else f"one account of a pair such as a{ARROW}b"
                )
                raise InputError(
                    f"{_where(table, row)} is missing {what}. Fill it in or remove the row."
                )
            yield Row(row.line, cells)


def _where(table: Table, row: Row) -> str:
    return table.place(row.line) + (row.text and f", {shown(row.text)},")


def _once_each(table: Table, entries: list[Entry], values: Iterable[T], noun: str) -> dict[Any, T]:
    firsts: dict[Any, tuple[int, T]] = {}
    for (line, key, _), value in zip(entries, values, strict=True):
        first_line, first = firsts.setdefault(key, (line, value))
        if first != value:
            name = shown(key) if isinstance(key, str) else ARROW.join(map(shown, key))
            raise InputError(
                f"{table.place(line)} gives {name} the {noun} {value!r}, but "
                f"{table.place(first_line)} gave it {first!r}. Keep one of them."
            )
    return {key: value for key, (_, value) in firsts.items()}
