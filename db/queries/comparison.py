"""Sets stored runs side by side."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from db.queries.run_data import stage_arrays
from db.queries.run_queries import Json, run_json
from db.queries.settings import with_defaults
from db.queries.standings import shares_by_run
from imin_core.certificate.intervals import margin
from imin_core.running.plan import SCORE

_Worlds = Mapping[str, NDArray[Any]]


def compare_runs(references: Sequence[str]) -> Json:
    """The runs, each setting in which they differ, and every pair's overlap and difference."""
    runs = [run_json(reference) for reference in references]
    shares = shares_by_run(runs)
    runs = [run | {"share_of_bound": shares.get(run["id"])} for run in runs]
    worlds = {run["id"]: stage_arrays(run["id"], SCORE.name, ("before", "after")) for run in runs}
    pairs = [
        _overlap(first, second)
        | _difference(first, second, worlds[first["id"]], worlds[second["id"]])
        for first, second in combinations(runs, 2)
    ]
    return {"runs": runs, "differences": _differences(runs), "pairs": pairs}


def _differences(runs: Sequence[Json]) -> dict[str, list[Any]]:
    settings = [
        {
            "dataset": run["dataset"],
            "dataset_digest": run["dataset_digest"],
            **with_defaults(run["parameters"]),
            "method_digest": run["method_digest"],
            "sources": run["sources"],  # Whether they were named or drawn.
            **{f"{name} version": number for name, number in run["versions"].items()},
        }
        for run in runs
    ]
    names = dict.fromkeys(name for setting in settings for name in setting if name != "blockers")
    values = {name: [setting.get(name) for setting in settings] for name in names}
    return {name: row for name, row in values.items() if any(value != row[0] for value in row)}


def _overlap(first: Json, second: Json) -> Json:
    shared = overlap = None
    answered = first["blockers"] is not None and second["blockers"] is not None
    # Equal labels in two graphs need not be the same account, nor is an arc a tie.
    if answered and _what_is_blocked(first) == _what_is_blocked(second):
        ours, theirs = ({*r["blockers"], *map(tuple, r["blocked_arcs"])} for r in (first, second))
        shared = len(ours & theirs)
        overlap = shared / len(ours | theirs) if ours or theirs else 1.0
    return {"first": first["id"], "second": second["id"], "shared": shared, "overlap": overlap}


def _what_is_blocked(run: Json) -> tuple[str, str]:
    return run["dataset_digest"], with_defaults(run["parameters"])["block"]


def _difference(first: Json, second: Json, ours: _Worlds | None, theirs: _Worlds | None) -> Json:
    """What the second run saves more than the first, with a 95% interval."""
    same_problem = first["problem"] is not None and first["problem"] == second["problem"]
    if ours is None or theirs is None or not same_problem:
        return dict.fromkeys(("difference", "low", "high", "paired", "worlds"))
    savings = [worlds["before"].astype(np.float64) - worlds["after"] for worlds in (ours, theirs)]
    count = min(map(len, savings))
    # The same seed gives the same worlds, unless the simulation changed between the two runs.
    same_seed = first["parameters"]["random_seed"] == second["parameters"]["random_seed"]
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


def _swing(first: Json, second: Json, savings: Sequence[NDArray[Any]], paired: bool) -> float:
    """How much a world that was not drawn might differ, where those drawn are all alike."""
    lists = [
        {*run["blockers"], *map(tuple, run.get("blocked_arcs") or ())} for run in (first, second)
    ]
    are_exact = all(run["saved_low"] == run["saved_high"] for run in (first, second))
    if are_exact or (paired and lists[0] == lists[1]):
        return 0.0
    return max(float(saving.max()) for saving in savings) or 1.0
