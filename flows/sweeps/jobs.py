"""Expands a study into jobs, one for each cell, and tells which of them are still to do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from db.store.datasets import Dataset
from db.store.sweeps import Cell
from db.store.values import plain
from flows.runs.code_digest import code_of, digest_of
from flows.sweeps.graphs import StudyGraph
from flows.sweeps.study import OPTIONS, GraphEntry, Grid, Study
from imin_core.running.parameters import Parameters
from imin_core.running.plan import stages_of


@dataclass(frozen=True)
class Job:
    """All that a process needs to run a cell, on this machine or another."""

    key: str  # Digests of the request and of the code that answers it, joined by a colon.
    repeat: int
    grid: Mapping[str, Any]
    title: str
    dataset: Dataset | None  # None only in a dry run.
    parameters: Parameters
    time_limit: float | None
    bypass_cache: bool

    def is_answered_by(self, cell: Cell | None) -> bool:
        if cell is None:
            return False
        if cell.status == "inf":
            return self.time_limit is not None and self.time_limit <= (cell.time_limit or 0)
        return cell.status == "completed" and (cell.bypassed_cache or not self.bypass_cache)


def expand(study: Study, graphs: Mapping[GraphEntry, StudyGraph]) -> list[Job]:
    """Repeat by repeat, so that a sweep stopped early has covered its whole grid."""
    named = {"method", "k", *(name for grid in study.grids for name in grid.axes)}
    shown = sorted((n for n in OPTIONS if n in named), key=lambda name: name != "method")
    points = [point for grid in study.grids for point in _points(grid, graphs)]
    values = [
        {"dataset": graph.name, **{name: plain(getattr(parameters, name)) for name in shown}}
        for _, graph, parameters in points
    ]
    varying = [n for n in shown if n == "method" or any(v[n] != values[0][n] for v in values)]
    jobs: dict[str, Job] = {}
    for repeat in range(1, max(grid.repeats for grid in study.grids) + 1):
        for (grid, graph, first), point in zip(points, values, strict=True):
            if repeat > grid.repeats:
                continue
            parameters = first.model_copy(update={"random_seed": first.random_seed + repeat - 1})
            request = digest_of([graph.digest, repeat, parameters.model_dump(mode="json")])
            key = f"{request[:32]}:{_code_of_method(parameters.method)}"
            title = ", ".join([graph.name, *(_worded(name, point[name]) for name in varying)])
            title += f", repeat {repeat}" if grid.repeats > 1 else ""
            limits = grid.time_limit, study.bypass_cache
            jobs.setdefault(key, Job(key, repeat, point, title, graph.dataset, parameters, *limits))
    return list(jobs.values())


def changes(jobs: Sequence[Job], stored: Mapping[str, Cell]) -> list[str]:
    """Sentences on why completed cells are to be run again."""
    done = {key.partition(":")[0] for key, cell in stored.items() if cell.status == "completed"}
    stale = sum(job.key not in stored and job.key.partition(":")[0] in done for job in jobs)
    untimed = sum(
        cell.status == "completed" and not job.is_answered_by(cell)
        for job in jobs
        if (cell := stored.get(job.key))
    )
    reasons = {"another version of the engine": stale, "the cache switched on": untimed}
    return [
        f"Cells to run again, as they ran with {why}: {n:,}." for why, n in reasons.items() if n
    ]


def _points(
    grid: Grid, graphs: Mapping[GraphEntry, StudyGraph]
) -> Iterator[tuple[Grid, StudyGraph, Parameters]]:
    for graph in (graphs[entry] for entry in grid.datasets):
        axes = [
            [graph.resolved.get((name, value), value) for value in values]
            for name, values in grid.axes.items()
        ]
        for values in product(*axes):
            # The labels in a file cannot be read before the graph is there.
            options = [(str(v),) if isinstance(v, Path) else v for v in values]
            yield grid, graph, Parameters.checked(dict(zip(grid.axes, options, strict=True)))


@cache
def _code_of_method(method: str) -> str:
    return digest_of([code_of(stage.module) for stage in stages_of(method)])[:16]


def _worded(name: str, value: Any) -> str:
    if isinstance(value, list):
        value = " ".join(value[:3]) + (" ..." if len(value) > 3 else "") or "none"
    return str(value) if name == "method" else f"{name} = {value}"
