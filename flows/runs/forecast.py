"""Which stages a rerun would compute, and why. It computes and stores nothing."""

from collections.abc import Iterator

from db.store.stages import load_outcome, stage_parts, stage_statuses
from flows.runs.keys import Parts, key_of, parts_of
from flows.runs.requests import RunRequest
from imin_core.findings import Sources
from imin_core.records import Outcome
from imin_core.running.parameters import Parameters
from imin_core.running.plan import SOURCES

_UNKNOWN = "unknown"  # In place of a problem whose sources are yet to be drawn.
_MOST_MODULES = 3


def forecast(request: RunRequest) -> list[dict[str, str]]:
    """For each stage its name, its status ("cached" or "run") and why."""
    assert request.repeats is not None
    old_parts, old_statuses = stage_parts(request.repeats), stage_statuses(request.repeats)
    keys: dict[str, str] = {}
    subject = request.dataset.digest
    rows = []
    for stage in request.parameters.stages():
        parts = parts_of(stage, request.parameters, subject, keys)
        keys[stage.name] = key_of(parts)
        outcome = load_outcome(keys[stage.name])
        old = old_parts.get(stage.name)
        if stage.name in request.forced:
            status, why = "run", "forced"
        elif outcome is not None:
            status, why = "cached", "nothing changed" if parts == old else "another run computed it"
        elif old is None:
            status, why = "run", f"run {request.repeats} did not get to it"
        else:
            changes = "; ".join(_changes(old, parts))
            status, why = "run", changes or _unfinished(request.repeats, old_statuses[stage.name])
        rows.append({"name": stage.name, "status": status, "why": why})
        if stage == SOURCES:
            subject = _problem(request, outcome)
    return rows


def _problem(request: RunRequest, outcome: Outcome | None) -> str:
    """The problem that `sources` found, or will find."""
    if outcome is not None:
        return Sources.of(outcome).problem
    asked = request.parameters
    if asked.sources is None and not asked.suspects:
        return _UNKNOWN
    return asked.problem(
        request.dataset.digest, request.labels.find_all(asked.sources or ())
    ).digest


def _changes(old: Parts, new: Parts) -> Iterator[str]:
    # An option that did not exist yet was at its default.
    defaults = Parameters.checked({}).brief()
    old_reads = {name: defaults[name] for name in new["reads"]} | old["reads"]
    for name in _differing(old_reads, new["reads"]):
        before, after = old_reads.get(name), new["reads"].get(name)
        if name == "sources" and before is None:
            yield "the sources are named, not drawn"
        elif isinstance(before, list | dict) or isinstance(after, list | dict):
            yield f"{name} changed"
        else:
            yield f"{name} changed from {before} to {after}"
    if modules := _differing(old["code"], new["code"]):
        more = f" and {len(modules) - _MOST_MODULES} more" if len(modules) > _MOST_MODULES else ""
        yield f"code changed in {', '.join(modules[:_MOST_MODULES])}{more}"
    if old.get("problem") != new.get("problem"):
        yield "the problem changes"
    elif inputs := _differing(old["inputs"], new["inputs"]):
        yield f"its input changes ({', '.join(inputs)})"


def _differing(old: Parts, new: Parts) -> list[str]:
    return sorted(name for name in {*old, *new} if old.get(name) != new.get(name))


def _unfinished(run_id: int, status: str) -> str:
    if status in ("completed", "cached"):
        return "its stored result is damaged"
    return f"unfinished in run {run_id} ({status})"
