"""Hold a table to the counts that it states, and ask about lines that may not be arcs."""

import re

import numpy as np

from imin_core.errors import InputError, option
from imin_core.graphs.labels import Labels
from imin_core.reading import notation, size_limits
from imin_core.reading.arcs.collector import Collector
from imin_core.reading.phrases import counted, shown
from imin_core.reading.table import Row, Size, Table

_TELLING_ROWS = 5  # With fewer, an arc fits the counts too easily by chance.


def is_counts(row: Row, table: Table, arcs: Collector) -> bool:
    """Whether the first row, which `arcs` lacks, is `n m`, `m n`, `n n m` or one of the two."""
    numbers = [int(cell) for cell in row.cells if notation.is_digits(cell)]
    numbers = numbers[1:] if len(numbers) == 3 and numbers[0] == numbers[1] else numbers[:2]
    lines, could_be_arc = arcs.rows + len(arcs.skipped), len(row.cells) == len(table.headings)
    nodes, edges = numbers[0], numbers[-1]
    # Rule most arcs out without numbering the labels.
    if could_be_arc and (
        lines < 2 or not (lines in numbers or arcs.least_nodes() <= nodes < edges)
    ):
        return False
    labels = arcs.numbered()[0]
    highest = _id_range(labels)[1]
    telling = lines >= _TELLING_ROWS or not could_be_arc

    def has_room(count: int) -> bool:
        return 0 <= highest <= count and len(labels) <= count

    def is_exact(count: int) -> bool:
        tight = has_room(count) and count - 1 <= highest
        return tight or (count == len(labels) and (telling or highest < 0))

    if len(numbers) == 1:
        fits = nodes == lines or is_exact(nodes) or has_room(nodes)
        nodes = len(labels) if nodes == lines else nodes
    elif telling and nodes == lines > edges and is_exact(edges):
        fits, nodes = True, edges
    else:
        fits = edges == lines and (is_exact(nodes) or (telling and has_room(nodes)))
        near = telling and is_exact(nodes) and edges > max(nodes, highest) + 1
        fits = fits or (near and 2 * edges == lines)  # It counts edges that are listed both ways.
        could_be_arc = could_be_arc and not near
    if fits:
        table.remarks.append(
            f"The first line, {shown(row.text)}, fits the counts of the rest, so it is no arc."
        )
        _add_unlisted(table, arcs, nodes, None)
    elif not could_be_arc:
        table.doubts.append(
            f"line {row.line}, {shown(row.text)}, may be counts of nodes and arcs, but "
            f"{counted(lines, 'line')} follow, so the file may be cut short. Use "
            f"{option('header', 'yes')} to skip it, or {option('header', 'no')} for an arc."
        )
    return fits or not could_be_arc


def check_size(size: Size, table: Table, arcs: Collector) -> None:
    size_limits.check_size(nodes=size.nodes)
    if (lines := arcs.rows + len(arcs.skipped)) != size.lines:
        raise InputError(
            f"{size.where} promises {counted(size.lines, 'arc')}, but there are {lines:,}. The "
            "file ends early or was edited: download it again, or correct the count."
        )
    labels = arcs.numbered()[0]
    lowest, highest = _id_range(labels)
    if len(labels) and (lowest < size.first_id or max(highest, len(labels)) > size.nodes):
        raise InputError(
            f"{size.where} promises ids from {size.first_id} to {size.first_id + size.nodes - 1}, "
            "but the arcs name others. Correct the count or the ids."
        )
    _add_unlisted(table, arcs, size.nodes, 1 if highest == size.nodes else size.first_id)


def doubt_lines(table: Table, arcs: Collector) -> None:
    """Ask about a count that does not fit, and a comment or first row that may be misread."""
    stated, (labels, ends) = table.stated, arcs.numbered()
    lines, as_it_is = arcs.rows + len(arcs.skipped), option("input_format", "edges")
    line, count = stated.line_count or (0, 0)
    if lines < count and not (stated.directed is False and 2 * lines == count):
        table.doubts.append(
            f"line {line} counts {counted(count, 'edge')}, but only {lines:,} are listed, so the "
            f"file may be cut short. Get it again, or take it as it is with {as_it_is}."
        )
    if row := stated.hashtag_line:
        table.doubts.append(
            f"line {row.line}, {shown(row.text)}, may be a comment or an arc. If it is an arc, "
            f"use {as_it_is}. If it is a comment, put a blank after its mark."
        )
    for row in stated.comments:
        switched_off = len(row.cells) == 2 and labels.text.isdigit()  # No id starts with a mark.
        if labels.find(row.cells[-1]) is not None and not switched_off:
            table.doubts.append(
                f"line {row.line}, {shown(row.text)}, names an account, so it may be more than a "
                f"comment. To skip it, use {as_it_is}. If it is an arc, put its labels in quotes."
            )
            break
    if table.first_may_be_header and arcs.rows > 3 and not labels.text.isdigit():
        uses = np.bincount(ends.ravel(), minlength=len(labels))
        apart = (uses[ends] == 1).all(axis=0)
        words = all(re.fullmatch(r".[^\d@]+", labels[node]) for node in ends[:, 0])
        if words and apart[0] and apart[1:].mean() < 0.1:
            table.doubts.append(
                f"{arcs.place(0)} may be a header, as its labels occur nowhere else. Use "
                f"{option('header', 'no')} if it is an arc, or else {option('header', 'yes')} and "
                f"{option('columns', 'FROM,TO')}."
            )


def _id_range(labels: Labels) -> tuple[int, int]:
    """The lowest and the highest label, or -1 unless all are whole numbers."""
    if not labels.text.isdigit() or len(labels[len(labels) - 1]) > 18:
        return -1, -1
    return int(labels[0]), int(labels[len(labels) - 1])


def _add_unlisted(table: Table, arcs: Collector, nodes: int, first: int | None) -> None:
    """Add the nodes that a count promises but no arc names, if their ids are clear."""
    labels = arcs.numbered()[0]
    if (unlisted := nodes - len(labels)) <= 0:
        return
    lowest, highest = _id_range(labels)
    if first is None and (lowest == 0) != (highest == nodes):
        first = int(highest == nodes)
    if first is not None:
        size_limits.check_unlisted(unlisted)
        arcs.add_nodes(np.arange(first, first + nodes, dtype=np.int32))
    verb = "Left out" if first is None else "Kept"
    table.remarks.append(
        f"{verb} {counted(unlisted, 'node')} that the file counts but no arc names."
    )
