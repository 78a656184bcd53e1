"""Counts of nodes and arcs that a file states about itself."""

from dataclasses import dataclass

import numpy as np

from imin_core.errors import InputError, option
from imin_core.graphs.labels import Labels
from imin_core.reading import notation, size_limits
from imin_core.reading.collector import Collector
from imin_core.reading.delimited.fields import Row
from imin_core.reading.phrases import counted, shown

_TELLING_ROWS = 5  # With fewer, an arc fits the counts too easily by chance.


@dataclass(frozen=True)
class _Ids:
    count: int
    lowest: int | None  # None unless the labels are whole numbers.
    highest: int | None

    @classmethod
    def of(cls, labels: Labels) -> "_Ids":
        if not labels.text.isdigit() or len(labels[len(labels) - 1]) > 18:
            return cls(len(labels), None, None)
        return cls(len(labels), int(labels[0]), int(labels[len(labels) - 1]))

    def fit_within(self, nodes: int) -> bool:
        return self.highest is not None and self.highest <= nodes and self.count <= nodes


def take_as_counts(rows: list[Row], arcs: Collector, could_be_arc: bool) -> bool:
    """Whether the leading `rows` count the nodes and arcs in `arcs`, which lacks them."""
    numbers = [int(cell) for row in rows for cell in row.cells if notation.is_digits(cell)]
    if len(numbers) == 3:
        numbers = numbers[1:] if numbers[0] == numbers[1] else numbers[:2]
    lines = arcs.rows
    if could_be_arc and (lines < 2 or not _worth_a_look(numbers, arcs)):
        return False
    ids = _Ids.of(arcs.labels())
    telling = lines >= _TELLING_ROWS or not could_be_arc
    text = shown(" ".join(row.text for row in rows))

    def exact(nodes: int) -> bool:
        tight = ids.fit_within(nodes) and nodes - 1 <= (ids.highest or 0)
        return tight or (nodes == ids.count and (telling or ids.highest is None))

    nodes = None
    if len(numbers) == 1:
        if numbers[0] != lines and not (exact(numbers[0]) or ids.fit_within(numbers[0])):
            return False
        nodes = None if numbers[0] == lines else numbers[0]
    elif numbers[1] == lines and (exact(numbers[0]) or (telling and ids.fit_within(numbers[0]))):
        nodes = numbers[0]
    elif telling and numbers[0] == lines > numbers[1] and exact(numbers[1]):
        nodes = numbers[1]
    elif telling and exact(numbers[0]) and numbers[1] > max(numbers[0], ids.highest or 0) + 1:
        if numbers[1] * 2 != lines:  # Otherwise it counts edges that are listed both ways.
            raise InputError(
                f"line {rows[0].line}, {text}, looks like counts of nodes and arcs, but "
                f"{counted(lines, 'line')} follow, so the file may be cut short. Use "
                f"{option('header', 'yes')} to skip that line, or {option('header', 'no')} if it "
                "is an arc."
            )
        nodes = numbers[0]
    else:
        return False
    way_out = f" If it is one, use {option('header', 'no')}." * could_be_arc
    arcs.notes.append(
        f"The first line, {text}, fits the counts of the rest, so it is no arc.{way_out}"
    )
    if nodes is not None:
        add_unlisted_nodes(arcs, nodes)
    return True


def _worth_a_look(numbers: list[int], arcs: Collector) -> bool:
    """Rule most arcs out without numbering the labels."""
    return len(numbers) == 2 and (
        arcs.rows in numbers or arcs.least_nodes <= numbers[0] < numbers[1]
    )


def add_unlisted_nodes(arcs: Collector, nodes: int, first: int | None = None) -> None:
    """Add the nodes that a count promises but no arc names, if their ids are clear."""
    ids = _Ids.of(arcs.labels())
    if ids.count >= nodes:
        return
    if first is None and ids.fit_within(nodes):
        first = {(True, False): 0, (False, True): 1}.get((ids.lowest == 0, ids.highest == nodes))
    unlisted = counted(nodes - ids.count, "node")
    if first is None:
        arcs.notes.append(f"Left out {unlisted} that the file counts but never names.")
        return
    size_limits.check_unlisted(nodes - ids.count)
    arcs.add_nodes(np.arange(first, first + nodes, dtype=np.int32))
    arcs.notes.append(f"Kept {unlisted} that the file counts but no arc names.")


def check_stated(arcs: Collector, nodes: int, lines: int | None, first: int, where: str) -> None:
    """Hold a file to the counts that its format requires, with ids from `first`."""
    size_limits.check_size(nodes=nodes)
    if lines is not None and arcs.rows != lines:
        raise InputError(
            f"{where} promises {counted(lines, 'arc')}, but there are {arcs.rows:,}. The file "
            "ends early or was edited: download it again, or correct the count."
        )
    ids = _Ids.of(arcs.labels())
    if ids.count and (ids.lowest is None or ids.lowest < first or not ids.fit_within(nodes)):
        raise InputError(
            f"{where} promises ids from {first} to {first + nodes - 1}, but the arcs name "
            "others. Correct the count or the ids."
        )
    add_unlisted_nodes(arcs, nodes, 1 if ids.highest == nodes else first)
