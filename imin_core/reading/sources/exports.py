"""Know imin's own exports, whose labels and weights were settled when they were first read."""

from itertools import pairwise

from imin_core.graphs.spreadsheet import unguarded
from imin_core.reading.table import Table

NETWORK_NAME = "Exported by imin"  # Of the graph in GEXF and GraphML.


def is_exported_table(table: Table) -> bool:
    """By its exact headings, and by the order of its arcs, which is that of a stored graph."""
    headings = table.headings
    if headings[:2] != ["source", "target"] or "type" not in headings[-2:]:
        return False
    arcs = [
        [(len(label), label) for label in (unguarded(cell).encode() for cell in row.cells[:2])]
        for row in table.sample
        if row.cell(0) != row.cell(1)
    ]
    in_order = all(one <= other for one, other in pairwise(arcs))
    return in_order and {*table.column(headings.index("type"))} == {"directed"}
