"""The one argument of a user's method. It loads no kernel: it asks the run for what needs one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from imin_core.graphs.graph import Graph

Question = Literal["candidates", "chances", "spread"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """What a method of your own is to solve. It returns what to block, the best first.

    Accounts are labels, which are text. Where arcs or ties are blocked, each is a pair of labels:
    in the answer, `candidates`, `protect`, `already_blocked`, `costs` and `spread`.

    >>> from imin_core import Graph, Instance, solve
    >>> def best_alone(problem: Instance) -> list[str]:
    ...     return sorted(problem.candidates, key=lambda one: problem.spread([one]))[: problem.k]
    >>> graph = Graph.from_edges([("s", "a"), ("s", "b"), ("b", "c")])
    >>> solve(graph, ["s"], k=1, method=best_alone).blockers
    ['b']
    """

    graph: Graph
    sources: list[str]
    k: int
    """The most blockers to return. Under a budget, the most candidates that fit it."""
    budget: float | None
    """The most that the blockers may cost; None if `k` is the only limit."""
    costs: Mapping[Any, float]
    """Those that were given. Any other block costs 1."""
    until_saved: str | float | None
    """With a target, the method is called again and again, with another `k` or `budget`."""
    protect: list[Any]
    already_blocked: list[Any]
    suspects: Mapping[str, float]
    values: Mapping[str, float]
    """Those that were given. Any other account has `default_value`."""
    default_value: float
    probability: str | float
    scale: float
    model: str
    block: str
    max_hops: int | None
    one_of: Mapping[str, float]
    anyone_starts: bool
    logged_starts: bool
    """True if the rumour starts as logged ones did. Their weights are then in `one_of`."""
    ignore_times: bool | None
    """False if the rumour follows the graph's contacts in the order of time; None without any."""
    start_time: str | float | None
    deadline: float | None
    """In the unit of the graph's times, as `latency` is."""
    latency: float
    delay: str | None
    rng: np.random.Generator
    """From the run's seed. Draw from it alone, and the same seed gives the same answer."""
    _ask: Callable[..., Any] | None = field(default=None)

    @cached_property
    def labels(self) -> list[str]:
        """All accounts, in the order of the rows of `to_scipy()`."""
        return list(self.graph.labels)

    @cached_property
    def candidates(self) -> list[Any]:
        """All that may be blocked, fits the budget by itself, and that the rumour can reach."""
        return list(self._answer("candidates"))

    def spread(self, blockers: Iterable[object] = ()) -> float:
        """The expected spread with these blocked, sources included. They need not fit the budget.

        Every call simulates the same `worlds` cascades, which neither score nor proof uses.
        """
        return float(self._answer("spread", blockers))

    def to_scipy(self) -> Any:
        """The whole graph as a `csr_array`: entry (i, j) is the run's probability for i → j."""
        from scipy.sparse import csr_array

        graph = self.graph
        arrays = (self._answer("chances"), graph.heads, graph.offsets)
        return csr_array(arrays, shape=(graph.nodes, graph.nodes), copy=True)

    def to_networkx(self) -> Any:
        """The whole graph as a new `DiGraph`. Arcs have the run's `probability`, and any weight."""
        import networkx as nx

        graph, labels = self.graph, np.array(self.labels, object)
        tails, heads = np.repeat(labels, np.diff(graph.offsets)), labels[graph.heads]
        network = nx.DiGraph()
        network.add_nodes_from(labels)
        for key, numbers in (("probability", self._answer("chances")), ("weight", graph.weights)):
            if numbers is not None:
                arcs = zip(tails, heads, numbers.tolist(), strict=True)
                network.add_weighted_edges_from(arcs, key)
        return network

    def __repr__(self) -> str:
        limit = f"k = {self.k}" if self.budget is None else f"budget = {self.budget:g}"
        return f"<Instance: {self.graph.nodes:,} nodes, {limit}>"

    def _answer(self, question: Question, *details: object) -> Any:
        assert self._ask is not None
        return self._ask(question, *details)
