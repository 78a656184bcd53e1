"""Pairs each cell of a sweep with the baseline's on the same sources, and gathers them by draw."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from db.comparing.differences import draws_needed
from db.comparing.points import Point, grouped, has_target
from db.queries.stored_run import StoredRun
from imin_core.running.parameters import STARTS, Parameters, Topic

_DRAWING = ("sources", "random_seed")  # To vary these is to draw again, as a repeat does.


@dataclass(frozen=True)
class Match:
    """Two runs of one task on the same sources. Under a target their costs count."""

    rival: StoredRun
    baseline: StoredRun

    @property
    def gap(self) -> float:
        """The rival's saving, or cost, less the baseline's."""
        ours, theirs = _figure(self.rival), _figure(self.baseline)
        return 0.0 if math.isclose(ours, theirs) else ours - theirs

    @property
    def lead(self) -> float:
        """The gap in percent of the larger figure, above 0 where the rival does better."""
        sign = 1 if self.rival.asked.until_saved is None else -1
        return self.gap and 100 * sign * self.gap / max(map(_figure, (self.rival, self.baseline)))


@dataclass(frozen=True)
class Contest:
    """One rival under one setting."""

    grid: dict[str, Any]  # The setting, and the method.
    has_target: bool
    matches: list[Match]


def contests(
    points: Sequence[Point], settings: Sequence[str], baseline: str, runs: Iterable[StoredRun]
) -> list[Contest]:
    """`runs` are those of the completed cells."""
    by_id: dict[int | None, StoredRun] = {run.id: run for run in runs}

    def by_start(group: Iterable[Point]) -> dict[Hashable, StoredRun]:
        found = (by_id[c.run_id] for point in group for c in point.cells if c.run_id in by_id)
        return {(_sources(run), run.asked.random_seed): run for run in found}

    settings = [name for name in settings if name not in _DRAWING]
    bases = grouped((point for point in points if point.grid["method"] == baseline), settings)
    found = []
    for group in grouped(points, [*settings, "method"]):
        grid = {name: group[0].grid[name] for name in (*settings, "method")}
        if grid["method"] != baseline:
            ours, theirs = by_start(group), by_start(_counterpart(grid, bases, settings))
            matches = [Match(ours[start], theirs[start]) for start in ours if start in theirs]
            found.append(Contest(grid, has_target(group[0]), matches))
    return found


def by_draw(matches: Sequence[Match]) -> list[list[Match]]:
    """Groups that are independent of one another.

    Matches on one graph hang together if they have the same sources, or drew theirs from one seed.
    """
    from networkx.utils import UnionFind  # A dry run need not wait for it.

    starts = UnionFind()
    for run in (match.rival for match in matches):
        if not run.asked.has_start:
            starts.union(_sources(run), (run.dataset_digest, run.asked.random_seed))
    draws: dict[Hashable, list[Match]] = {}
    for match in matches:
        draws.setdefault(starts[_sources(match.rival)], []).append(match)
    return list(draws.values())


def too_few_repeats(places: Iterable[tuple[int, Mapping[str, Any]]]) -> str | None:
    """For the repeat and grid of each cell to be run: where no outcome could be a finding."""
    by_row: dict[str, set[str]] = {}
    by_method: dict[str, set[str]] = {}
    for repeat, grid in places:
        start = next(filter(None, map(grid.get, STARTS)), None)
        draw = repr([grid["dataset"], start or (grid.get("random_seed") or 0) + repeat])
        row = repr([value for name, value in grid.items() if name not in _DRAWING])
        by_row.setdefault(row, set()).add(draw)
        by_method.setdefault(grid["method"], set()).add(draw)
    if not (rivals := len(by_method) - 1):
        return None
    comparisons = len(by_row) * rivals // len(by_method)
    for where, groups, tests in (
        ("at all", by_method, rivals),
        ("by setting", by_row, comparisons),
    ):
        if (draws := max(map(len, groups.values()))) < draws_needed(tests):
            return (
                f"Too few repeats to tell the methods apart {where}: that takes at least "
                f"{draws_needed(tests)} draws of the sources, and this sweep has {draws}."
            )
    return None


def _counterpart(
    grid: Mapping[str, Any], bases: list[list[Point]], settings: Sequence[str]
) -> list[Point]:
    """The baseline in the same setting, or else its only one for the same task."""
    task = [name for name in settings if name not in Parameters.about(Topic.EFFORT)]
    for names in (settings, task):
        alike = [base for base in bases if all(base[0].grid[n] == grid[n] for n in names)]
        if len(alike) == 1:
            return alike[0]
    return []


def _sources(run: StoredRun) -> Hashable:
    return run.dataset_digest, frozenset(run.sources or ())


def _figure(run: StoredRun) -> float:
    return (run.saved if run.asked.until_saved is None else run.cost) or 0.0
