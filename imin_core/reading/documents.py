"""Formats that list nodes and edges with attributes: GraphML, GEXF, GML and Pajek."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXException
from xml.sax.handler import ContentHandler

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from imin_core.errors import InputError, did_you_mean, option
from imin_core.reading import arrow, notation, size_limits
from imin_core.reading.collector import Collector
from imin_core.reading.delimited.fields import Dialect
from imin_core.reading.delimited.sniffing import MARK
from imin_core.reading.findings import Findings
from imin_core.reading.measures import Measure
from imin_core.reading.phrases import cause, listed, shown
from imin_core.reading.read_options import BLANKS, ReadOptions
from imin_core.reading.unpack.text import Block


@dataclass
class _Document:
    """Edges name nodes by id; `names` may hold a better label for each."""

    options: ReadOptions
    names: dict[str, str] = field(default_factory=dict)
    tails: list[str] = field(default_factory=list)
    heads: list[str] = field(default_factory=list)
    both_ways: list[bool] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    values: defaultdict[Measure, list[str]] = field(default_factory=lambda: defaultdict(list))
    attributes: dict[str, None] = field(default_factory=dict)

    def add(self, tail: str, head: str, both_ways: bool, at: int, values: dict[str, str]) -> None:
        size_limits.check_size(len(self.names), len(self.tails))
        self.tails.append(tail)
        self.heads.append(head)
        self.both_ways.append(both_ways)
        self.positions.append(at)
        self.attributes.update(dict.fromkeys(values))
        for measure, wanted in self.options.number_columns.items():
            found = (text for name, text in values.items() if name.casefold() == wanted.casefold())
            self.values[measure].append(next(found, ""))

    def findings(self, format: str, unit: str, *, use_names: bool) -> Findings:
        if self.options.columns:
            raise InputError(
                f"{format} has no columns. Use {option('reverse', True)} instead of "
                f"{option('columns')}."
            )
        arcs = Collector(self.options, unit)
        label = self._labels(arcs.notes) if use_names else {}
        asked = self.options.number_columns
        titles = {measure: f"the attribute {shown(name)}" for measure, name in asked.items()}
        numbers = {measure: self._numbers(measure, titles[measure], unit) for measure in asked}
        tails, heads, nodes = (
            [label.get(node, node) for node in ids] for ids in (self.tails, self.heads, self.names)
        )
        arcs.add(tails, heads, self.positions, numbers, np.array(self.both_ways, np.bool_))
        arcs.add_nodes(nodes)
        taken = {name.casefold() for name in asked.values()}
        left_out = [name for name in self.attributes if name.casefold() not in taken]
        others = tuple(f"the attribute {shown(name)}" for name in left_out[:20])
        countlike = next((name for name in left_out if name.lower() in ("weight", "value")), "")
        return Findings(format, arcs, numbers=titles, left_out=others, countlike=countlike)

    def _numbers(self, measure: Measure, title: str, unit: str) -> NDArray[np.float64]:
        wanted, known = self.options.number_columns[measure], list(self.attributes)
        if wanted.casefold() not in map(str.casefold, known):
            raise InputError(
                f"no edge has the attribute {shown(wanted)} "
                f"({self.options.column_option(measure)}); they have "
                f"{listed(known) or 'none'}.{did_you_mean(wanted, known)}"
            )
        values = pa.array(self.values[measure], pa.string())
        return arrow.as_numbers(values, measure, title, lambda row: f"{unit} {self.positions[row]}")

    def _labels(self, notes: list[str]) -> dict[str, str]:
        labels = {node: name or node for node, name in self.names.items()}
        unlisted = {*self.tails, *self.heads} - labels.keys()
        if twice := [n for n, uses in Counter([*labels.values(), *unlisted]).items() if uses > 1]:
            notes.append(f"Nodes go by their ids, as several are named {shown(twice[0])}.")
            return {}
        if any(node != label for node, label in labels.items()):
            notes.append("Nodes go by their names, not by the file's own ids.")
        return labels


class _XmlGraph(ContentHandler):
    """GraphML and GEXF differ in little but the names of their tags."""

    def __init__(self, document: _Document) -> None:
        super().__init__()
        self.document = document
        self.graphs = 0
        self._open: list[tuple[str, dict[str, str], dict[str, str], int]] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        self._text: list[str] = []
        self._undirected = False

    def startElement(self, name: str, attrs: Any) -> None:
        tag, given = name.rpartition(":")[2], dict(attrs.items())
        if len(self._open) > 100:
            size_limits.refuse("the nesting of its tags", 100, "levels", "Export it again.")
        if tag == "hyperedge":
            raise InputError("it holds hyperedges. Export it with plain edges.")
        if tag == "graph" and len(self._open) == 1:
            self.graphs += 1
            default = "undirected" if self._open[0][0] == "gexf" else "directed"
            kind = given.get("edgedefault") or given.get("defaultedgetype", default)
            self._undirected = kind != "directed"
        elif tag == "key" or (tag == "attribute" and self._open[-1][1].get("class") == "edge"):
            key = given.get("id", "")
            self._keys[key] = given.get("attr.name") or given.get("title") or key
        self._text = []
        self._open.append((tag, given, {}, self._locator.getLineNumber()))  # type: ignore[attr-defined]

    def characters(self, content: str) -> None:
        if len(self._text) < 100:
            self._text.append(content)

    def endElement(self, name: str) -> None:
        tag, given, values, line = self._open.pop()
        text = "".join(self._text).strip()
        if (
            tag == "default"
            and self._open
            and self._open[-1][1].get("for") not in ("node", "graph")
        ):
            if (key := self._open[-1][1].get("id", "")) in self._keys:
                self._defaults[self._keys[key]] = text
        elif tag == "data" and self._open:
            key = given.get("key", "")
            self._open[-1][2][self._keys.get(key, key)] = text
        elif tag == "attvalue" and len(self._open) > 1:
            key = given.get("for", "")
            self._open[-2][2][self._keys.get(key, key)] = given.get("value", "")
        elif tag == "node":
            self.document.names[given.get("id", "")] = values.get("name", "")
        elif tag == "edge":
            kind = given.get("directed") or given.get("type")
            both_ways = kind in ("false", "0", "undirected", "mutual") if kind else self._undirected
            weight = {"weight": given["weight"]} if "weight" in given else {}
            source, target = given.get("source", ""), given.get("target", "")
            self.document.add(source, target, both_ways, line, self._defaults | weight | values)


def read_xml(chunks: Iterator[bytes], format: str, options: ReadOptions) -> Findings:
    from xml.sax.expatreader import ExpatLocator

    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    graph = _XmlGraph(_Document(options))
    parser = create_parser()
    parser.setContentHandler(graph)
    graph.setDocumentLocator(ExpatLocator(parser))
    try:
        untagged = 0
        for chunk in chunks:
            untagged = 0 if b"<" in chunk else untagged + len(chunk)
            if untagged > size_limits.LINE_BYTES:
                size_limits.refuse(
                    "one of its tags", size_limits.LINE_BYTES, "bytes", "Export it again."
                )
            parser.feed(chunk)
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"this {format} declares entities or refers to other files, which are never "
            "expanded. Remove its DOCTYPE."
        ) from None
    except InputError:
        raise
    except (SAXException, LookupError, ValueError) as error:
        reason = re.sub(r"^<unknown>:(\d+):\d+", r"line \1", cause(error))
        raise InputError(
            f"this {format} is damaged or ends early ({reason}). Export or download it again."
        ) from None
    if graph.graphs > 1:
        raise InputError(f"it holds {graph.graphs} graphs. Export the one to study on its own.")
    # igraph numbers its nodes n0, n1, ... and keeps their labels as "name".
    numbered = all(node == f"n{index}" for index, node in enumerate(graph.document.names))
    return graph.document.findings(format, "line", use_names=numbered)


def read_gml(blocks: Iterator[Block], options: ReadOptions) -> Findings:
    import networkx as nx

    parts, size = [], 0
    for block in blocks:
        parts.append(block.data)
        if (size := size + len(block.data)) > size_limits.DOCUMENT_BYTES:
            size_limits.refuse_document()
    # NetworkX refuses repeated edges unless the file says that it has them.
    text = re.sub(r"(?m)^\s*+multigraph\s++\d", "", b"".join(parts).decode())
    text = re.sub(r"(?m)((?:^|\s)graph\s*+\[)", r"\1 multigraph 1 ", text, count=1)
    # It would also read 1e-05, as igraph writes it, as 1.
    text = re.sub(r'("[^"]*+")|(?<=\s)(\d++)(?=[eE][+-]?\d)', lambda m: m[1] or f"{m[2]}.0", text)
    try:
        graph = nx.parse_gml(text, label="id")
    except MemoryError:
        raise
    except Exception as error:  # Its parser lets many kinds of error through.
        raise InputError(
            f"this GML is damaged or ends early ({cause(error)}). Export or download it again."
        ) from None
    document = _Document(options)
    for node, values in graph.nodes(data=True):
        document.names[str(node)] = str(values.get("label", values.get("name", "")))
    for number, (tail, head, values) in enumerate(graph.edges(data=True), start=1):
        texts = {name: str(value) for name, value in values.items()}
        document.add(str(tail), str(head), not graph.is_directed(), number, texts)
    return document.findings("GML", "edge", use_names=True)


def read_pajek(blocks: Iterator[Block], options: ReadOptions) -> Findings:
    """Ours, as NetworkX's reader misreads files that have both *Arcs and *Edges."""
    third = [
        name for name in ("probability_column", "weight_column") if getattr(options, name) == "3"
    ]
    options = options.model_copy(update=dict.fromkeys(third, "weight"))
    document, dialect = _Document(options), Dialect(BLANKS)
    section, row, vertices = "", 0, None
    for number, line in (numbered for block in blocks for numbered in block.lines()):
        if MARK.match(line) or not line.strip():
            continue
        cells = dialect.split(line) or line.split()
        if cells[0].startswith("*"):
            section, row = cells[0].lower(), 0
            if section == "*vertices":
                if vertices is not None or not re.fullmatch(r"\d{1,18}", "".join(cells[1:2])):
                    raise InputError(f"line {number} should be the only '*Vertices N'. Correct it.")
                size_limits.check_size(nodes=(vertices := int(cells[1])))
            continue
        if section == "*vertices":
            document.names[cells[0]] = "".join(cells[1:2])
            continue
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
                if not counted and end not in document.names:
                    raise InputError(
                        f"line {number} names the vertex {shown(end)}, which *Vertices does not "
                        "count. Correct one of them."
                    )
            document.add(tail, head, both_ways, number, {"weight": weight} if weight else {})
    if len(document.names) < (vertices or 0):
        size_limits.check_unlisted((vertices or 0) - len({*document.tails, *document.heads}))
        document.names = dict.fromkeys(map(str, range(1, (vertices or 0) + 1)), "") | document.names
    return document.findings("Pajek", "line", use_names=True)
