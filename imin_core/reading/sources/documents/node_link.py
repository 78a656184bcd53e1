"""Node-link JSON, as NetworkX, D3, Cytoscape and graphology write it."""

import json
from collections.abc import Iterator
from typing import Any

from imin_core.errors import InputError
from imin_core.reading.phrases import FORMATS, listed
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.documents.document import Document, whole_text
from imin_core.reading.table import Table
from imin_core.reading.unpack.text import Block

Item = dict[str, Any]


def read_json(blocks: Iterator[Block], options: ReadOptions) -> Table:
    text = whole_text(blocks)
    try:
        return _table(json.loads(text), Document(options))
    except json.JSONDecodeError as error:
        several = error.msg == "Extra data"
        raise InputError(
            f"it {'holds several JSON values' if several else 'is not valid JSON, or ends early'} "
            f"(line {error.lineno}). Export it again, as one object with 'nodes' and 'links'."
        ) from None
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(
            "it is JSON, but not one object with 'nodes' and with 'links' or 'edges' that each "
            f"have a 'source' and a 'target'. {FORMATS}"
        ) from None


def _table(data: Any, document: Document) -> Table:
    data = {"elements": data} if isinstance(data, list) else data
    data = data["graph"] | data if isinstance(data.get("graph"), dict) else data
    nodes, links = _nodes_and_links(data)
    # D3's links may hold a node's position, its name, or the node itself.
    ends = [link.pop(end, None) for link in links for end in ("source", "target")]
    positions = all(isinstance(end, int) and 0 <= end < len(nodes) for end in ends)
    numbered = positions and not any("id" in node or "key" in node for node in nodes)
    ids = [str(index) if numbered else _id_of(node) for index, node in enumerate(nodes)]
    by_position = positions and not set(map(str, ends)) <= set(ids)
    ends = [ids[end] if by_position else _id_of(end) for end in ends]
    for node, values in zip(ids, nodes, strict=True):
        document.add_node(node, _texts(values))
    directed = data.get("directed", data.get("options", {}).get("type"))
    for index, link in enumerate(links):
        own = False if link.pop("undirected", False) else link.pop("directed", directed)
        said = "" if own is None else str(own)
        document.add_edge(index + 1, ends[2 * index], ends[2 * index + 1], said, _texts(link))
    if nodes and (unlisted := set(ends) - {"", *ids}):
        document.remarks.append(
            f"Links name nodes that are not listed: {listed(sorted(unlisted))}."
        )
    return document.table("node-link JSON", "link", named_by=("name", "label") if numbered else ())


def _nodes_and_links(data: Item) -> tuple[list[Item], list[Item]]:
    lists = data.get("elements", data)
    if isinstance(lists, list):  # Cytoscape may mix the two.
        items = list(map(_flat, lists))
        nodes = [item for item in items if "id" in item and "source" not in item]
        links = [item for item in items if "id" not in item or "source" in item]
    else:
        nodes = list(map(_flat, lists.get("nodes", [])))
        links = list(map(_flat, lists["links" if "links" in lists else "edges"]))
    if (links or isinstance(lists, list)) and not any("source" in link for link in links):
        raise LookupError
    return nodes, links


def _flat(item: Any) -> Item:
    """Cytoscape keeps an item's fields under `data`, and graphology under `attributes`."""
    if not isinstance(item, dict):
        return {"id": item}
    nested = [key for key in ("data", "attributes") if isinstance(item.get(key), dict)]
    inner = {name: value for key in nested for name, value in item[key].items()}
    return inner | {name: value for name, value in item.items() if name not in nested}


def _id_of(node: Any) -> str:
    if isinstance(node, dict):
        node = next((node[key] for key in ("id", "key", "name", "index") if key in node), None)
    return "" if node is None else str(tuple(node) if isinstance(node, list) else node)


def _texts(values: Item) -> dict[str, str]:
    return {name: str(value) for name, value in values.items() if value is not None}
