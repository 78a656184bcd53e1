"""The nodes and edges of a document, gathered with their attributes and handed on as a table."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from imin_core.errors import InputError, did_you_mean, option
from imin_core.reading import size_limits
from imin_core.reading.headings import measure_of
from imin_core.reading.measures import WEIGHT
from imin_core.reading.phrases import counted, listed, shown
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.table import Row, Stated, Table
from imin_core.reading.unpack.text import Block

_NAMES = ("label", "name")


class _Edge(NamedTuple):
    line: int
    tail: str
    head: str
    direction: str  # The document's own word, or "".
    values: Sequence[tuple[str, str]]


class Document:
    """Edges name nodes by id; an attribute may hold a better label for each."""

    def __init__(self, options: ReadOptions) -> None:
        self.nodes: dict[str, None] = {}
        self.edges: list[_Edge] = []
        self.defaults: dict[str, str] = {}  # For edges without the attribute, in lower case.
        self.remarks: list[str] = []
        self._options = options
        # For each attribute of nodes, in lower case: its values, if it may hold their names.
        self._names: dict[str, dict[str, str]] = {}
        self._headings: dict[str, str] = {}  # Of the attributes of edges, by their lower case.

    def add_node(self, node: str, values: Mapping[str, str]) -> None:
        self.nodes[node] = None
        for name, value in values.items():
            names = self._names.setdefault(key := name.casefold(), {})
            if value and key in (*_NAMES, self._options.label_attribute.casefold()):
                names[node] = value

    def add_edge(
        self, line: int, tail: str, head: str, direction: str, values: Mapping[str, str]
    ) -> None:
        size_limits.check_size(len(self.nodes), len(self.edges))
        kept = tuple((self.attribute(name), value) for name, value in values.items())
        self.edges.append(_Edge(line, tail, head, sys.intern(direction), kept))

    def weigh_by_default(self) -> None:
        """An edge without a weight weighs 1, if any has one or the user asks for them."""
        self.defaults["weight"] = "1"
        if {"weight", "3"} & {name.casefold() for name in self._options.column_names}:
            self.attribute("weight")

    def attribute(self, name: str) -> str:
        """Give an attribute of edges a column, if it has none yet, and return its key."""
        if (key := sys.intern(name.casefold())) not in self._headings:
            if len(self._headings) == size_limits.COLUMNS:
                size_limits.refuse("it", size_limits.COLUMNS, "attributes", "Export fewer.")
            self._headings[key] = name
        return key

    def table(self, format: str, unit: str, *, named_by: Sequence[str] = ()) -> Table:
        """`named_by` are the attributes that the format keeps labels in, the first by choice."""
        label, keys = self._labels(named_by), list(self._headings)
        says = any(edge.direction for edge in self.edges)
        nodes = [label.get(node, node) for node in self.nodes]
        stated = Stated(ends=True, nodes=[nodes], distinct_nodes=bool(nodes))
        if "value" in keys and not any(measure_of(key) is WEIGHT for key in keys):
            stated.numbers[WEIGHT] = 2 + keys.index("value")  # As GML and D3 call it.
        stated.direction_column = 2 + len(keys) if says else None

        def rows() -> Iterator[Row]:
            for line, tail, head, direction, given in self.edges:
                values = self.defaults | dict(given)
                cells = [label.get(tail, tail), label.get(head, head)]
                cells += (values.get(key, "") for key in keys)
                yield Row(line, cells + [direction] * says)

        headings = ["source", "target", *self._headings.values()] + ["(direction)"] * says
        table = Table.of_rows(format, headings, rows(), stated=stated, unit=unit)
        table.remarks, table.has_node_attributes = self.remarks, True
        return table

    def _labels(self, named_by: Sequence[str]) -> dict[str, str]:
        """The nodes that do not go by their ids, with their labels."""
        asked = self._options.label_attribute
        if asked and asked.casefold() not in (*self._names, "id"):
            known = ["id", *self._names]
            raise InputError(
                f"no node has the attribute {shown(asked)} ({option('label_attribute')}); they "
                f"have {listed(known)}.{did_you_mean(asked, known)}"
            )
        names: dict[str, str] = {}
        for key in [asked.casefold()] if asked else reversed(named_by):
            names |= self._names.get(key, {})
        if not any(node != name for node, name in names.items()):
            self.remarks += islice(self._other_names(), not asked)
            return {}
        nodes = {*self.nodes, *(end for edge in self.edges for end in (edge.tail, edge.head))}
        uses = Counter([*names.values(), *(nodes - names.keys())])
        if twice := [name for name, count in uses.items() if count > 1]:
            if asked:
                raise InputError(
                    f"several nodes have {shown(twice[0])} as their {shown(asked)}, so they would "
                    f"merge. Rename them, or leave out {option('label_attribute')}."
                )
            self.remarks.append(f"Nodes go by their ids, as several are named {shown(twice[0])}.")
            return {}
        if not asked:
            self.remarks.append("Nodes go by their names, not by the file's own ids.")
        elif unnamed := len(nodes) - len(names):
            self.remarks.append(
                f"Kept the id of {counted(unnamed, 'node')} without a {shown(asked)}."
            )
        return names

    def _other_names(self) -> Iterator[str]:
        return (
            f"Nodes go by their ids, such as {shown(node)}. To use their names, such as "
            f"{shown(name)}, give {option('label_attribute', key)}."
            for key in _NAMES
            for node, name in self._names.get(key, {}).items()
            if node != name
        )


def whole_text(blocks: Iterator[Block]) -> str:
    parts, size = [], 0
    for block in blocks:
        parts.append(block.data)
        if (size := size + len(block.data)) > size_limits.DOCUMENT_BYTES:
            size_limits.refuse_document()
    return b"".join(parts).decode()
