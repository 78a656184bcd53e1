"""Gets each stage's outcome from PostgreSQL, or computes and stores it."""

import sys
from contextlib import ExitStack, nullcontext
from typing import TYPE_CHECKING

from db.store.datasets import load_graph
from db.store.samples import StoredSamples
from db.store.stages import Computed, StageDone, run_stage
from flows.listener import Listener
from flows.loading import loading_code
from flows.runs.code_digest import load_keyed_code
from flows.runs.keys import key_of, parts_of, sampler_code
from flows.runs.measure import measured
from flows.runs.requests import RunRequest
from imin_core.findings import Sources
from imin_core.records import Outcome, Progress
from imin_core.running.plan import SOURCES, Stage

if TYPE_CHECKING:
    from imin_core.running.engine import Engine

_OWN_ADVICE = (
    "Have your function draw only from its argument's `rng`. If a module or data that it reads "
    "has changed, change its file too, for instance a line VERSION = 2."
)


class StageRunner:
    """Runs the stages of one run in order. The engine and the arcs load only if one is missing."""

    def __init__(
        self, request: RunRequest, run_id: int, listener: Listener, cleanup: ExitStack
    ) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self.samples = StoredSamples(request.dataset, sampler_code)
        # A forced stage reads no stored sample, but fills in those that were pruned.
        self._fresh_samples: StoredSamples | None = None
        if not request.bypass_cache:
            self._fresh_samples = StoredSamples(request.dataset, sampler_code, reuse=False)
        self._request, self._run_id, self._listener = request, run_id, listener
        self._cleanup = cleanup
        self._keys: dict[str, str] = {}
        self._engine: Engine | None = None

    def run(self, stage: Stage) -> StageDone:
        request, waiting = self._request, self._listener.waiting
        subject = request.dataset.digest
        if stage != SOURCES:
            subject = Sources.of(self.outcomes[SOURCES.name]).problem
        parts = parts_of(stage, request.parameters, subject, self._keys)
        self._keys[stage.name] = key_of(parts)
        forced = request.bypass_cache or stage.name in request.forced
        samples = self._fresh_samples if forced else self.samples
        waiting(stage.name, "starting")
        done = run_stage(
            self._run_id,
            stage.name,
            self._keys[stage.name],
            parts,
            lambda: self._compute(stage, samples),
            labels=request.labels,
            samples=samples,
            force=forced,
            on_wait=lambda: waiting(stage.name, "waiting for another run to finish it"),
            if_it_differs=_OWN_ADVICE if stage.calls_own else None,
        )
        self.outcomes[stage.name] = done.outcome
        return done

    def _compute(self, stage: Stage, samples: StoredSamples | None) -> Computed:
        engine = self._engine = self._engine or self._start_engine()
        with engine.loaded(stage) as users_process:
            return measured(lambda: engine.run(stage, self.outcomes, samples), users_process)

    def _start_engine(self) -> "Engine":
        with nullcontext() if "imin_core.running.warmup" in sys.modules else loading_code():
            # All at once: an edit during the run must not reach it, nor loading count as its time.
            for stage in self._request.parameters.stages():
                for module in stage.modules:
                    load_keyed_code(module)
            from imin_core.running.engine import Engine
            from imin_core.running.warmup import load_kernels

        load_kernels(self._report_loading, self._request.parameters)
        graph = load_graph(self._request.dataset)
        engine = Engine(graph, self._request.parameters, self._listener.progress)
        return self._cleanup.enter_context(engine)

    def _report_loading(self, report: Progress) -> None:
        self._listener.note(report.message)
        self._listener.progress(Progress(report.stage, "compiling the kernels"))
