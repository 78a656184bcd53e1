"""A run's answer under the user's labels, put together from its stages' outcomes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from imin_core.records import Outcome, Round
from imin_core.running.plan import SOURCES, answer_stage
from imin_core.running.wording import describe, unconfirmed_claim

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels
    from imin_core.running.parameters import Parameters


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
    `certified_ratio` of what the best would.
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
    candidates: dict[str, list[str]]  # By stage.
    rounds: dict[str, list[Round]]  # By stage.
    notes: list[str]
    stages: list[StageTime]
    status: str = "completed"

    def __repr__(self) -> str:
        return "\n".join([*describe(vars(self)), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in repr(self).split("\n"))


def assemble(
    labels: "Labels",
    parameters: "Parameters",
    outcomes: Mapping[str, Outcome],
    stages: Iterable[StageTime] = (),
) -> Result:
    """Build the result of a resolved request from its outcomes, by stage name."""
    assert parameters.delta is not None
    score, certify = outcomes.get("score", Outcome()), outcomes.get("certify", Outcome())
    candidates = {
        name: [labels[node] for node in outcome.blockers]
        for name, outcome in outcomes.items()
        if outcome.blockers is not None
    }
    notes = [note for outcome in outcomes.values() for note in outcome.notes]
    claim = outcomes.get("lsbm", Outcome()).figures.get("ratio")
    notes += unconfirmed_claim(claim, certify.figures.get("certified_ratio"))
    prefix = score.arrays.get("saved_by_prefix")
    return Result(
        method=parameters.method,
        k=parameters.k,
        delta=parameters.delta,
        sources=[labels[node] for node in outcomes[SOURCES.name].arrays["sources"]],
        blockers=candidates[answer_stage(parameters.method)],
        **_figures(score, "spread_before", "spread_after", "simulations"),
        **_figures(score, "saved", "saved_low", "saved_high"),
        **_figures(certify, "paper_ratio", "certified_ratio", "optimum_bound"),
        certificate_stop=certify.figures.get("stop"),
        saved_by_prefix=[] if prefix is None else prefix.tolist(),
        candidates=candidates,
        rounds={name: list(outcome.rounds) for name, outcome in outcomes.items() if outcome.rounds},
        notes=list(dict.fromkeys(notes)),
        stages=list(stages),
    )


def _figures(outcome: Outcome, *names: str) -> dict[str, Any]:
    return {name: outcome.figures.get(name) for name in names}
