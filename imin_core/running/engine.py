"""Computes the stages of one request. It is handed checked values, so it checks and words nothing.

This module and all that it imports are in every stage's key.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from imin_core.findings import Finding, Selection, Sources
from imin_core.graphs.graph import Graph
from imin_core.kernels.jit import Counts, Reals
from imin_core.model.budget import Budget
from imin_core.model.elements import Arcs
from imin_core.model.network import Network
from imin_core.model.problem import Problem
from imin_core.records import Note, Outcome, SampleStore
from imin_core.running.stage import BUDGET, FIRST, SAMPLING, Stage
from imin_core.sampling.context import Context
from imin_core.stages.contract import Code, Given, Settings, UsersFunction
from imin_core.workers import Workers


class Engine:
    """Holds the threads and sampling tables that the stages share.

    `for_reports` also finds what only the reports of a stored run show.
    """

    def __init__(self, graph: Graph, options: Mapping[str, Any], *, for_reports: bool) -> None:
        self._graph = graph
        self._options = options
        self._for_reports = for_reports
        self._workers = Workers(options["threads"])
        self._network = self._network_from(())

    def close(self) -> None:
        self._workers.close()
        self._network.release()

    def run(
        self,
        stage: Stage,
        earlier: Mapping[str, Outcome],
        samples: SampleStore | None = None,
        report: Callable[[Note, int, int], None] | None = None,
        users_function: UsersFunction | None = None,
    ) -> Outcome:
        """Compute a stage. `earlier` holds at least the first stage and this one's inputs."""
        options = self._options
        if stage.name != FIRST:
            sources = Sources.of(earlier[FIRST]).sources
            if not np.array_equal(sources, self._network.sources):
                self._network = self._network_from(sources)
        ceilings = {name: options[name] for name in SAMPLING if name in stage.reads}
        context = Context(stage.name, self._network, self._workers, samples, report, **ceilings)
        context.report("starting")
        try:
            limit = options["budget"] if options["k"] is None else options["k"]
            found = self._find(stage, context, earlier, limit, users_function)
        finally:
            self._workers.settle()
            streams = context.close()
            context.return_free_memory()
        elements = self._network.elements
        if isinstance(found, Selection) and isinstance(elements, Arcs):
            found = replace(found, blocked_ends=elements.ends(found.blockers).ravel())
        return replace(found.outcome(), streams=streams)

    def _find(
        self,
        stage: Stage,
        context: Context,
        earlier: Mapping[str, Outcome],
        limit: float | None,
        users_function: UsersFunction | None,
    ) -> Finding:
        wrapped: dict[str, Outcome] = {}

        def method(limit: float, *, roughly: bool) -> Selection:
            stages = [inner for inner in stage.wraps if not (roughly and inner.is_polish)]
            for inner in stages:
                if inner.name not in wrapped or inner.inputs or _reads_budget(inner):
                    found = self._find(inner, context, wrapped, limit, users_function)
                    wrapped[inner.name] = found.outcome()
            notes = tuple(n for inner in stages for n in Finding.of(wrapped[inner.name]).notes)
            return replace(Selection.of(wrapped[stages[-1].name]), notes=notes)

        def budget_of(limit: float) -> Budget:
            assert _reads_budget(stage)  # Or else the budget would be missing from its key.
            return Budget(self._network, limit, self._protected, self._costs)

        given = Given(
            Settings({name: self._setting(name) for name in stage.reads}),
            {name: earlier[name] for name in stage.inputs},
            budget_of,
            limit,
            method,
            self._for_reports,
            stage.answer_is_users,
            users_function,
        )
        code: Code[Finding] = import_module(stage.module).run
        return code(context, given)

    def _setting(self, name: str) -> Any:
        value = self._options[name]
        if name == "sources" and value is not None:
            return tuple(self._graph.labels.find_all(value).tolist())
        return tuple(self._network.elements.find(value).tolist()) if name == "blockers" else value

    def _network_from(self, sources: Any) -> Network:
        problem = Problem.of(self._graph.digest, sources, self._options)
        return Network(self._graph, problem, self._workers)

    @cached_property
    def _protected(self) -> Counts:
        return self._network.elements.find(self._options["protect"])

    @cached_property
    def _costs(self) -> Reals | None:
        """For each node; None if each costs 1."""
        table = self._options["costs"]
        if table is None or set(table.values()) == {1}:
            return None
        costs = np.ones(self._network.root + 1)
        costs[self._network.elements.find(list(table))] = list(table.values())
        return costs


def _reads_budget(stage: Stage) -> bool:
    return set(BUDGET) <= set(stage.reads)
