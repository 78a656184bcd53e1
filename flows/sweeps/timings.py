"""Foresees whether a sweep's times will be `cached`, and so be left out of its report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from db.queries.run_queries import RunFilter, list_runs
from flows.runs.keys import own_digest
from flows.sweeps.jobs import Job
from imin_core.running.parameters import Parameters
from imin_core.running.plan import SOURCES, Stage

# The stored samples that a stage reads, whatever its budget and precision are.
_SAMPLES = {
    **dict.fromkeys(("lsbm", "opbm"), "trees"),
    **{stage: stage for stage in ("spread", "gsbm", "choose", "refine")},
}


def cache_warning(to_do: Sequence[Job]) -> list[str]:
    """A sentence if at least half of some method's cells will reuse work, and otherwise none."""
    if not to_do or to_do[0].bypass_cache:
        return []
    cached = cached_jobs(to_do)
    cells, reusing = (Counter(job.grid["method"] for job in jobs) for jobs in (to_do, cached))
    if not (methods := [name for name in cells if 2 * reusing[name] >= cells[name]]):
        return []
    return [
        f"About {len(cached):,} of these {len(to_do):,} cells will reuse stored work, so half or "
        f"more of the times of {', '.join(methods)} will be `cached` and left out of reports. "
        "To compare times, run the sweep with --bypass-cache."
    ]


def cached_jobs(to_do: Sequence[Job]) -> list[Job]:
    """An estimate: it takes the work of earlier runs to be still stored and still valid."""
    plans = [job.parameters.stages(evaluate=False)[1:] for job in to_do]
    stages = {stage for plan in plans for stage in plan}
    defaults = Parameters.checked({}).brief()
    done = {
        _work(run["dataset_digest"], defaults | run["parameters"], stage, run["method_digest"])
        for name in {job.dataset.name for job in to_do if job.dataset}
        for run in list_runs(RunFilter(dataset=name, status="completed"))
        for stage in stages
        if any(_kind(ran["name"]) == _kind(stage.name) for ran in run["stages"])
    }
    cached = []
    for job, plan in zip(to_do, plans, strict=True):
        graph = job.dataset.digest if job.dataset else job.grid["dataset"]
        asked = job.parameters.brief()
        work = {_work(graph, asked, stage, own_digest(job.parameters)) for stage in plan}
        if work & done:
            cached.append(job)
        done |= work
    return cached


def _kind(stage: str) -> str:
    return _SAMPLES.get(stage, stage)


def _work(graph: str, asked: Mapping[str, Any], stage: Stage, own_code: str | None) -> str:
    """What a stage stores: its samples, or else only its outcome."""
    reads = (*SOURCES.reads, *(() if stage.name in _SAMPLES else stage.reads))
    return repr([graph, _kind(stage.name), own_code, *map(asked.get, reads)])
