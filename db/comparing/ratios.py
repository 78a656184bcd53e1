"""Statistics of completed runs' ratios."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Any

from db.comparing.rivals import kind_of, shares_of_bound
from db.queries.run_queries import RunFilter, list_runs
from db.queries.stored_run import Json, StoredRun

RATIOS = ("certified_ratio", "paper_ratio", "lsbm_ratio", "gsbm_ratio")


@dataclass(frozen=True)
class RatioGroup:
    runs: Sequence[StoredRun]
    row: Json  # As `imin ratios` prints it.


def ratio_summary(wanted: RunFilter) -> list[RatioGroup]:
    """One for each data set, method, k and kind of problem. Repeats of a run count once."""
    runs = list_runs(replace(wanted, status="completed"))
    shares = shares_of_bound(runs)
    groups: dict[tuple[Any, ...], list[StoredRun]] = defaultdict(list)
    for run in runs:
        kind = json.dumps(kind_of(run))
        key = run.dataset, run.method, run.asked.k or 0, run.dataset_digest, len(kind), kind
        groups[key].append(run)
    return [RatioGroup(groups[key], _row(groups[key], shares)) for key in sorted(groups)]


def _row(runs: Sequence[StoredRun], shares: dict[int, float]) -> Json:
    first, distinct = runs[0], _observations(runs)
    row: Json = {"dataset": first.dataset, "method": first.method, "k": first.asked.k}
    row["runs"] = len(distinct)
    for ratio in RATIOS:
        row |= _statistics(ratio, [getattr(run, ratio) for run in distinct])
    row["dataset_digest"] = first.dataset_digest
    row["repeated_runs"] = len(runs) - len(distinct)
    row["options"] = kind_of(first)
    return row | _statistics("share_of_bound", [shares.get(run.id) for run in distinct])


def _observations(newest_first: Iterable[StoredRun]) -> list[StoredRun]:
    """One run for each request, and for each result that the same random numbers gave again."""
    seen: set[str] = set()
    distinct = []
    for run in newest_first:
        request = run.parameters | dict.fromkeys(("threads", "sources", "draw_sources"))
        result = [run.asked.random_seed, run.answer, *(getattr(run, ratio) for ratio in RATIOS)]
        marks = {json.dumps([run.problem, mark], sort_keys=True) for mark in (request, result)}
        if not marks & seen:
            distinct.append(run)
        seen |= marks
    return distinct


def _statistics(name: str, figures: Iterable[float | None]) -> Json:
    values = [value for value in figures if value is not None]
    return {
        f"{name}_mean": fmean(values) if values else None,
        f"{name}_sd": stdev(values) if len(values) > 1 else None,
        f"{name}_min": min(values, default=None),
        f"{name}_max": max(values, default=None),
        f"{name}_count": len(values),
    }
