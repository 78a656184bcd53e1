"""Expands a study into jobs, one for each cell, and tells which of them are still to do."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from db.queries.settings import defaults
from db.store.datasets import Dataset
from db.store.sweeps import Cell, cells_by_key, earlier_table
from db.store.values import plain
from flows.runs.code_digest import code_of, digest_of
from flows.runs.keys import own_digest
from flows.sweeps.graphs import StudyGraph
from flows.sweeps.resolving import parameters_at
from flows.sweeps.study import OPTIONS, GraphEntry, Study
from flows.unread import InFile, Options
from imin_core.running.parameters import TABLES, Parameters
from imin_core.running.plan import Stage

# Those of release 0.1.0.
_FIRST_OPTIONS = (
    *("k", "sources", "draw_sources", "method", "probability", "epsilon", "beta", "gamma", "delta"),
    *("target_ratio", "simulations", "worlds", "max_work", "max_memory", "random_seed", "threads"),
    *("protect", "blockers"),
)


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
    points, values = [], []
    for grid in study.grids:
        for graph, options in product((graphs[entry] for entry in grid.datasets), grid.points()):
            first = parameters_at(options, graph.resolved)
            points.append((grid, graph, first))
            settings = {name: _shown(name, options, first, study.folder) for name in shown}
            values.append({"dataset": graph.name, **settings})
    varying = [n for n in shown if n == "method" or any(v[n] != values[0][n] for v in values)]
    jobs: dict[str, Job] = {}
    for repeat in range(1, max(grid.repeats for grid in study.grids) + 1):
        for (grid, graph, first), point in zip(points, values, strict=True):
            if repeat > grid.repeats:
                continue
            parameters = first.model_copy(update={"random_seed": first.random_seed + repeat - 1})
            request = digest_of([graph.digest, repeat, _request(parameters)])
            key = f"{request[:32]}:{_code_of_stages(parameters.stages())}"
            key += own_digest(parameters) or ""
            words = (_worded(name, point[name]) for name in varying if point[name] is not None)
            title = ", ".join([graph.name, *words])
            title += f", repeat {repeat}" if grid.repeats > 1 else ""
            limits = grid.time_limit, study.bypass_cache
            jobs.setdefault(key, Job(key, repeat, point, title, graph.dataset, parameters, *limits))
    return list(jobs.values())


def changes(name: str, jobs: Sequence[Job]) -> list[str]:
    """Sentences on what running these jobs does to the finished cells of the sweep `name`."""
    stored = cells_by_key(name)
    done = {key.partition(":")[0] for key, cell in stored.items() if cell.status == "completed"}
    stale = [job for job in jobs if job.key not in stored and job.key.partition(":")[0] in done]
    own = sum(job.parameters.own_file is not None for job in stale)
    untimed = sum(
        cell.status == "completed" and not job.is_answered_by(cell)
        for job in jobs
        if (cell := stored.get(job.key))
    )
    reasons = {
        "another version of the engine": len(stale) - own,
        "other code of your own method or of the engine": own,
        "the cache switched on": untimed,
    }
    sentences = [
        f"Cells to run again, as they ran with {why}: {n:,}." for why, n in reasons.items() if n
    ]
    if earlier := earlier_table(name, [job.key for job in jobs]):
        sentences.append(
            f"Finished cells that leave the table of {name!r}: {earlier.leaving:,}. The table as "
            f"it was is kept as the sweep {earlier.name!r}, for `imin sweeps` and `imin report`."
        )
    return sentences


def _request(parameters: Parameters) -> dict[str, Any]:
    """A later option is left out at its default, so that stored cells keep their keys."""
    return {
        name: value
        for name, value in parameters.brief().items()
        if name in _FIRST_OPTIONS or value != defaults()[name]
    }


def _shown(name: str, point: Options, parameters: Parameters, folder: Path) -> Any:
    """A value in a cell's grid. A table is called after its file, and a pair reads a->b."""
    value = getattr(parameters, name)
    if name == "method":
        return str(value)
    if name not in TABLES:
        value = plain(value)
        is_list = isinstance(value, list)
        return [v if isinstance(v, str) else "->".join(v) for v in value] if is_list else value
    if isinstance(source := point.get(name), InFile):
        return os.path.relpath(source.path, folder)
    return value and f"table {value.digest[:8]}"


@cache
def _code_of_stages(stages: tuple[Stage, ...]) -> str:
    return digest_of([code_of(module) for stage in stages for module in stage.modules])[:16]


def _worded(name: str, value: Any) -> str:
    if isinstance(value, list):
        value = " ".join(value[:3]) + (" ..." if len(value) > 3 else "") or "none"
    return str(value) if name == "method" else f"{name} = {value}"
