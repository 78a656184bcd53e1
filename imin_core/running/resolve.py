"""Holds a request against its graph before any work starts."""

from collections.abc import Iterable, Sequence

from imin_core.errors import InputError, did_you_mean
from imin_core.graphs.graph import Graph
from imin_core.graphs.labels import label_order
from imin_core.running.parameters import Parameters

_MOST_LABELS_TO_COMPARE = 20_000


def resolve(graph: Graph, parameters: Parameters) -> Parameters:
    """Check every label, fill in δ, and sort the sets so that equal requests look equal.

    Resolving twice changes nothing. Drawn sources stay None: the `sources` stage finds them.
    """
    if graph.nodes == 0:
        raise InputError("The graph has no nodes. Give it at least one arc.")
    if parameters.probability == "column" and graph.probabilities is None:
        raise InputError(
            "This graph has no probability column. Read it again with --probability-column, "
            "or choose in-degree, trivalency or a number."
        )
    find_nodes(graph, parameters.sources or (), "source")
    find_nodes(graph, parameters.protect, "protected account")
    find_nodes(graph, parameters.blockers or (), "blocker")
    check_blockers(parameters, parameters.sources or ())
    return parameters.model_copy(
        update={
            "sources": parameters.sources and _in_node_order(parameters.sources),
            "protect": _in_node_order(parameters.protect),
            "delta": parameters.delta or min(1 / graph.nodes, 0.01),
        }
    )


def check_blockers(parameters: Parameters, sources: Iterable[str]) -> None:
    """Refuse given blockers that may not be blocked."""
    for role, barred in (("a source", set(sources)), ("protected", set(parameters.protect))):
        for label in parameters.blockers or ():
            if label in barred:
                raise InputError(
                    f"Blocker {label!r} is {role} and cannot be blocked. "
                    "Remove it from the blockers."
                )


def find_nodes(graph: Graph, labels: Sequence[str], role: str) -> tuple[int, ...]:
    """Return the nodes with these labels; `role` words the error for an unknown one."""
    nodes = []
    for label in labels:
        node = graph.labels.find(label)
        if node is None:
            raise InputError(f"Unknown {role} {label!r}: {_hint(graph, label)}")
        nodes.append(node)
    return tuple(nodes)


def _hint(graph: Graph, label: str) -> str:
    letters = set(label.casefold())
    # A cheap first cut, as difflib needs a minute for millions of labels.
    alike = (
        known
        for known in graph.labels
        if abs(len(known) - len(label)) <= 3 and len(letters ^ set(known.casefold())) <= 4
    )
    shortlist = sorted(alike, key=lambda known: len(letters ^ set(known.casefold())))
    near = did_you_mean(label, shortlist[:_MOST_LABELS_TO_COMPARE])
    examples = ", ".join(repr(graph.labels[node]) for node in range(min(3, graph.nodes)))
    return "the graph has no such node." + (near or f" Use its own labels, such as {examples}.")


def _in_node_order(labels: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(labels, key=lambda label: label_order(label.encode())))
