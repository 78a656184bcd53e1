"""The one function that runs a request: for `solve`, for a stored run, and for a dry run."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING

from imin_core.findings import Sources
from imin_core.records import Note, Outcome, Progress, SampleStore
from imin_core.running.observer import Done, Observer
from imin_core.running.plan import SOURCES
from imin_core.running.resolve import Request, check_roles
from imin_core.running.result import Result, StageTime, assemble
from imin_core.running.stage import Stage
from imin_core.wording.notes import refusals_worded, worded

if TYPE_CHECKING:
    from imin_core.running.engine import Engine

Compute = Callable[[SampleStore | None], Done]


class Store:
    """Where outcomes come from. This one keeps nothing, and so computes them all."""

    for_reports = False  # Whether to find what only the reports of a stored run show.

    def fetch(self, stage: Stage, earlier: Mapping[str, Outcome], compute: Compute) -> Done:
        return compute(None)

    def measure(self, work: Callable[[], Outcome], other_process: int | None) -> Done:
        start = time.perf_counter()
        return Done(work(), time.perf_counter() - start)


def run_request(
    request: Request, store: Store, observer: Observer, *, evaluate: bool = True
) -> Result:
    """Without `evaluate`, the answer is neither scored nor certified."""
    outcomes: dict[str, Outcome] = {}
    times = []
    with ExitStack() as cleanup:
        computer = _Computer(request, store, observer, cleanup)
        for stage in request.parameters.stages(evaluate=evaluate):
            compute = partial(computer.compute, stage, outcomes)
            done = observer.around(stage, partial(store.fetch, stage, outcomes, compute))
            if done.outcome is None:
                continue
            outcomes[stage.name] = done.outcome
            status = "cached" if done.seconds is None else "completed"
            times.append(StageTime(stage.name, status, done.seconds or 0.0))
            observer.stage_done(stage.name, done.seconds)
            if stage == SOURCES:  # Only now are drawn ones known.
                sources = Sources.of(done.outcome).sources
                check_roles(request.parameters, [request.graph.labels[node] for node in sources])
    return assemble(request, outcomes, times)


class _Computer:
    """Loads the engine and the arcs only once a stage must be computed."""

    def __init__(
        self, request: Request, store: Store, observer: Observer, cleanup: ExitStack
    ) -> None:
        self._request, self._store, self._observer = request, store, observer
        self._cleanup = cleanup

    def compute(
        self, stage: Stage, earlier: Mapping[str, Outcome], samples: SampleStore | None
    ) -> Done:
        def report(note: Note, done: int = 0, total: int = 0) -> None:
            self._observer.progress(Progress(stage.name, worded(note), done, total))

        for module in stage.modules:  # Loading code is no part of a stage's time.
            import_module(module)
        work = partial(self._engine.run, stage, earlier, samples, report)
        with refusals_worded():
            if not stage.calls_own:
                return self._store.measure(work, None)
            from imin_core.own.calling import users_method

            method, waiting = self._request.parameters.method, partial(report, Note("running-own"))
            with users_method(method, waiting) as own:
                done = self._store.measure(partial(work, own), own.pid)
                assert done.outcome is not None
                figures = {**done.outcome.figures, **own.figures()}
                return replace(done, outcome=replace(done.outcome, figures=figures))

    @cached_property
    def _engine(self) -> "Engine":
        from imin_core.running.engine import Engine

        graph, options = self._request.graph.load(), vars(self._request.parameters)
        engine = Engine(graph, options, for_reports=self._store.for_reports)
        self._cleanup.callback(engine.close)
        return engine
