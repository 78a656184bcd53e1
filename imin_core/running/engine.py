"""Runs the stages of one request, for `solve` and for the run flow alike."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module
from typing import Any, Self

import numpy as np

from imin_core.findings import Finding, Selection, Sources
from imin_core.graphs.graph import Graph
from imin_core.kernels.jit import Counts, Reals
from imin_core.model.account_table import Name
from imin_core.model.budget import Budget
from imin_core.model.elements import Arcs
from imin_core.model.network import Network
from imin_core.own.instance import Instance, answer_of
from imin_core.own.method import OwnFunction
from imin_core.own.process import started
from imin_core.records import Note, OnProgress, Outcome, Progress, SampleStore
from imin_core.running.parameters import Parameters
from imin_core.running.plan import BUDGET, METHODS, SAMPLING, SOURCES, Stage
from imin_core.running.resolve import check_roles, find_elements, find_nodes
from imin_core.sampling.context import Context
from imin_core.stages.contract import Code, Given, Settings
from imin_core.wording.notes import refusals_worded, worded
from imin_core.workers import Workers


class Engine:
    """Holds the threads and sampling tables that the stages of one resolved request share.

    `for_reports` also finds what only the reports of a stored run show.
    """

    def __init__(
        self,
        graph: Graph,
        parameters: Parameters,
        progress: OnProgress | None = None,
        *,
        for_reports: bool = True,
    ) -> None:
        self._graph = graph
        self._parameters = parameters
        self._progress = progress
        self._for_reports = for_reports
        self._workers = Workers(parameters.threads)
        self._network = self._network_from(())
        self._users_function: Callable[[Instance], list[Name]] | None = None
        if isinstance(method := parameters.method, OwnFunction):
            self._users_function = partial(answer_of, method.function, method.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self._network.release()

    @contextmanager
    def loaded(self, stage: Stage) -> Iterator[int | None]:
        """Loads a stage's code, which is no part of its time. Run the stage inside.

        A user's file gets a process of its own, whose id this yields.
        """
        for module in stage.modules:
            import_module(module)
        method = self._parameters.own_file
        if method is None or not stage.calls_own:
            yield None
            return
        working = Progress(stage.name, "running your function")
        with started(method, partial(self._progress or (lambda _: None), working)) as process:
            self._users_function = process
            yield process.pid

    def run(
        self, stage: Stage, earlier: Mapping[str, Outcome], store: SampleStore | None = None
    ) -> Outcome:
        """Compute a stage. `earlier` holds at least `sources` and the stage's inputs."""
        parameters = self._parameters
        if stage != SOURCES:
            self._start_from(Sources.of(earlier[SOURCES.name]))
        ceilings = {name: getattr(parameters, name) for name in SAMPLING if name in stage.reads}

        def report(note: Note, done: int, total: int) -> None:
            if self._progress:
                self._progress(Progress(stage.name, worded(note), done, total))

        context = Context(stage.name, self._network, self._workers, store, report, **ceilings)
        context.report("starting")
        try:
            limit = parameters.budget if parameters.k is None else parameters.k
            with refusals_worded():
                found = self._find(stage, context, earlier, limit)
        finally:
            self._workers.settle()
            streams = context.close()
        elements = self._network.elements
        if isinstance(found, Selection) and isinstance(elements, Arcs):
            found = replace(found, blocked_ends=elements.ends(found.blockers).ravel())
        return replace(found.outcome(), streams=streams)

    def _find(
        self, stage: Stage, context: Context, earlier: Mapping[str, Outcome], limit: float | None
    ) -> Finding:
        wrapped: dict[str, Outcome] = {}

        def method(limit: float, *, roughly: bool) -> Selection:
            stages = [inner for inner in stage.wraps if not (roughly and inner.is_polish)]
            for inner in stages:
                if inner.name not in wrapped or inner.inputs or _reads_budget(inner):
                    wrapped[inner.name] = self._find(inner, context, wrapped, limit).outcome()
            notes = tuple(n for inner in stages for n in Finding.of(wrapped[inner.name]).notes)
            return replace(Selection.of(wrapped[stages[-1].name]), notes=notes)

        def budget_of(limit: float) -> Budget:
            assert _reads_budget(stage), "The budget would be missing from this stage's key."
            return Budget(self._network, limit, self._protected, self._costs)

        settings = Settings({name: self._setting(name) for name in stage.reads})
        inputs = {name: earlier[name] for name in stage.inputs}
        code: Code[Finding] = import_module(stage.module).run
        given = Given(
            settings,
            inputs,
            budget_of,
            limit,
            method,
            self._for_reports,
            answer_is_users=self._parameters.method not in METHODS,
            users_function=self._users_function if stage.is_own else None,
        )
        return code(context, given)

    def _setting(self, name: str) -> Any:
        value = getattr(self._parameters, name)
        if name == "sources" and value is not None:
            return find_nodes(self._graph, value, "source")
        if name == "blockers":
            return find_elements(self._network.elements, value, "blocker")
        return value

    def _network_from(self, sources: Any) -> Network:
        problem = self._parameters.problem(self._graph.digest, sources)
        return Network(self._graph, problem, self._workers)

    def _start_from(self, found: Sources) -> None:
        if not np.array_equal(found.sources, self._network.sources):
            check_roles(self._parameters, [self._graph.labels[node] for node in found.sources])
            self._network = self._network_from(found.sources)

    @cached_property
    def _protected(self) -> Counts:
        return self._network.elements.find(self._parameters.protect)

    @cached_property
    def _costs(self) -> Reals | None:
        """For each node; None if each costs 1."""
        table = self._parameters.costs
        if table is None or set(table.values()) == {1}:
            return None
        costs = np.ones(self._network.root + 1)
        costs[self._network.elements.find(list(table))] = list(table.values())
        return costs


def _reads_budget(stage: Stage) -> bool:
    return set(BUDGET) <= set(stage.reads)
