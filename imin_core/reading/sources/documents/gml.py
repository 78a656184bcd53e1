"""GML. NetworkX's reader refuses repeated edges, and loses the direction of single ones."""

import html
import re
from collections.abc import Iterator

from imin_core.errors import InputError
from imin_core.reading.phrases import shown
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.documents.document import Document, whole_text
from imin_core.reading.table import Table
from imin_core.reading.unpack.text import Block

# A key with its value or its opening bracket, a closing bracket, a comment, or anything else.
_ITEM = re.compile(r'([A-Za-z_][\w.]*+)\s*+("[^"]*+"|\[|[^\s\[\]"]++)|(\])|#.*|(\S)')


def read_gml(blocks: Iterator[Block], options: ReadOptions) -> Table:
    document = Document(options)
    graphs = []
    edges = []
    for path, line, values in _lists(whole_text(blocks)):
        if path == ["graph"]:
            graphs.append(values)
        elif path == ["graph", "edge"]:
            edges.append((line, values))
        elif path == ["graph", "node"]:
            if (node := values.pop("id", "")) in document.nodes or not node:
                raise InputError(f"the node on line {line} has no id of its own. Give it one.")
            document.add_node(node, values)
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} graphs. Export the one to study on its own.")
    for line, values in edges:
        tail, head = values.pop("source", ""), values.pop("target", "")
        if unknown := [end for end in (tail, head) if end and end not in document.nodes]:
            raise InputError(
                f"line {line} names the node {shown(unknown[0])}, which is not listed. Add it."
            )
        directed = values.pop("directed", graphs[0].get("directed", "0"))
        document.add_edge(line, tail, head, directed, values)
    return document.table("GML", "line", named_by=("label", "name"))


def _lists(text: str) -> Iterator[tuple[list[str], int, dict[str, str]]]:
    """Each list as it closes: the keys that lead to it, its line, and its plain values."""
    path: list[str] = []
    opened: list[tuple[int, dict[str, str]]] = [(1, {})]
    line, at = 1, 0
    for item in _ITEM.finditer(text):
        key, value, closing, other = item.groups()
        line, at = line + text.count("\n", at, item.start()), item.start()
        if (other and "]" in text[at:]) or (closing and not path):
            raise InputError(f"this GML is damaged on line {line}. Export or download it again.")
        if other:
            break
        if closing:
            yield path, *opened.pop()
            path.pop()
        elif value == "[":
            path.append(key)
            opened.append((line, {}))
        elif key:
            entities = re.sub(r"&#?\w+;", lambda code: html.unescape(code[0]), value)
            opened[-1][1][key] = entities.removeprefix('"').removesuffix('"')
    if path:
        raise InputError("this GML ends early. Export or download it again.")
