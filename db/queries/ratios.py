"""Statistics of completed runs' ratios."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean, stdev
from typing import Any

from db.queries.run_queries import Json, RunFilter, list_runs
from db.queries.settings import kind_of_problem, with_defaults
from db.queries.standings import shares_by_run

RATIOS = ("certified_ratio", "paper_ratio", "lsbm_ratio", "gsbm_ratio")
SHARE = "share_of_bound"


def ratio_summary(wanted: RunFilter) -> list[Json]:
    """A row for each data set, method, k and kind of problem. Repeats of a run count once."""
    runs = list_runs(replace(wanted, status="completed"), stages=False)
    shares = shares_by_run(runs)
    groups: dict[tuple[Any, ...], list[Json]] = defaultdict(list)
    for run in runs:
        # Under a budget or a target, the column `k` is a result and the parameter is empty.
        k, kind = run["parameters"]["k"], json.dumps(kind_of_problem(run["parameters"]))
        key = (run["dataset"], run["method"], k or 0, run["dataset_digest"], len(kind), kind)
        groups[key].append(run | {SHARE: shares.get(run["id"])})
    return [_row(groups[key]) for key in sorted(groups)]


def _row(runs: Sequence[Json]) -> Json:
    first, distinct = runs[0], _observations(runs)
    row = {"dataset": first["dataset"], "method": first["method"], "k": first["parameters"]["k"]}
    row["runs"] = len(distinct)
    for ratio in RATIOS:
        row |= _statistics(ratio, distinct)
    row["dataset_digest"] = first["dataset_digest"]
    row["repeated_runs"] = len(runs) - len(distinct)
    row["options"] = kind_of_problem(first["parameters"])
    return row | _statistics(SHARE, distinct)


def _observations(newest_first: Iterable[Json]) -> list[Json]:
    """One run for each request, and for each result that the same random numbers gave again."""
    seen: set[str] = set()
    distinct = []
    for run in newest_first:
        asked = with_defaults(run["parameters"])
        request = asked | dict.fromkeys(("threads", "sources", "draw_sources"))
        answer = run["blockers"] or run["blocked_arcs"]
        result = [asked["random_seed"], answer, *(run[ratio] for ratio in RATIOS)]
        marks = {json.dumps([run["problem"], mark], sort_keys=True) for mark in (request, result)}
        if not marks & seen:
            distinct.append(run)
        seen |= marks
    return distinct


def _statistics(name: str, runs: Iterable[Json]) -> Json:
    values = [run[name] for run in runs if run[name] is not None]
    return {
        f"{name}_mean": fmean(values) if values else None,
        f"{name}_sd": stdev(values) if len(values) > 1 else None,
        f"{name}_min": min(values, default=None),
        f"{name}_max": max(values, default=None),
        f"{name}_count": len(values),
    }
