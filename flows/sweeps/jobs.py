"""Expands a study into jobs, one for each cell, and tells which of them are still to do."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from db.queries.lookup import find_run
from db.store.datasets import Dataset
from db.store.sweeps import Cell, Place, cells_by_key, earlier_table, place_of
from db.store.values import plain
from flows.runs.code_digest import code_of, digest_of
from flows.runs.keys import is_current, own_digest
from flows.sweeps.graphs import Point, StudyGraph
from flows.sweeps.study import OPTIONS, GraphEntry, Study
from imin_core.model.account_table import AccountTable
from imin_core.records import Note
from imin_core.running.parameters import LABEL_LISTS, Parameters
from imin_core.running.stage import Stage
from imin_core.running.unread import InFile, Unread
from imin_core.wording.figures import shown

_REUSE = (
    "Cells reuse the stages and samples that are stored. Their times then count as `cached`, and "
    "reports leave them out. To compare times, have the sweep bypass the cache."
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
    remarks: tuple[Note, ...] = ()

    @property
    def place(self) -> Place:
        return self.key, self.repeat, self.grid

    def is_answered_by(self, cell: Cell | None) -> bool:
        if cell is None:
            return False
        if cell.status == "inf":
            return self.time_limit is not None and self.time_limit <= (cell.time_limit or 0)
        is_timed_as_asked = cell.bypassed_cache or not self.bypass_cache
        return cell.status == "completed" and is_timed_as_asked and self._read_todays_files(cell)

    def _read_todays_files(self, cell: Cell) -> bool:
        if (method := self.parameters.own_file) is None or cell.run_id is None:
            return True
        return all(is_current(s.figures or {}, method) for s in find_run(cell.run_id).stages)


def expand(study: Study, graphs: Mapping[GraphEntry, StudyGraph]) -> list[Job]:
    """Repeat by repeat, so that a sweep stopped early has covered its whole grid."""
    named = {"method", "k", *(name for grid in study.grids for name in grid.axes)}
    columns = sorted((n for n in OPTIONS if n in named), key=lambda name: name != "method")
    cells = [
        (graph, point, {name: _shown(name, point, study.folder) for name in columns})
        for grid in study.grids
        for graph in (graphs[entry] for entry in grid.datasets)
        for point in graph.points
        if point.grid is grid
    ]
    first = cells[0][2]
    varying = [n for n in columns if n == "method" or any(c[2][n] != first[n] for c in cells)]
    jobs: dict[str, Job] = {}
    for graph, point, values in sorted(cells, key=lambda cell: cell[1].repeat):
        asked, repeat = point.parameters, point.repeat
        key = with_todays_code(_request_digest(graph.digest, repeat, asked), asked)
        words = [_worded(name, values[name]) for name in varying if values[name] is not None]
        title = ", ".join([graph.name, *words, *[f"repeat {repeat}"] * (point.grid.repeats > 1)])
        details = graph.dataset, asked, point.grid.time_limit, study.bypass_cache, point.remarks
        jobs.setdefault(key, Job(key, repeat, {"dataset": graph.name, **values}, title, *details))
    return list(jobs.values())


def with_todays_code(key: str, parameters: Parameters) -> str:
    code = _code_of_stages(parameters.stages()) + (own_digest(parameters) or "")
    return f"{key.partition(':')[0]}:{code}"


def changes(name: str, jobs: Sequence[Job]) -> list[str]:
    """Sentences on what running these jobs does to the sweep `name`."""
    stored, names = cells_by_key(name), list(jobs[0].grid)
    done = {place_of(c.repeat, c.grid, names) for c in stored.values() if c.status == "completed"}
    to_do = [job for job in jobs if not job.is_answered_by(stored.get(job.key))]
    sentences = []
    if again := sum(place_of(job.repeat, job.grid, names) in done for job in to_do):
        sentences.append(
            f"Finished cells to run again, as their code, their files or the use of the cache "
            f"changed: {again:,}."
        )
    if earlier := earlier_table(name, [job.place for job in jobs]):
        sentences.append(
            f"Finished cells that leave the table of {name!r}: {earlier.leaving:,}. The table as "
            f"it was is kept as the sweep {earlier.name!r}, for `imin sweeps` and `imin report`."
        )
    return sentences + [_REUSE] * (len(to_do) > 1 and not to_do[0].bypass_cache)


def _request_digest(graph: str, repeat: int, parameters: Parameters) -> str:
    """Options at their defaults are left out, so that a new one changes no cell's key."""
    brief = parameters.brief()
    return digest_of(repr([graph, repeat, [(n, brief[n]) for n in sorted(parameters.options())]]))[
        :32
    ]


def _shown(name: str, point: Point, folder: Path) -> Any:
    """A value in a cell's grid. A table is called after its file, and a pair reads a->b."""
    value, written = getattr(point.parameters, name), point.written.get(name)
    if name == "random_seed":
        return value - (point.repeat - 1)
    if name in LABEL_LISTS and isinstance(value, tuple):
        return list(map(shown, value))
    if isinstance(written, InFile):
        return os.path.relpath(written.path, folder)
    if isinstance(value, AccountTable):
        return f"table {value.digest[:8]}"
    return str(value) if name == "method" or isinstance(value, Unread) else plain(value)


@cache
def _code_of_stages(stages: tuple[Stage, ...]) -> str:
    code = [code_of(module) for stage in stages for module in stage.modules]
    return digest_of([code, [[stage.name, stage.inputs] for stage in stages]])[:16]


def _worded(name: str, value: Any) -> str:
    if isinstance(value, list):
        value = " ".join(value[:3]) + (" ..." if len(value) > 3 else "") or "none"
    return str(value) if name == "method" else f"{name} = {value}"
