"""Runs the stages of one request, for `solve` and for the run flow alike."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any, Self

from imin_core.graphs.graph import Graph
from imin_core.model.problem import Problem
from imin_core.records import OnProgress, Outcome, SampleStore
from imin_core.running.parameters import Parameters
from imin_core.running.plan import SOURCES, Stage
from imin_core.running.resolve import check_blockers, find_nodes
from imin_core.sampling.context import Context
from imin_core.workers import Workers

_ROLES = {"sources": "source", "protect": "protected account", "blockers": "blocker"}
# The context applies these, so stages need not pass them on.
_IN_CONTEXT = ("random_seed", "max_work", "max_memory")


class Engine:
    """Holds the threads and sampling tables that the stages of one resolved request share."""

    def __init__(
        self, graph: Graph, parameters: Parameters, progress: OnProgress | None = None
    ) -> None:
        self._graph = graph
        self._parameters = parameters
        self._progress = progress
        self._workers = Workers(parameters.threads)
        self._problem: Problem | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        if self._problem is not None:
            self._problem.release()

    def run(
        self, stage: Stage, earlier: Mapping[str, Outcome], store: SampleStore | None = None
    ) -> Outcome:
        """Compute a stage. `earlier` holds at least `sources` and the stage's inputs."""
        parameters = self._parameters
        context = Context(
            stage=stage.name,
            graph=self._graph,
            posed=None if stage == SOURCES else self._problem_of(earlier[SOURCES.name]),
            workers=self._workers,
            store=store,
            progress=self._progress,
            **{name: getattr(parameters, name) for name in _IN_CONTEXT if name in stage.reads},
        )
        options = {name: self._option(name) for name in stage.reads if name not in _IN_CONTEXT}
        inputs = {name: earlier[name] for name in stage.inputs}
        context.report("starting")
        try:
            outcome: Outcome = import_module(stage.module).run(context, inputs, **options)
        finally:
            self._workers.settle()
            streams = context.close()
        return replace(outcome, streams=streams)

    def _option(self, name: str) -> Any:
        value = getattr(self._parameters, name)
        if name in _ROLES and value is not None:
            return find_nodes(self._graph, value, _ROLES[name])
        return value

    def _problem_of(self, sources: Outcome) -> Problem:
        if self._problem is None:
            nodes, parameters = sources.arrays["sources"], self._parameters
            check_blockers(parameters, (self._graph.labels[node] for node in nodes))
            self._problem = Problem(
                self._graph, nodes, parameters.probability, parameters.random_seed, self._workers
            )
        return self._problem
