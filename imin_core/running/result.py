"""A run's answer under the user's labels, put together from its stages' outcomes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, TypeVar

from imin_core.certificate.intervals import reconciled
from imin_core.errors import option
from imin_core.findings import Certificate, Finding, Score, Selection, Sources
from imin_core.graphs.labels import Labels
from imin_core.model.target import Target
from imin_core.records import Outcome, Round
from imin_core.running.parameters import Parameters
from imin_core.running.plan import CERTIFY, GSBM, LSBM, SCORE, SOURCES
from imin_core.running.resolve import cost_of
from imin_core.running.wording import describe, refuted_score, unconfirmed_claim
from imin_core.wording.notes import worded

Found = TypeVar("Found", bound=Finding)

_OF_THE_SCORE = ("spread_before", "spread_after", "saved", "saved_low", "saved_high", "simulations")
_OF_THE_PROOF = ("paper_ratio", "certified_ratio", "optimum_bound", "budget_needed_at_least")


@dataclass(frozen=True)
class StageTime:
    name: str
    status: str
    seconds: float


@dataclass(frozen=True, repr=False)
class Result:
    """The blockers and what they achieve. With `evaluate=False` the figures are None.

    Spreads count the sources. `saved_low` and `saved_high` are a 95% interval. With probability
    1 − `delta`, no `k` blockers save more than `optimum_bound`, and these save at least
    `certified_ratio` of what the best would. Under a budget or a target, `k` is the number blocked
    and the proof is against all blockers within the budget, or within `cost`.
    """

    method: str
    k: int
    delta: float
    sources: list[str]
    blockers: list[str]  # In pick order.
    spread_before: float | None
    spread_after: float | None
    saved: float | None
    saved_low: float | None
    saved_high: float | None
    simulations: int | None
    paper_ratio: float | None
    certified_ratio: float | None
    optimum_bound: float | None
    certificate_stop: str | None  # "target", "optimal", "plateau" or "ceiling".
    saved_by_prefix: list[float]  # Entry i: what the first i + 1 blockers save.
    candidates: dict[str, list[Any]]  # By stage: labels, or pairs of them.
    rounds: dict[str, list[Round]]  # By stage.
    notes: list[str]
    stages: list[StageTime]
    status: str = "completed"
    blocked_arcs: list[list[str]] = field(default_factory=list)  # [from, to]; no blockers then.
    cost: float | None = None
    budget_needed_at_least: float | None = None  # No smaller budget reaches the target.
    saved_by_prefix_margin: list[float] = field(default_factory=list)  # At 95%.
    lsbm_ratio: float | None = None
    gsbm_ratio: float | None = None
    problem: str | None = None  # A digest: equal for runs whose savings can be compared.
    parameters: dict[str, Any] = field(default_factory=dict)  # With a digest for each table.

    def __repr__(self) -> str:
        return "\n".join([*describe(vars(self)), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in repr(self).split("\n"))


def assemble(
    labels: Labels,
    parameters: Parameters,
    outcomes: Mapping[str, Outcome],
    stages: Iterable[StageTime] = (),
) -> Result:
    """Build the result of a resolved request from its outcomes, by stage name."""

    def found(stage: str, kind: type[Found]) -> Found | None:
        return kind.of(outcomes[stage]) if stage in outcomes else None

    assert parameters.delta is not None
    sources, score = Sources.of(outcomes[SOURCES.name]), found(SCORE.name, Score)
    lsbm, gsbm = found(LSBM.name, Selection), found(GSBM.name, Selection)
    proof = found(CERTIFY.name, Certificate)
    candidates = {
        name: Selection.of(outcome).names(labels)
        for name, outcome in outcomes.items()
        if outcome.blockers is not None
    }
    answer = candidates[parameters.stages(evaluate=False)[-1].name]
    are_arcs = parameters.block != "nodes"
    notes = [worded(note) for outcome in outcomes.values() for note in Finding.of(outcome).notes]
    notes += unconfirmed_claim(
        lsbm.ratio if lsbm else None, proof.certified_ratio if proof else None
    )
    if score and proof and (widened := reconciled(score, proof)) is not score:
        notes.append(refuted_score(score.simulations, proof.saved_bound, proof.optimum_bound))
        score = widened
    notes += _shortfall(parameters, score)
    return Result(
        method=str(parameters.method),
        k=len(answer) if parameters.k is None else parameters.k,
        delta=parameters.delta,
        sources=[labels[node] for node in sources.sources],
        blockers=[] if are_arcs else answer,
        blocked_arcs=answer if are_arcs else [],
        cost=cost_of(map(tuple, answer) if are_arcs else answer, parameters),
        **_figures(score, _OF_THE_SCORE),
        **_figures(proof, _OF_THE_PROOF),
        certificate_stop=proof.stop if proof else None,
        saved_by_prefix=score.saved_by_prefix.tolist() if score else [],
        saved_by_prefix_margin=score.saved_by_prefix_margin.tolist() if score else [],
        lsbm_ratio=lsbm.ratio if lsbm else None,
        gsbm_ratio=gsbm.ratio if gsbm else None,
        candidates=candidates,
        rounds={name: list(outcome.rounds) for name, outcome in outcomes.items() if outcome.rounds},
        notes=list(dict.fromkeys(notes)),
        stages=list(stages),
        problem=sources.problem,
        parameters=parameters.brief(),
    )


def _figures(found: Finding | None, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(found, name) if found else None for name in names}


def _shortfall(parameters: Parameters, score: Score | None) -> list[str]:
    if parameters.until_saved is None or score is None:
        return []
    aim = Target.of(parameters.until_saved).saving(score.spread_before - score.value_of_sources)
    if score.saved >= aim * (1 - 1e-9):
        return []
    return [
        "The blockers reached the target on the search's cascades, but fall short on the score's: "
        f"{score.saved:,.5g} against {aim:,.5g}. Another {option('random_seed')} draws both anew."
    ]
