"""Sets runs of one problem against one bound.

A certified ratio mostly shows where its proof stopped, so a better answer can show a worse one.
But each run's bound on the optimum holds for every answer to its problem and budget. A saving over
the tightest of these bounds ranks answers as their savings do. It is an estimate, not a proof.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from db.queries.settings import kind_of_problem

Run = Mapping[str, Any]

RATIO_CAVEAT = (
    "A certified ratio shows how far its proof went, so a better answer can have a lower one."
)
SHARE_MEANING = (
    "The share of the bound is the saving over the tightest bound that any of these runs proved "
    "for the same problem and budget: an estimate that ranks answers as their savings do."
)


def shares_of_bound(rivals: Sequence[Run]) -> list[float | None]:
    """For runs of one problem and budget, of which only `saved` and `optimum_bound` are read."""
    bounds = [run["optimum_bound"] for run in rivals if run["optimum_bound"] is not None]
    tightest = min(bounds, default=None)
    return [_share(run["saved"], tightest) for run in rivals]


def rivals_among(runs: Iterable[Run]) -> list[list[Run]]:
    """The scored runs, grouped by problem and budget."""
    groups: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if run["problem"] is not None and run["saved"] is not None:
            asked = run["parameters"]
            # Under a target, each run's bound is for the budget that it came to need.
            needed = [run["k"], run.get("cost")] if asked.get("until_saved") else None
            key = [run["problem"], kind_of_problem(asked), asked["k"], needed]
            groups[json.dumps(key)].append(run)
    return list(groups.values())


def shares_by_run(runs: Iterable[Run]) -> dict[int, float | None]:
    """Each scored run's share of the tightest bound among its rivals, by its id."""
    return {
        run["id"]: share
        for rivals in rivals_among(runs)
        for run, share in zip(rivals, shares_of_bound(rivals), strict=True)
    }


def ratios_mislead(rivals: Iterable[Run]) -> bool:
    """Whether one of these runs saves more than another, yet has a lower certified ratio."""
    ranked = sorted(
        (run["saved"], run["certified_ratio"])
        for run in rivals
        if run["certified_ratio"] is not None
    )
    return any(better < worse for (_, worse), (_, better) in pairwise(ranked))


def _share(saved: float | None, bound: float | None) -> float | None:
    if saved is None or bound is None:
        return None
    # A sampled saving can pass the bound by luck.
    return min(saved / bound, 1.0) if bound > 0 else 1.0
