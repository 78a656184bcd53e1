"""Foresees whether a sweep's times will be `cached`, and so be left out of its report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from db.queries.run_queries import RunFilter, list_runs
from db.store.stages import stage_parts
from flows.runs.keys import own_digest, parts_of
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
    """An estimate: it takes the samples of earlier runs of today's code to be still stored."""
    plans = [_picking(job.parameters) for job in to_do]
    stages = {stage for plan in plans for stage in plan}
    defaults = Parameters.checked({}).brief()
    newest_run = {
        _work(run["dataset_digest"], defaults | run["parameters"], stage, run["method_digest"]): run
        for name in {job.dataset.name for job in to_do if job.dataset}
        for run in list_runs(RunFilter(dataset=name, status="completed"), reverse=True)
        for stage in stages
        if any(ran["name"] == stage.name for ran in run["stages"])
    }
    cached, done = [], set[str]()
    for job, plan in zip(to_do, plans, strict=True):
        graph = job.dataset.digest if job.dataset else job.grid["dataset"]
        asked, own_code = job.parameters.brief(), own_digest(job.parameters)
        work = {_work(graph, asked, stage, own_code): stage for stage in plan}
        if done & work.keys() or any(
            _has_todays_code(newest_run[key]["id"], stage, job.parameters)
            for key, stage in work.items()
            if key in newest_run
        ):
            cached.append(job)
        done.update(work)
    return cached


def _picking(parameters: Parameters) -> list[Stage]:
    """The timed stages. A search also reads the samples of those that it wraps."""
    stages = parameters.stages(evaluate=False)[1:]
    return [*stages, *(inner for s in stages for inner in s.wraps if inner.name in _SAMPLES)]


def _work(graph: str, asked: Mapping[str, Any], stage: Stage, own_code: str | None) -> str:
    """What a stage stores: its samples, or else only its outcome."""
    kind = _SAMPLES.get(stage.name) or [stage.name, stage.wraps and asked["method"]]
    reads = (*SOURCES.reads, *(() if stage.name in _SAMPLES else stage.reads))
    return repr([graph, kind, own_code, *map(asked.get, reads)])


def _has_todays_code(run_id: int, stage: Stage, parameters: Parameters) -> bool:
    today = parts_of(stage, parameters, "", dict.fromkeys(stage.inputs, ""))
    return bool(stage_parts(run_id).get(stage.name, {}).get("code") == today["code"])
