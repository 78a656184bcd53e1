"""Pajek's networks and projects."""

import html
import re
from collections.abc import Iterator

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.delimited.fields import Dialect
from imin_core.reading.delimited.sniffing import MARK
from imin_core.reading.documents.document import Document
from imin_core.reading.file_contents import FileContents
from imin_core.reading.phrases import listed, shown
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.unpack.text import Block

# A project keeps these beside its network, each with a *Vertices line of its own.
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(blocks: Iterator[Block], options: ReadOptions) -> FileContents:
    """Ours, as NetworkX's reader misreads files that have both *Arcs and *Edges."""
    third = [
        name for name in ("probability_column", "weight_column") if getattr(options, name) == "3"
    ]
    options = options.model_copy(update=dict.fromkeys(third, "weight"))
    weighted = "weight" in map(str.lower, options.number_columns.values())
    default = {"weight": "1"} if weighted else {}  # As the format has it.
    document, dialect = Document(options), Dialect(BLANKS)
    section, row, vertices = "", 0, None
    relations: dict[str, None] = {}
    relation, aside = "", False
    for number, line in (numbered for block in blocks for numbered in block.lines()):
        if MARK.match(line) or not line.strip():
            continue
        cells = dialect.split(line) or line.split()
        keyword = cells[0].lower()
        aside = keyword in _OTHER_OBJECTS or (aside and keyword != "*network")
        if aside or not (section or keyword.startswith("*")):
            if keyword in _OTHER_OBJECTS or not aside:
                document.notes.append(
                    f"Skipped {'the part from ' * aside}line {number}, {shown(line)}."
                )
            continue
        if keyword.startswith("*"):
            section, row, relation = keyword, 0, " ".join(cells[1:])
            if section == "*vertices":
                if vertices is not None or not re.fullmatch(r"\d{1,18}", "".join(cells[1:2])):
                    raise InputError(
                        f"line {number} should be the only '*Vertices N'. Correct it, or save one "
                        "network on its own."
                    )
                size_limits.check_size(nodes=(vertices := int(cells[1])))
            continue
        if section == "*vertices":
            name = re.sub(r"&#\w+;", lambda code: html.unescape(code[0]), "".join(cells[1:2]))
            document.add_node(cells[0], {"label": name})
            continue
        own = cells.pop(0) if re.fullmatch(r"\d+:", cells[0]) else ""
        relations[own or relation] = None
        both_ways, row = section.startswith("*edges"), row + 1
        if section in ("*arcs", "*edges") and len(cells) > 1:
            edges = [(cells[0], cells[1], "".join(cells[2:3]))]
        elif section in ("*arcslist", "*edgeslist"):
            edges = [(cells[0], target, "") for target in cells[1:]]
        elif section == "*matrix" and len(cells) == vertices:
            entries = enumerate(cells, start=1)
            edges = [(str(row), str(i), cell) for i, cell in entries if notation.number(cell)]
        else:
            raise InputError(
                f"line {number}, {shown(line)}, is no arc of Pajek's section {shown(section)}. "
                "Correct it, or save the network on its own as a .net file."
            )
        for tail, head, weight in edges:
            for end in (tail, head):
                counted = re.fullmatch(r"[1-9]\d{0,17}", end) and int(end) <= (vertices or 0)
                if not counted and end not in document.nodes:
                    raise InputError(
                        f"line {number} names the vertex {shown(end)}, which *Vertices does not "
                        "count. Correct one of them."
                    )
            document.add(tail, head, both_ways, number, {"weight": weight} if weight else default)
    if len(document.nodes) < (vertices or 0):
        size_limits.check_unlisted((vertices or 0) - len({*document.tails, *document.heads}))
        document.nodes |= dict.fromkeys(map(str, range(1, (vertices or 0) + 1)))
    if (
        len(numbered := {re.sub(r"\D*(\d*).*", r"\1", name, count=1): name for name in relations})
        > 1
    ):
        document.notes.append(
            f"The file holds several relations ({listed(numbered.values())}), which were merged. "
            "To study one, save it on its own."
        )
    return document.findings("Pajek", "line", named_by=["label"])
