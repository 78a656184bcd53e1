"""Adjacency lists: text with a node and all its targets on a line."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from imin_core.errors import InputError, option
from imin_core.reading import notation
from imin_core.reading.phrases import FORMATS, shown
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.sources.text.comments import Comments
from imin_core.reading.sources.text.fields import Dialect, rows_of
from imin_core.reading.sources.text.sniffing import MARK, PLAIN_COMMENT, Head
from imin_core.reading.table import Row, Stated, Table

_KEYED = re.compile(r"\s*+([^\s:]++)\s*+(?::(?!\S)|:(?=[\d\[])|->)\s*+(.*)")


def node_rows(head: Head, options: ReadOptions) -> Iterator[Row]:
    """Lines differ in length, so the separator is the first that most longer lines hold."""
    texts = [line for _, line in head.lines if not MARK.match(line)]
    keyed = bool(texts) and all(map(_KEYED.match, texts))  # 1: 2, 3 or 1: [2, 3]
    longer = [text for text in texts if re.search(r"[\s,;|]", text.strip())]
    delimiter = (
        options.separator
        or head.delimiter
        or next((d for d in "\t;|," if 2 * sum(d in text for text in longer) > len(longer)), BLANKS)
    )
    numeric = all(re.fullmatch(r"[\d\s,;|.]*+(#.*)?", text) for text in texts)
    dialect = Dialect(BLANKS if keyed or (numeric and delimiter == "\t") else delimiter)
    comments = Comments(dialect, 0, numeric)
    first = next((number for number, line in head.lines if not MARK.match(line)), 0)

    def lines() -> Iterator[tuple[int, str]]:
        for number, line in chain.from_iterable(block.lines() for block in head.blocks):
            marked = MARK.match(line) and (numeric or number < first)
            if marked or PLAIN_COMMENT.match(line) or number < head.start:
                continue
            if keyed and (match := _KEYED.match(line)):
                line = f"{match[1]} {re.sub(r'[][,;]', ' ', match[2])}"
            yield number, comments.cut_from(line)

    return rows_of(lines(), dialect)


def adjacency_list(head: Head, options: ReadOptions) -> Table:
    rows: Iterator[Row] = islice(node_rows(head, options), options.header == "yes", None)
    if any(re.search(r"\s\{.*\}$", line[:1000]) for _, line in head.lines[:100]):
        rows = _joined(rows)
    nodes: list[str] = []
    stated = Stated(ends=True, nodes=[nodes])
    first = list(islice(rows, 1))
    if options.header == "auto" and first and re.fullmatch(r"\d{1,18}\s+\d{1,18}", first[0].text):
        stated.first_row = first.pop()

    def arcs() -> Iterator[Row]:
        for line, (node, *targets), _ in chain(first, rows):
            if not any(targets):
                nodes.append(node)
            yield from (Row(line, [node, target]) for target in targets if target)

    return Table.of_rows("an adjacency list", ["", ""], arcs(), stated=stated)


def _joined(rows: Iterator[Row]) -> Iterator[Row]:
    """NetworkX's multi-line form: a node and its degree, then a line for each target."""
    for row in rows:
        degree = row.cells[-1]
        if len(row.cells) == 2 and notation.is_digits(degree) and len(degree) < 10:
            targets = [target.cells[0] for target in islice(rows, int(degree))]
            if len(targets) == int(degree):
                yield row._replace(cells=[row.cells[0], *targets], text="")
                continue
        raise InputError(
            f"line {row.line} should hold a node and the number of lines that follow for it, not "
            f"{shown(row.text)}. If each line is one arc, leave out {option('input_format')}."
        )


def refuse_metis(head: Head) -> None:
    """Below its counts, line i lists the neighbours of node i, and each of them lists i."""
    rows = [(number, line.split()) for number, line in head.lines if not MARK.match(line)]
    counts = r"\d{1,9} \d{1,12}( [01]{1,3}( \d)?)?"
    if len(rows) < 3 or not re.fullmatch(counts, " ".join(rows[0][1])):
        return
    top, (nodes, _, *flags) = rows[0]
    comments = [number for number, line in head.lines if MARK.match(line)]
    sized, weighted, edge_weights = map(int, "".join(flags[:1]).zfill(3))
    neighbours = slice(sized + weighted * int("".join(flags[1:]) or 1), None, 1 + edge_weights)
    lists = {
        str(number - top - sum(top < at < number for at in comments)): set(cells[neighbours])
        for number, cells in rows[1:]
    }
    links = [(node, other) for node, others in lists.items() for other in others if other in lists]
    mutual = len(links) > 1 and all(node in lists[other] and node != other for node, other in links)
    known = not head.whole or all(others <= lists.keys() for others in lists.values())
    if mutual and known and max(map(int, lists)) <= int(nodes):
        raise InputError(
            "it is a METIS graph, whose lines list neighbours without naming their own node. Save "
            f"it as an edge list. {FORMATS}"
        )
