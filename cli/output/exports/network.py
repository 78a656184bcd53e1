"""A whole network as GEXF or GraphML, for Gephi and NetworkX."""

import re
from collections.abc import Iterable
from typing import Any, BinaryIO

import networkx as nx

from cli.output.render import Row, note
from imin_core.errors import InputError
from imin_core.reading.sources.exports import NETWORK_NAME
from imin_core.wording.figures import printable

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_network(nodes: Iterable[Row], arcs: Iterable[Row], ending: str, file: BinaryIO) -> None:
    """A node's id is its label. The other fields of the rows become attributes."""
    network, ids, respelt = nx.DiGraph(name=NETWORK_NAME), {}, False
    for row in nodes:
        fields = {key: _for_xml(value) for key, value in row.items() if value is not None}
        respelt = respelt or any(value != row[key] for key, value in fields.items())
        node = ids[row["label"]] = fields.pop("id")
        del fields["label"]
        if node in network:
            raise InputError(
                f"XML cannot hold control characters, and without them two accounts would both be "
                f"{node!r}. Export --what nodes and --what arcs as JSON."
            )
        network.add_node(node, **fields)
    for row in arcs:
        fields = {key: value for key, value in row.items() if key != "type"}  # The format says it.
        network.add_edge(ids[fields.pop("source")], ids[fields.pop("target")], **fields)
    {"gexf": nx.write_gexf, "graphml": nx.write_graphml}[ending](network, file)
    if respelt:
        note("XML cannot hold control characters, so they are spelt out, as in \\x1b.")


def _for_xml(value: Any) -> Any:
    return _NOT_IN_XML.sub(lambda c: printable(c[0]), value) if isinstance(value, str) else value
