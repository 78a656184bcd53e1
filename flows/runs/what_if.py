"""Requests that try a run's answer under other assumptions, and the obvious list under its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from db.queries.stored_run import StoredRun
from db.store.datasets import Dataset
from db.store.references import WHAT_IF
from flows.runs.inheriting import answer_of
from flows.runs.requests import RunRequest, rerun_request, score_request
from imin_core.errors import InputError
from imin_core.model.probabilities import PerContact, probabilities_of
from imin_core.running.parameters import LIMITS
from imin_core.running.plan import BUSIEST
from imin_core.wording.scenarios import transmission_words

_MOST_DOUBT = 0.05  # The most that the scenarios' proofs add to the run's δ together.


@dataclass(frozen=True)
class Variation:
    words: str
    changes: dict[str, Any] = field(default_factory=dict)
    dataset: Dataset | None = None


def transmission_times(run: StoredRun, factor: float) -> Variation:
    """Under `per-contact` that is the chance of one contact, and otherwise each arc's."""
    way = probabilities_of(run.asked.probability)
    if isinstance(way, PerContact):
        chance = PerContact(min(float(f"{way.chance * factor:.12g}"), 1.0))
        return Variation(transmission_words(factor), {"probability": chance.value})
    return Variation(transmission_words(factor), {"scale": run.asked.scale * factor})


def scenario_requests(run: StoredRun, variations: Sequence[Variation]) -> list[RunRequest]:
    """All are checked before any runs. Each is proved against the run's own budget."""
    require_blocks(run)
    delta = min(run.delta, _MOST_DOUBT / len(variations))
    requests = []
    for variation in variations:
        has_limit = variation.changes.keys() & {*LIMITS, "costs"}
        changes = {"delta": delta} | ({} if has_limit else _limit_of(run)) | variation.changes
        try:
            request = score_request(run, changes, dataset=variation.dataset)
        except InputError as error:
            raise InputError(f"With {variation.words}: {error}") from None
        requests.append(replace(request, name=f"{WHAT_IF}{variation.words}"))
    return requests


def usual_requests(run: StoredRun) -> tuple[list[RunRequest], list[str]]:
    """Half and twice the transmission, and a word on whichever cannot be had."""
    require_blocks(run)
    requests, refusals = [], []
    for factor in (0.5, 2):
        try:
            requests += scenario_requests(run, [transmission_times(run, factor)])
        except InputError as error:  # Weights of the threshold model may not pass 1.
            refusals.append(f"One scenario is left out. {error}")
    return requests, refusals


def busiest_request(run: StoredRun) -> RunRequest:
    """The busiest that the run's budget buys, on its problem."""
    changes = {"method": BUSIEST} | _limit_of(run)
    return replace(rerun_request(run, changes), name=f"{WHAT_IF}the busiest", repeats=None)


def require_blocks(run: StoredRun) -> None:
    if not answer_of(run, run.asked.block):
        raise InputError(f"Run {run.id} blocks nothing, so it has no list to try.")


def _limit_of(run: StoredRun) -> dict[str, Any]:
    has_budget = run.asked.costs or run.asked.budget is not None
    return {"budget": run.limit} if has_budget else {"k": int(run.limit)}
