"""A run as one typed value, under the user's labels. `solve` returns one, and so do queries."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

from imin_core.model.account_table import NO_TABLE, Name
from imin_core.model.target import Target
from imin_core.records import Note, Outcome, Round
from imin_core.running.parameters import Parameters
from imin_core.running.plan import CERTIFY, GSBM, LSBM, REPLAY, SCORE, SOURCES
from imin_core.wording.answer import describe
from imin_core.wording.notes import worded
from imin_core.wording.problem import describe_problem
from imin_core.wording.replay import describe_replay

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from imin_core.running.resolve import Request

Part = TypeVar("Part", bound="DataclassInstance")


@dataclass(frozen=True)
class StageTime:
    name: str
    status: str
    seconds: float | None


@dataclass(frozen=True)
class Saving:
    """From simulated cascades. Spreads count the sources, and the interval is 95%."""

    spread_before: float
    spread_after: float
    saved: float
    saved_low: float
    saved_high: float
    simulations: int


@dataclass(frozen=True)
class Proof:
    """Holds with probability 1 − δ, against all allowed blockers within the run's `limit`."""

    certified_ratio: float  # The answer saves at least this share of what the best would.
    optimum_bound: float  # None of them saves more.
    certificate_stop: str  # "target", "optimal", "plateau" or "ceiling".
    paper_ratio: float | None
    budget_needed_at_least: float | None  # No smaller budget reaches the target.


