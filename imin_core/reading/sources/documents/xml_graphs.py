"""GraphML and GEXF, read as they stream by."""

from collections.abc import Iterator
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from imin_core.errors import InputError
from imin_core.reading import notation, size_limits
from imin_core.reading.phrases import cause
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.documents.document import Document
from imin_core.reading.sources.exports import NETWORK_NAME
from imin_core.reading.table import Table

_OF_GEXF_EDGES = ("weight", "timestamp", "start", "end")


class _XmlGraph(ContentHandler):
    """GraphML and GEXF differ in little but the names of their tags."""

    def __init__(self, options: ReadOptions) -> None:
        super().__init__()
        self.document = Document(options)
        self._weights_add_up = options.probability_column.lower() != "weight"
        self.graphs, self.exported = 0, False
        self._open: list[tuple[str, dict[str, str], dict[str, str], int]] = []
        self._keys: dict[tuple[str, str], str] = {}  # GEXF numbers those of nodes and edges apart.
        self._text: list[str] = []
        self._directions = [""]  # For each graph that is open: they may be nested.

    def startElement(self, name: str, attrs: Any) -> None:
        tag, given = name.rpartition(":")[2], dict(attrs.items())
        if len(self._open) > 100:
            size_limits.refuse("the nesting of its tags", 100, "levels", "Export it again.")
        if tag == "hyperedge":
            raise InputError("it holds hyperedges. Export it with plain edges.")
        if tag == "gexf":
            # Gephi leaves out a weight of 1, which is the format's default.
            self.document.weigh_by_default()
            self._directions = ["undirected"]
        elif tag == "graph":
            self.graphs += len(self._open) == 1
            kind = given.get("edgedefault") or given.get("defaultedgetype")
            self._directions.append(kind or self._directions[-1])
        elif tag in ("key", "attribute") and self._open:
            key = given.get("id", "")
            owner = self._open[-1][1].get("class", "") if tag == "attribute" else ""
            self._keys[owner, key] = given.get("attr.name") or given.get("title") or key
        self._text = []
        self._open.append((tag, given, {}, self._locator.getLineNumber()))  # type: ignore[attr-defined]

    def characters(self, content: str) -> None:
        if len(self._text) < 100:
            self._text.append(content)
        if self._open[-1][0] == "NodeLabel":  # yEd's, whose text stands before further tags.
            values = self._open[-1][2]
            values["label"] = values.get("label", "")[: size_limits.LABEL_BYTES] + content

    def endElement(self, name: str) -> None:
        tag, given, values, line = self._open.pop()
        text = "".join(self._text).strip()
        if tag == "graph":
            self._directions.pop()
            self.exported = (given | values).get("name") == NETWORK_NAME
        elif tag == "default" and len(self._open) > 1:
            owner, key = self._open[-2][1].get("class", ""), self._open[-1][1]
            if (owner or key.get("for")) not in ("node", "graph"):
                attribute = self.document.attribute(self._keys.get((owner, key.get("id", "")), ""))
                self.document.defaults[attribute] = text
        elif tag == "data" and self._open:
            key_id = given.get("key", "")
            named = self._keys.get(("", key_id), key_id)
            self._open[-1][2][named] = text or self._open[-1][2].get(named, "")
        elif tag == "attvalue" and len(self._open) > 1:
            owner, key_id = self._open[-2][0], given.get("for", "")
            self._add_value(self._open[-2][2], self._keys.get((owner, key_id), key_id), given)
        elif tag == "NodeLabel" and (text := " ".join(values.get("label", "").split())):
            for _, _, of_node, _ in [opened for opened in self._open if opened[0] == "node"][-1:]:
                of_node.setdefault("label", text)
        elif tag == "node":
            label = {"label": given["label"]} if "label" in given else {}
            self.document.add_node(given.get("id", ""), label | values)
        elif tag == "edge":
            kind = given.get("directed") or given.get("type") or self._directions[-1]
            own = {name: given[name] for name in _OF_GEXF_EDGES if name in given}
            source, target = given.get("source", ""), given.get("target", "")
            self.document.add_edge(line, source, target, kind, own | values)

    def _add_value(self, values: dict[str, str], name: str, attvalue: dict[str, str]) -> None:
        """A dynamic attribute has a value for each period. Only weights add up to one number."""
        given = [*filter(None, [values.get(name)]), attvalue.get("value", "")]
        numbers = [notation.number(text) for text in given]
        if (
            len(given) > 1
            and name.lower() == "weight"
            and self._weights_add_up
            and None not in numbers
        ):
            given = [repr(sum(filter(None, numbers)))]
        values[name] = ", then ".join(given)[: size_limits.LABEL_BYTES + 1]


def read_xml(chunks: Iterator[bytes], format: str, options: ReadOptions) -> Table:
    from xml.sax.expatreader import ExpatLocator

    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    graph = _XmlGraph(options)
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
    except SAXParseException as error:
        raise InputError(
            f"this {format} is damaged or ends early (line {error.getLineNumber()}: "
            f"{error.getMessage()}). Export or download it again."
        ) from None
    except (LookupError, ValueError) as error:
        raise InputError(
            f"this {format} could not be parsed ({cause(error)}). Save it as UTF-8."
        ) from None
    if graph.graphs > 1:
        raise InputError(f"it holds {graph.graphs} graphs. Export the one to study on its own.")
    # igraph numbers its nodes n0, n1, ... and keeps their labels as "name".
    numbered = all(node == f"n{index}" for index, node in enumerate(graph.document.nodes))
    table = graph.document.table(
        format, "line", named_by=["name"] * (numbered and not graph.exported)
    )
    table.stated.exported = graph.exported
    return table
