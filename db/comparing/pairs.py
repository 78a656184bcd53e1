"""Sets stored runs side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from db.comparing.rivals import shares_of_bound
from db.queries.run_data import stage_arrays, start_chance
from db.queries.stored_run import Json, StoredRun
from imin_core.certificate.intervals import margin
from imin_core.running.plan import SCORE

_Worlds = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Comparison:
    runs: Sequence[StoredRun]
    differences: dict[str, list[Any]]  # Each setting that differs, with a value for each run.
    pairs: list[Json]  # Every pair's overlap, and its difference in saving.

    def as_json(self) -> Json:
        shares = shares_of_bound(self.runs)
        runs = [run.as_json() | {"share_of_bound": shares.get(run.id)} for run in self.runs]
        return {"runs": runs, "differences": self.differences, "pairs": self.pairs}


def compare_runs(runs: Sequence[StoredRun]) -> Comparison:
    worlds = {
        run.id: stage_arrays(run.id, SCORE.name, ("before", "after"), ["start_chance"])
        for run in runs
    }
    pairs = [
        _overlap(first, second) | _difference(first, second, worlds[first.id], worlds[second.id])
        for first, second in combinations(runs, 2)
    ]
    return Comparison(runs, _differences(runs), pairs)


def _differences(runs: Sequence[StoredRun]) -> dict[str, list[Any]]:
    settings = [
        {
            "dataset": run.dataset,
            "dataset_digest": run.dataset_digest,
            **run.parameters,
            "log": run.asked.log and (run.asked.log.origin or "held out"),
            "method_digest": run.method_digest,
            "sources": run.sources,  # Whether they were named or drawn.
            **{f"{name} version": number for name, number in run.versions.items()},
        }
        for run in runs
    ]
    names = dict.fromkeys(name for setting in settings for name in setting if name != "blockers")
    values = {name: [setting.get(name) for setting in settings] for name in names}
    return {name: row for name, row in values.items() if any(value != row[0] for value in row)}


def _overlap(first: StoredRun, second: StoredRun) -> Json:
    shared = overlap = None
    # Equal labels in two graphs need not be the same account, nor is an arc a tie.
    alike = (first.dataset_digest, first.asked.block) == (second.dataset_digest, second.asked.block)
    if alike and first.answer is not None and second.answer is not None:
        ours, theirs = set(first.answer), set(second.answer)
        shared = len(ours & theirs)
        overlap = shared / len(ours | theirs) if ours or theirs else 1.0
    return {"first": first.id, "second": second.id, "shared": shared, "overlap": overlap}


def _difference(
    first: StoredRun, second: StoredRun, ours: _Worlds | None, theirs: _Worlds | None
) -> Json:
    """What the second run saves more than the first, with a 95% interval."""
    same_problem = first.problem is not None and first.problem == second.problem
    if ours is None or theirs is None or not same_problem:
        return dict.fromkeys(("difference", "low", "high", "paired", "worlds"))
    savings = [
        start_chance(worlds) * (worlds["before"].astype(np.float64) - worlds["after"])
        for worlds in (ours, theirs)
    ]
    count = min(map(len, savings))
    # The same seed gives the same worlds, unless the simulation changed between the two runs.
    same_seed = first.asked.random_seed == second.asked.random_seed
    paired = same_seed and np.array_equal(ours["before"][:count], theirs["before"][:count])
    if paired:
        gaps = savings[1][:count] - savings[0][:count]
        difference, variance = gaps.mean(), gaps.var(ddof=1) / count
    else:
        difference = savings[1].mean() - savings[0].mean()
        variance = sum(saving.var(ddof=1) / len(saving) for saving in savings)
    low = high = None
    if count > 1:
        # With the smaller sample's degrees of freedom, an unpaired interval errs on the wide side.
        width = margin(variance, count, 0 if variance else _swing(first, second, savings, paired))
        low, high = float(difference - width), float(difference + width)
    return {
        "difference": float(difference),
        "low": low,
        "high": high,
        "paired": paired,
        "worlds": count,
    }


def _swing(
    first: StoredRun, second: StoredRun, savings: Sequence[NDArray[Any]], paired: bool
) -> float:
    """How much a world that was not drawn might differ, where those drawn are all alike."""
    are_exact = all(run.saved_low == run.saved_high for run in (first, second))
    if are_exact or (paired and set(first.answer or ()) == set(second.answer or ())):
        return 0.0
    return max(float(saving.max()) for saving in savings) or 1.0