@dataclass(frozen=True, repr=False)
class Replay:
    """What a list would have prevented in logged cascades, as shares of all their shares."""

    prevented: float
    low: float  # With `high`, a 95% interval over cascades.
    high: float
    cascades: int
    shares: int
    absent: int  # Blockers that the log lacks.
    from_starters: float  # The part that silencing starters alone prevents.
    has_parents: bool
    hindsight: float | None  # What the best list found on these very cascades prevents.
    plain_count: float | None  # What as many of the most frequent earlier starters prevent.
    lead_low: float | None  # With `lead_high`, a 95% interval for `prevented` − `plain_count`.
    lead_high: float | None

    def __repr__(self) -> str:
        return "\n".join(describe_replay(self, "the log"))


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The blockers and what they achieve. With `evaluate=False` the figures are None.

    Spreads count the sources. `saved_low` and `saved_high` are a 95% interval. With probability
    1 − `delta`, no `k` blockers save more than `optimum_bound`, and these save at least
    `certified_ratio` of what the best would. Under a budget or a target, `k` is the number blocked
    and the proof is against all blockers within the budget, or within `cost`.
    """

    asked: Parameters  # Resolved.
    status: str = "completed"
    problem: str | None = None  # A digest: equal for runs whose savings can be compared.
    sources: list[str] | None = None
    answer: tuple[Name, ...] | None = None  # In pick order: labels, or pairs of them.
    cost: float | None = None
    saving: Saving | None = None
    proof: Proof | None = None
    replay: Replay | None = None
    saved_by_prefix: list[float] = field(default_factory=list)  # Entry i: by the first i + 1.
    saved_by_prefix_margin: list[float] = field(default_factory=list)  # At 95%.
    lsbm_ratio: float | None = None
    gsbm_ratio: float | None = None
    picks_by_stage: Mapping[str, Sequence[Name]] = field(default_factory=dict)
    rounds: Mapping[str, list[Round]] = field(default_factory=dict)  # By stage.
    remarks: Sequence[Note] = ()
    stages: Sequence[StageTime] = ()

    # The rest is the same once more, as the manual and JSON name it.
    method: str = field(init=False, compare=False)
    k: int = field(init=False, compare=False)
    delta: float = field(init=False, compare=False)
    parameters: dict[str, Any] = field(init=False, compare=False)  # With a digest for each table.
    blockers: list[str] = field(init=False, compare=False)  # Empty if arcs or ties are blocked.
    blocked_arcs: list[list[str]] = field(init=False, compare=False)  # Each is [from, to].
    candidates: dict[str, list[Any]] = field(init=False, compare=False)
    notes: list[str] = field(init=False, compare=False)
    spread_before: float | None = field(init=False, compare=False)
    spread_after: float | None = field(init=False, compare=False)
    saved: float | None = field(init=False, compare=False)
    saved_low: float | None = field(init=False, compare=False)
    saved_high: float | None = field(init=False, compare=False)
    simulations: int | None = field(init=False, compare=False)
    certified_ratio: float | None = field(init=False, compare=False)
    optimum_bound: float | None = field(init=False, compare=False)
    certificate_stop: str | None = field(init=False, compare=False)
    paper_ratio: float | None = field(init=False, compare=False)
    budget_needed_at_least: float | None = field(init=False, compare=False)
    replayed: float | None = field(init=False, compare=False)
    replayed_low: float | None = field(init=False, compare=False)
    replayed_high: float | None = field(init=False, compare=False)

    def __post_init__(self) -> None:
        asked, answer = self.asked, self.answer
        names, none = (None, None) if answer is None else (_as_json(answer), list[Any]())
        vars(self).update(
            method=str(asked.method),
            k=len(answer or ()) if asked.k is None else asked.k,
            delta=asked.delta,
            parameters=asked.brief(),
            blockers=names if asked.block == "nodes" else none,
            blocked_arcs=none if asked.block == "nodes" else names,
            candidates={stage: _as_json(picks) for stage, picks in self.picks_by_stage.items()},
            notes=list(dict.fromkeys(map(worded, self.remarks))),
            **(vars(self.saving) if self.saving else dict.fromkeys(_names_in(Saving))),
            **(vars(self.proof) if self.proof else dict.fromkeys(_names_in(Proof))),
            replayed=self.replay and self.replay.prevented,
            replayed_low=self.replay and self.replay.low,
            replayed_high=self.replay and self.replay.high,
        )

    @property
    def limit(self) -> float:
        """The most that the blockers may cost which the proof compares these with."""
        limits = (self.asked.k, self.asked.budget, self.cost, 0)
        return next(limit for limit in limits if limit is not None)

    @property
    def value_of_sources(self) -> float:
        values, default = self.asked.values or NO_TABLE, self.asked.default_value
        return sum(values.get(label, default) for label in self.sources or ())

    @property
    def targets_a_share(self) -> bool:
        """Then its cut is counted beyond the sources, as the target is."""
        return isinstance(self.asked.until_saved, str)

    @property
    def meets_target(self) -> bool:
        """On the score's cascades."""
        assert self.saving is not None and self.asked.until_saved is not None
        beyond = self.saving.spread_before - self.value_of_sources
        return self.saving.saved >= Target.of(self.asked.until_saved).saving(beyond) * (1 - 1e-9)

    def __repr__(self) -> str:
        problem = " ".join(describe_problem(self.asked, self.sources))
        return "\n".join([problem, *describe(self), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in repr(self).split("\n"))


@cache
def _names_in(kind: Any) -> tuple[str, ...]:
    return tuple(f.name for f in fields(kind))


def part_of(kind: type[Part], figures: Mapping[str, Any]) -> Part | None:
    """A `Saving`, `Proof` or `Replay` from its figures, or None if the run has none."""
    values = list(map(figures.get, _names_in(kind)))
    return None if values[0] is None else kind(*values)


def assemble(
    request: Request, outcomes: Mapping[str, Outcome], stages: Iterable[StageTime] = ()
) -> Result:
    """The result of a request, from the outcomes of those stages that have one."""
    from imin_core.certificate.intervals import reconciled  # Queries need not wait for NumPy.
    from imin_core.findings import Certificate, Finding, Score, Selection, Sources

    asked, labels = request.parameters, request.graph.labels
    sources = Sources.of(outcomes[SOURCES.name]) if SOURCES.name in outcomes else None
    score = Score.of(outcomes[SCORE.name]) if SCORE.name in outcomes else None
    proof = Certificate.of(outcomes[CERTIFY.name]) if CERTIFY.name in outcomes else None
    picked = {name: Selection.of(o) for name, o in outcomes.items() if o.blockers is not None}
    names = {name: selection.names(labels) for name, selection in picked.items()}
    lsbm, gsbm = (picked[s.name].ratio if s.name in picked else None for s in (LSBM, GSBM))
    answer = names.get(asked.stages(evaluate=False)[-1].name)
    notes = [*request.remarks, *(n for o in outcomes.values() for n in Finding.of(o).notes)]
    if proof and lsbm is not None and proof.certified_ratio < lsbm:
        notes.append(Note("unconfirmed-claim", claim=lsbm, ratio=proof.certified_ratio))
    if score and proof and (widened := reconciled(score, proof)) is not score:
        bounds = {"lower": proof.saved_bound, "upper": proof.saved_at_most}
        notes.append(Note("refuted-score", worlds=score.simulations, **bounds))
        score = widened
    return Result(
        asked=asked,
        problem=sources.problem if sources else None,
        sources=[labels[node] for node in sources.sources] if sources else None,
        answer=answer,
        cost=None if answer is None else asked.cost_of(answer),
        saving=part_of(Saving, vars(score)) if score else None,
        proof=part_of(Proof, vars(proof) | {"certificate_stop": proof.stop}) if proof else None,
        replay=part_of(Replay, outcomes[REPLAY.name].figures) if REPLAY.name in outcomes else None,
        saved_by_prefix=score.saved_by_prefix.tolist() if score else [],
        saved_by_prefix_margin=score.saved_by_prefix_margin.tolist() if score else [],
        lsbm_ratio=lsbm,
        gsbm_ratio=gsbm,
        picks_by_stage=names,
        rounds={name: list(outcome.rounds) for name, outcome in outcomes.items() if outcome.rounds},
        remarks=notes,
        stages=list(stages),
    )


def _as_json(names: Iterable[Name]) -> list[Any]:
    return [name if isinstance(name, str) else list(name) for name in names]
