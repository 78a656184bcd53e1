"""The problem: all that a sample depends on, and nothing of the budget. It loads no kernel."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from imin_core.model.account_table import AccountTable, Name
from imin_core.model.durations import Duration
from imin_core.model.probabilities import arc_chances, probabilities_of

if TYPE_CHECKING:
    from imin_core.graphs.graph import Graph
    from imin_core.kernels.jit import Reals


@dataclass(frozen=True)
class Problem:
    """The fields from `probability` on are the parameters of the same names."""

    graph: str  # Its digest.
    source_nodes: tuple[int, ...]  # Ascending.
    arc_seed: int  # 0 unless the probabilities are drawn.
    probability: str | float
    scale: float = 1.0
    model: str = "cascade"
    block: str = "nodes"
    max_hops: int | None = None
    suspects: AccountTable | None = None
    already_blocked: tuple[Name, ...] = ()
    values: AccountTable | None = None
    default_value: float = 1.0
    one_of: AccountTable | None = None
    anyone_starts: bool = False
    logged_starts: bool = False
    ignore_times: bool | None = None  # None if the graph has none.
    start_time: str | float | None = None
    deadline: Duration | None = None
    latency: Duration = 0.0
    delay: str | None = None

    @classmethod
    def of(cls, graph: str, sources: Iterable[int], options: Mapping[str, Any]) -> Problem:
        """From the values of a request's parameters."""
        is_drawn = probabilities_of(options["probability"]).is_drawn
        start = graph, tuple(sorted(map(int, sources))), options["random_seed"] if is_drawn else 0
        return cls(*start, **{name: options[name] for name in PROBLEM_OPTIONS})

    @cached_property
    def departures(self) -> tuple[str, ...]:
        """The options in which it is not the paper's problem."""
        optional = (field for field in fields(self) if field.default is not MISSING)
        return tuple(f.name for f in optional if getattr(self, f.name) != f.default)

    @property
    def has_first_case(self) -> bool:
        """Whether exactly one account, drawn for each world, starts it beside any others."""
        return self.anyone_starts or self.logged_starts or bool(self.one_of)

    def first_case_weights(self, graph: Graph) -> Reals:
        """By account."""
        import numpy as np

        if self.logged_starts:
            return np.array(graph.starts)
        weights = np.full(graph.nodes, float(self.anyone_starts))
        if self.one_of:
            weights[graph.labels.find_all(self.one_of)] = list(self.one_of.values())
        return weights

    def chances(self, graph: Graph) -> tuple[Reals, Reals | None]:
        """As `arc_chances`. Weights of the threshold model that were rounded up sum to 1 again."""
        import numpy as np

        chances, by_head = arc_chances(graph, self.probability, self.arc_seed, self.scale)
        if self.model == "threshold":
            into = np.bincount(graph.heads, chances, graph.nodes)
            if into.max(initial=0) > 1 + 1e-9:
                return chances / np.maximum(into, 1)[graph.heads], None
        return chances, by_head

    @cached_property
    def digest(self) -> str:
        """Fields at their defaults are left out, so a new one keeps stored runs comparable."""
        plain = (self.graph, self.probability, self.arc_seed, list(self.source_nodes))
        others = [(name, getattr(self, name)) for name in self.departures]
        return hashlib.sha256(repr((*plain, *others)).encode()).hexdigest()


PROBLEM_OPTIONS = tuple(field.name for field in fields(Problem))[3:]
