"""PostgreSQL as the store of a run's stages: each is looked up by its key, or computed once."""

import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import cache, partial

from db.store.samples import StoredSamples
from db.store.stages import run_stage
from flows.listener import Listener
from flows.runs.code_digest import load_keyed_code
from flows.runs.keys import Parts, key_of, own_key, parts_of, sampler_code
from flows.runs.measure import measured
from flows.runs.requests import RunRequest
from imin_core.findings import Sources
from imin_core.model.problem import Problem
from imin_core.records import Outcome, Progress
from imin_core.running.observer import Done
from imin_core.running.plan import SOURCES
from imin_core.running.run import Compute, Store
from imin_core.running.stage import Stage
from imin_launcher import loading_code

_OWN_ADVICE = "Have your function draw only from its argument's `rng`."


class KeyedStore(Store):
    def __init__(self, request: RunRequest) -> None:
        self._request = request
        self._keys: dict[str, str] = {}

    def _locate(self, stage: Stage, earlier: Mapping[str, Outcome]) -> tuple[str, Parts]:
        asked = self._request.parameters
        subject = self._request.dataset.digest if stage == SOURCES else self._problem(earlier)
        parts = parts_of(stage, asked, subject, self._keys)
        method = asked.own_file if stage.calls_own else None
        self._keys[stage.name] = own_key(parts, method) if method else key_of(parts)
        return self._keys[stage.name], parts

    def _problem(self, earlier: Mapping[str, Outcome]) -> str:
        """The digest that the first stage found or, in a dry run, will find."""
        if SOURCES.name in earlier:
            return Sources.of(earlier[SOURCES.name]).problem
        graph, asked = self._request.graph, self._request.parameters
        if not asked.has_start:
            return "yet to be drawn"
        return Problem.of(
            graph.digest, graph.labels.find_all(asked.sources or ()), vars(asked)
        ).digest


class StoredStages(KeyedStore):
    for_reports = True

    def __init__(self, request: RunRequest, run_id: int, listener: Listener) -> None:
        super().__init__(request)
        self._run_id, self._listener = run_id, listener
        self.samples = StoredSamples(request.dataset, sampler_code)
        # A forced stage reads no stored sample, but fills in those that were pruned.
        self._fresh_samples: StoredSamples | None = None
        if not request.bypass_cache:
            self._fresh_samples = StoredSamples(request.dataset, sampler_code, reuse=False)
        self._has_code = False

    def fetch(self, stage: Stage, earlier: Mapping[str, Outcome], compute: Compute) -> Done:
        request, waiting = self._request, partial(self._listener.waiting, stage.name)
        key, parts = self._locate(stage, earlier)
        forced = request.bypass_cache or stage.name in request.forced
        samples = self._fresh_samples if forced else self.samples

        def load_and_compute() -> Done:
            self._load_code()
            return compute(samples)

        waiting("starting")
        done = run_stage(
            self._run_id,
            stage.name,
            key,
            parts,
            load_and_compute,
            labels=request.graph.labels,
            samples=samples,
            force=forced,
            on_wait=partial(waiting, "waiting for another run to finish it"),
            if_it_differs=_OWN_ADVICE if stage.calls_own else None,
            final_key=lambda outcome: key_of(parts, outcome.figures),
        )
        assert done.outcome is not None
        self._keys[stage.name] = key_of(parts, done.outcome.figures)
        return done

    def measure(self, work: Callable[[], Outcome], other_process: int | None) -> Done:
        return measured(work, other_process)

    def _load_code(self) -> None:
        """All at once: an edit during the run must not reach it, nor loading count as its time."""
        if self._has_code:
            return
        with nullcontext() if "imin_core.running.warmup" in sys.modules else loading_code():
            for stage in self._request.parameters.stages():
                for module in stage.modules:
                    load_keyed_code(module)
            from flows.service.compiling import is_compiling
            from imin_core.running.warmup import COMPILING, load_kernels

        note_once = cache(partial(self._listener.note, COMPILING))

        def report_compiling() -> None:
            note_once()
            self._listener.progress(Progress("compile", "compiling the kernels"))

        while is_compiling():
            report_compiling()
        load_kernels(like=self._request.parameters, heed=report_compiling)
        self._has_code = True
