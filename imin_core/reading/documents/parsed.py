"""GML and node-link JSON, which NetworkX parses whole."""

import json
import re
from collections.abc import Iterator
from typing import Any

from imin_core.errors import InputError, option
from imin_core.reading import size_limits
from imin_core.reading.documents.document import Document
from imin_core.reading.file_contents import FileContents
from imin_core.reading.phrases import FORMATS, cause, listed
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.unpack.text import Block

_GML_TOKENS = re.compile(
    r'("[^"]*+")|(?<=\s)(?:(\d++)(?=[eE][+-]?\d)|([+-]?(?:NaN|nan|Inf|inf))(?=[\s\]]))'
)


def _whole(blocks: Iterator[Block]) -> str:
    parts, size = [], 0
    for block in blocks:
        parts.append(block.data)
        if (size := size + len(block.data)) > size_limits.DOCUMENT_BYTES:
            size_limits.refuse_document()
    return b"".join(parts).decode()


def _document(graph: Any, options: ReadOptions) -> Document:
    def texts(values: dict[str, Any]) -> dict[str, str]:
        return {name: str(value) for name, value in values.items() if value is not None}

    document = Document(options)
    for node, values in graph.nodes(data=True):
        if node != "":  # The missing end of an edge.
            document.add_node(str(node), texts(values))
    for number, (tail, head, values) in enumerate(graph.edges(data=True), start=1):
        document.add(str(tail), str(head), not graph.is_directed(), number, texts(values))
    return document


def read_gml(blocks: Iterator[Block], options: ReadOptions) -> FileContents:
    import networkx as nx

    # NetworkX refuses repeated edges unless the file says that it has them.
    text = re.sub(r"(?m)^\s*+multigraph\s++\d", "", _whole(blocks))
    text = re.sub(r'("[^"]*+"|#.*)|\bgraph\s*+\[', lambda m: m[1] or f"{m[0]} multigraph 1 ", text)
    # igraph writes 1e-05, which it would read as 1, and NaN and Inf, which it knows in capitals.
    text = _GML_TOKENS.sub(lambda m: m[1] or (f"{m[2]}.0" if m[2] else m[3].upper()), text)
    try:
        graph = nx.parse_gml(text, label="id")
    except MemoryError:
        raise
    except Exception as error:  # Its parser lets many kinds of error through.
        bare = re.sub(r'"[^"]*+"', "", text)
        fault = "ends early" if bare.count("[") > bare.count("]") else "could not be parsed"
        raise InputError(
            f"this GML {fault} ({cause(error)}). Export or download it again."
        ) from None
    return _document(graph, options).findings("GML", "edge", named_by=("label", "name"))


def read_json(blocks: Iterator[Block], options: ReadOptions) -> FileContents:
    """Node-link JSON, as NetworkX, D3 and Cytoscape write it."""
    import networkx as nx

    try:
        nodes, links, directed = _nodes_and_links(json.loads(_whole(blocks)))
        numbered = _give_ids(nodes, links)
        graph = nx.node_link_graph(
            {"nodes": nodes, "edges": links}, directed is not False, edges="edges"
        )
    except json.JSONDecodeError as error:
        fault = (
            "is not valid JSON, or ends early"
            if error.msg != "Extra data"
            else "holds several JSON values"
        )
        raise InputError(
            f"it {fault} (line {error.lineno}). Export it again, as one object with 'nodes' and "
            "'links'."
        ) from None
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(
            "it is JSON, but not one object with 'nodes' and with 'links' or 'edges' that each "
            f"have a 'source' and a 'target'. {FORMATS}"
        ) from None
    document = _document(graph, options)
    if nodes and (unlisted := document.nodes.keys() - {node["id"] for node in nodes}):
        document.notes.append(f"Links name nodes that are not listed: {listed(sorted(unlisted))}.")
    if directed is None and not options.undirected:
        document.notes.append(
            "The file does not say whether it is directed, so links run from source to target. If "
            f"they run both ways, use {option('undirected', True)}."
        )
    return document.findings(
        "node-link JSON", "link", named_by=("name", "label") if numbered else ()
    )


def _nodes_and_links(data: Any) -> tuple[list[Any], list[Any], bool | None]:
    """Also whether the graph is directed, if the file says."""
    data = {"elements": data} if isinstance(data, list) else data
    lists = data.get("elements", data)
    if isinstance(lists, list):  # Cytoscape may mix the two.
        items = [item.get("data", item) for item in lists]
        nodes = [item for item in items if "id" in item and "source" not in item]
        links = [item for item in items if "id" not in item or "source" in item]
    else:
        nodes, links = lists.get("nodes", []), lists["links" if "links" in lists else "edges"]
        if "elements" in data:
            nodes, links = ([item["data"] for item in items] for items in (nodes, links))
    if links and not any("source" in link for link in links):
        raise LookupError
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    return nodes, links, None if "directed" not in data else bool(data["directed"])


def _give_ids(nodes: list[Any], links: list[Any]) -> bool:
    """Make every link name its nodes by id, as text; True if the ids are only positions.

    D3's links may hold a node's position, its name, or the node itself.
    """

    def text(end: Any) -> str:
        if isinstance(end, dict):
            end = end.get("id", end.get("name", end.get("index")))
        return "" if end is None else str(tuple(end) if isinstance(end, list) else end)

    ends = [link.get(end) for link in links for end in ("source", "target")]
    positions = all(isinstance(end, int) and 0 <= end < len(nodes) for end in ends)
    numbered = positions and not any("id" in node for node in nodes)
    ids = [str(index) if numbered else text(node) for index, node in enumerate(nodes)]
    by_position = positions and not set(map(str, ends)) <= set(ids)
    for node, label in zip(nodes, ids, strict=True):
        node["id"] = label
    for link in links:
        link.pop("key", None)  # Parallel links all count.
        for end in ("source", "target"):
            link[end] = ids[link[end]] if by_position else text(link.get(end))
    return numbered
