"""The keywords of `solve` and `score`, for editors and type checkers.

Written from the parameter model by `python -m tests.core.running.keywords_file`.
"""

from collections.abc import Iterable
from typing import Any, Literal, Protocol, TypedDict


class Numbers(Protocol):
    """A mapping or a pandas Series, from labels or pairs of labels to numbers."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class _Keywords(TypedDict, total=False):
    block: Literal["nodes", "arcs", "ties"]
    """What is blocked: accounts, arcs (one direction) or ties (both)."""
    draw_sources: int
    """How many sources to draw from the 200 most influential accounts."""
    suspects: Numbers | None
    """Accounts that may start the rumour, each with its own chance."""
    one_of: Numbers | Iterable[object] | None
    """Exactly one of these accounts starts the rumour, with equal chances or by their weights."""
    anyone_starts: bool
    """Exactly one account starts the rumour, each with the same chance."""
    start_time: object
    """When it starts in a log: a number or an ISO date. By default at the first contact."""
    probability: str | float | None
    """The chance that an arc passes the rumour on: in-degree (1 / the receiver's in-degree),
    trivalency (0.1, 0.01 or 0.001, at random), column (the one that the data gives it), weight-
    share (its share of all the weight into the receiver), per-contact:P (1 − (1 − P)^weight) or a
    number. By default the data's own: column if it has probabilities, else weight-share if it has
    weights, else in-degree."""
    scale: float
    """Multiplies every arc's probability, up to 1."""
    model: Literal["cascade", "threshold"]
    """How the rumour spreads: by independent cascade, or by linear threshold with the probabilities
    as weights."""
    max_hops: int | None
    """Count only accounts reached within so many arcs."""
    ignore_times: bool | None
    """Let the rumour use a log's contacts in any order."""
    deadline: object
    """Count only accounts reached so long after the start: 48h, 2d, 90m, 20s or a number."""
    latency: object
    """How long an account that hears the rumour waits before it tells."""
    delay: str | None
    """On a graph without times, an arc takes 1 step and this many more: poisson:MEAN or
    geometric:CHANCE. It needs a deadline."""
    already_blocked: Iterable[object] | None
    """Blocked before this run, at no cost."""
    values: Numbers | None
    """What it is worth to keep the rumour from each account, 0 or more."""
    default_value: float
    """The value of an account that has none of its own."""
    skip_unknown: bool
    """Leave out, and count, those of a table or of given blockers that the graph lacks."""
    budget: float | None
    """The most that the blocks may cost, in place of k."""
    costs: Numbers | None
    """What each block costs; 1 where none is given."""
    protect: Iterable[object] | None
    """Accounts that may not be blocked."""
    epsilon: float
    """ε: LSBM and GSBM aim for 1 − 1/e − ε of their optimum. Smaller is slower."""
    beta: float
    """β: relative error of the spread's estimate."""
    gamma: float
    """γ: relative error when the candidates are compared."""
    delta: float | None
    """δ: the chance that a guarantee is wrong. By default min(1 / nodes, 0.01)."""
    target_ratio: float
    """The certificate stops once it proves this share of the best."""
    simulations: int | str | None
    """Cascades that score the answer. By default as many as ±2% needs."""
    worlds: int | str
    """New cascades for each pick of ag, gr and mc-greedy, and for your own method's spread()."""
    max_work: int | str
    """Most steps (nodes and arcs visited) in one stream of samples."""
    max_memory: int | str
    """Most bytes for one stage's samples, such as 500MB or 8GB."""


class ScoreKeywords(_Keywords, total=False):
    random_seed: int
    """The same seed gives the same answer."""
    threads: int | None
    """By default one for each core. It changes no result."""


class SolveKeywords(_Keywords, total=False):
    until_saved: str | float | None
    """In place of k: find the least budget that saves this share of the spread beyond the sources,
    such as 50%, or this amount."""
