"""What each kind of stage finds. A finding is stored as an `Outcome`, and read back from one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from imin_core.graphs.labels import Labels
from imin_core.records import Note, Outcome, Round

_OWN_PLACE = ("blockers", "gains", "rounds", "notes")  # In an Outcome.
_ARRAY = {"is_array": True}


def _array() -> Any:
    """A flat array, which is None if it was not stored."""
    return field(default=None, metadata=_ARRAY)


@dataclass(frozen=True, kw_only=True, eq=False)
class Finding:
    notes: tuple[Note, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # Figures that no stage reads.

    def outcome(self) -> Outcome:
        found = vars(self).copy()
        own = {name: found.pop(name) for name in _OWN_PLACE if name in found}
        arrays = {f.name: found.pop(f.name) for f in fields(self) if f.metadata == _ARRAY}
        arrays = {name: array for name, array in arrays.items() if array is not None}
        details = found.pop("details")
        own["notes"] = tuple(note.as_json() for note in self.notes)
        return Outcome({**found, **details}, arrays=arrays, **own)

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        stored = {**outcome.figures, **outcome.arrays, **vars(outcome)}
        stored["notes"] = tuple(map(Note.from_json, outcome.notes))
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})


@dataclass(frozen=True, kw_only=True, eq=False)
class Sources(Finding):
    problem: str  # Its digest.
    sources: NDArray[np.int32] = _array()


@dataclass(frozen=True, kw_only=True, eq=False)
class Spread(Finding):
    spread: float
    beyond_sources: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection(Finding):
    blockers: tuple[int, ...]  # Nodes of the network, in pick order.
    gains: tuple[float, ...] | None = None  # Of each pick, on the method's own objective.
    ratio: float | None = None  # What it shows on that objective.
    rounds: tuple[Round, ...] = ()
    # The engine fills this in if the blockers are arcs or ties: each one's tail, then its head.
    blocked_ends: NDArray[np.int32] | None = _array()

    def names(self, labels: Labels) -> tuple[Any, ...]:
        """Each blocker's label or, for an arc or tie, its two ends'."""
        if self.blocked_ends is None:
            return tuple(labels[node] for node in self.blockers)
        return tuple((labels[u], labels[v]) for u, v in self.blocked_ends.reshape(-1, 2))


@dataclass(frozen=True, kw_only=True, eq=False)
class Score(Finding):
    """Spreads count the sources."""

    spread_before: float
    spread_after: float
    saved: float
    saved_low: float
    saved_high: float
    simulations: int
    value_of_sources: float = 0.0
    before: NDArray[Any] = _array()  # For each world.
    after: NDArray[Any] = _array()
    # One number, if only worlds in which a suspect starts it were drawn: their chance in all.
    start_chance: NDArray[np.float64] | None = _array()
    saved_by_prefix: NDArray[np.float64] = _array()
    saved_by_prefix_margin: NDArray[np.float64] = _array()
    # The rest is for reports. In how many worlds each account was saved, and reached unblocked:
    saved_nodes: NDArray[np.int32] | None = _array()
    saved_counts: NDArray[np.int64] | None = _array()
    reached_nodes: NDArray[np.int32] | None = _array()
    reached_counts: NDArray[np.int64] | None = _array()
    # With times: the mean reach so long after the start, unblocked and blocked.
    reach_times: NDArray[np.float64] | None = _array()
    reach_before: NDArray[np.float64] | None = _array()
    reach_after: NDArray[np.float64] | None = _array()
    # For each blocker: its chance of being reached unblocked, the loss if it alone is left out,
    blocker_heard: NDArray[np.float64] | None = _array()
    blocker_loss: NDArray[np.float64] | None = _array()
    # and its stretch of the accounts that this would most likely expose.
    shielded_offsets: NDArray[np.int64] | None = _array()
    shielded_nodes: NDArray[np.int64] | None = _array()
    shielded_chances: NDArray[np.float64] | None = _array()


@dataclass(frozen=True, kw_only=True, eq=False)
class Certificate(Finding):
    certified_ratio: float
    optimum_bound: float
    stop: str  # "target", "optimal", "plateau" or "ceiling".
    saved_bound: float = 0.0  # L: the answer saves at least this,
    saved_at_most: float = math.inf  # and at most this.
    paper_ratio: float | None = None
    budget_needed_at_least: float | None = None
    rounds: tuple[Round, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Replayed(Finding):
    """Shares of all the log's shares, with 95% intervals."""

    prevented: float
    low: float
    high: float
    cascades: int
    shares: int
    absent: int  # Blockers that the log lacks.
    from_starters: float  # What stopping only the blockers' own starts would prevent.
    has_parents: bool = True
    hindsight: float | None = None
    plain_count: float | None = None  # What as many of the most frequent starters prevent.
    lead_low: float | None = None  # For `prevented` less `plain_count`.
    lead_high: float | None = None
    # For each cascade, and the names as `Cascades` has them.
    sizes: NDArray[np.int64] = _array()
    prevented_shares: NDArray[np.int64] = _array()
    name_of: NDArray[np.int32] = _array()
    name_text: NDArray[np.uint8] = _array()
    name_offsets: NDArray[np.int64] = _array()
