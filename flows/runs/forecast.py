"""A dry run: which stages a rerun would compute, and why. It computes and stores nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from db.queries.stored_run import StoredRun
from db.store.stages import load_outcome, stage_parts
from flows.runs.keys import Parts, is_current
from flows.runs.requests import RunRequest
from flows.runs.stores import KeyedStore
from imin_core.records import Outcome
from imin_core.running.observer import Done, Observer
from imin_core.running.run import Compute, run_request
from imin_core.running.stage import Stage

_MOST_MODULES = 3


@dataclass(frozen=True)
class Foreseen:
    name: str
    status: str  # "cached" or "run".
    why: str


def forecast(request: RunRequest, old: StoredRun) -> list[Foreseen]:
    store = _Forecast(request, old)
    run_request(request, store, Observer())
    return store.stages


class _Forecast(KeyedStore):
    def __init__(self, request: RunRequest, old: StoredRun) -> None:
        super().__init__(request)
        self.stages: list[Foreseen] = []
        self._old, self._old_parts = old, stage_parts(old.id)

    def fetch(self, stage: Stage, earlier: Mapping[str, Outcome], compute: Compute) -> Done:
        key, parts = self._locate(stage, earlier)
        outcome = load_outcome(key)
        if stage.name in self._request.forced:
            status, why = "run", "forced"
        elif outcome is None:
            status, why = "run", self._why_missing(stage, parts)
        else:
            is_same = parts == self._old_parts.get(stage.name)
            status, why = "cached", "nothing changed" if is_same else "another run computed it"
        self.stages.append(Foreseen(stage.name, status, why))
        return Done(outcome)

    def _why_missing(self, stage: Stage, parts: Parts) -> str:
        old, method = self._old, self._request.parameters.own_file
        if stage.name not in self._old_parts:
            return f"run {old.id} did not get to it"
        if changes := "; ".join(_changes(self._old_parts[stage.name], parts)):
            return changes
        then = next(stored for stored in old.stages if stored.name == stage.name)
        if then.status not in ("completed", "cached"):
            return f"unfinished in run {old.id} ({then.status})"
        if method and not is_current(then.figures or {}, method):
            return "a file that it reads changed"
        return "its stored result is damaged"


def _changes(old: Parts, new: Parts) -> Iterator[str]:
    for name in _differing(old["reads"], new["reads"]):
        if name not in old["reads"] or name not in new["reads"]:
            continue  # Then the code has changed too.
        before, after = old["reads"][name], new["reads"][name]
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
