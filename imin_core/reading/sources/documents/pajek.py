"""Pajek's networks and projects."""

import html
import re
from collections.abc import Iterator

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.phrases import listed, shown
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.sources.documents.document import Document
from imin_core.reading.sources.text.fields import Dialect
from imin_core.reading.sources.text.sniffing import MARK
from imin_core.reading.table import Row, Table
from imin_core.reading.unpack.text import Block

# A project keeps these beside its network, each with a *Vertices line of its own.
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(blocks: Iterator[Block], options: ReadOptions) -> Table:
    """Ours, as NetworkX's reader misreads files that have both *Arcs and *Edges."""
    document = Document(options)
    document.weigh_by_default()
    section, relation, vertices, matrix_row = "", "", None, 0
    relations: dict[str, str] = {}
    for row in _network_rows(blocks, document.remarks):
        number, cells, _ = row
        if cells[0].startswith("*"):
            section, relation, matrix_row = cells[0].lower(), " ".join(cells[1:]), 0
            if section == "*vertices":
                vertices = _count_of(row, first=vertices is None)
        elif section == "*vertices":
            name = re.sub(r"&#\w+;", lambda code: html.unescape(code[0]), row.cell(1))
            document.add_node(cells[0], {"label": name})
        else:
            own = cells.pop(0) if re.fullmatch(r"\d+:", cells[0]) else relation
            relations[re.sub(r"\D*(\d*).*", r"\1", own, count=1)] = own
            matrix_row += 1
            for tail, head, weight in _edges_of(row, section, matrix_row, vertices or 0):
                for end in (tail, head):
                    counted = re.fullmatch(r"[1-9]\d{0,17}", end) and int(end) <= (vertices or 0)
                    if not counted and end not in document.nodes:
                        raise InputError(
                            f"line {number} names the vertex {shown(end)}, which *Vertices does "
                            "not count. Correct one of them."
                        )
                kind = "undirected" if section.startswith("*edges") else "directed"
                document.add_edge(number, tail, head, kind, {"weight": weight} if weight else {})
    if len(document.nodes) < (vertices := vertices or 0):
        named = {end for edge in document.edges for end in (edge.tail, edge.head)}
        size_limits.check_unlisted(vertices - len(named))
        document.nodes |= dict.fromkeys(map(str, range(1, vertices + 1)))
    if len(relations) > 1:
        document.remarks.append(
            f"The arcs are those of all its relations: {listed(relations.values())}."
        )
    return document.table("Pajek", "line", named_by=["label"])


def _network_rows(blocks: Iterator[Block], remarks: list[str]) -> Iterator[Row]:
    """Leave out comments, a title, and the other parts of a project."""
    dialect, begun, aside = Dialect(BLANKS), False, False
    for number, line in (numbered for block in blocks for numbered in block.lines()):
        if MARK.match(line) or not line.strip():
            continue
        cells = dialect.split(line) or line.split()
        keyword = cells[0].lower()
        begun = begun or keyword.startswith("*")
        aside = keyword in _OTHER_OBJECTS or (aside and keyword != "*network")
        if keyword in _OTHER_OBJECTS or not begun:
            remarks.append(f"Skipped {'the part from ' * aside}line {number}, {shown(line)}.")
        elif not aside:
            yield Row(number, cells, line)


def _count_of(row: Row, first: bool) -> int:
    if not first or not re.fullmatch(r"\d{1,18}", row.cell(1)):
        raise InputError(
            f"line {row.line} should be the only '*Vertices N'. Correct it, or save one network "
            "on its own."
        )
    if notation.is_digits(row.cell(2)):
        raise InputError(
            f"line {row.line} declares a two-mode network, such as people by events. Project it "
            "onto its people, or save it with one kind of vertex."
        )
    size_limits.check_size(nodes=int(row.cells[1]))
    return int(row.cells[1])


def _edges_of(row: Row, section: str, matrix_row: int, vertices: int) -> list[tuple[str, str, str]]:
    """Each with its weight, or "". A line may go on with words for its colour and shape."""
    cells = row.cells
    if section in ("*arcs", "*edges") and len(cells) > 1:
        return [(cells[0], cells[1], "" if row.cell(2).isalpha() else row.cell(2))]
    if section in ("*arcslist", "*edgeslist"):
        return [(cells[0], target, "") for target in cells[1:]]
    if section == "*matrix" and len(cells) == vertices:
        entries = enumerate(cells, start=1)
        return [
            (str(matrix_row), str(i), cell) for i, cell in entries if notation.number(cell) != 0
        ]
    raise InputError(
        f"line {row.line}, {shown(row.text)}, is no arc of Pajek's section {shown(section)}. "
        "Correct it, or save the network on its own as a .net file."
    )
