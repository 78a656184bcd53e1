"""A run's answer beside the same list under other assumptions, and beside the obvious list."""

from dataclasses import dataclass

from db.comparing.rivals import kind_of
from db.queries.run_queries import RunFilter, list_runs, runs_scoring
from db.queries.stored_run import Json, StoredRun
from imin_core.running.parameters import LIMITS
from imin_core.running.plan import BUSIEST
from imin_core.wording.scenarios import change_words


@dataclass(frozen=True)
class Scenario:
    words: str
    run: StoredRun

    def as_json(self, base: StoredRun) -> Json:
        figures = ("dataset", "spread_before", "spread_after", "saved", "certified_ratio", "delta")
        row = {"scenario": self.words, "run": self.run.id, "cut": cut_of(self.run, base)}
        return row | {name: getattr(self.run, name) for name in figures}


def cut_of(run: StoredRun, base: StoredRun) -> float:
    """The share of the spread that a scored run saves, counted as the base's target counts it."""
    assert run.saving is not None
    before = run.saving.spread_before - (run.value_of_sources if base.targets_a_share else 0)
    return min(round(run.saving.saved / before, 9), 1) if before > 0 else 0


def stored_scenarios(base: StoredRun) -> list[Scenario]:
    """Of each other problem on which its very list was scored, the newest run; oldest first."""
    newest: dict[str, Scenario] = {}
    for run in runs_scoring(base):
        changes = [change_words(base.asked, run.asked, name) for name in _changed(base, run)]
        changes += ["another start"] * (run.sources != base.sources)
        changes += ["another network"] * (run.dataset_digest != base.dataset_digest)
        if changes:
            newest.setdefault(repr([run.problem, _task(run)]), Scenario(", ".join(changes), run))
    return list(newest.values())[::-1]


def stored_busiest(base: StoredRun) -> StoredRun | None:
    """The newest run that blocked the busiest, on the same problem and with the same budget."""
    runs = list_runs(RunFilter(method=BUSIEST, status="completed"))
    task = base.problem, base.limit, _task(base)
    return next((run for run in runs if (run.problem, run.limit, _task(run)) == task), None)


def _task(run: StoredRun) -> Json:
    return {name: value for name, value in kind_of(run).items() if name not in LIMITS}


def _changed(base: StoredRun, run: StoredRun) -> list[str]:
    ours, theirs = _task(base), _task(run)
    return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
