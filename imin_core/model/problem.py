"""The problem: all that a sample depends on, and nothing of the budget. It loads no kernel."""

import hashlib
from dataclasses import MISSING, dataclass, fields
from functools import cached_property

from imin_core.model.account_table import AccountTable, Name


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

    @cached_property
    def digest(self) -> str:
        """Fields at their defaults are left out, so a new one keeps stored runs comparable."""
        plain = (self.graph, self.probability, self.arc_seed, list(self.source_nodes))
        others = [
            (field.name, value)
            for field in fields(self)
            if field.default is not MISSING
            and (value := getattr(self, field.name)) != field.default
        ]
        return hashlib.sha256(repr((*plain, *others)).encode()).hexdigest()


PROBLEM_OPTIONS = tuple(field.name for field in fields(Problem))[3:]
