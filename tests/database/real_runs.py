"""Runs the real engine into the database, without Prefect."""

from db.store.stages import Computed, run_stage
from imin_core.running.engine import Engine
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.running.result import assemble
from tests.database.made_up import start


def real_run(dataset, graph, options, store=None, force=False):
    """Stages are keyed by their names alone, so give one database one set of options."""
    parameters, outcomes = resolve(graph, Parameters.checked(options)), {}
    with (
        Engine(graph, parameters) as engine,
        start(dataset, parameters, versions={}) as run,
    ):
        for stage in parameters.stages():

            def compute(stage=stage):
                return Computed(engine.run(stage, outcomes, store), 0.1)

            details = {"labels": graph.labels, "samples": store, "force": force}
            done = run_stage(run.id, stage.name, stage.name, {}, compute, **details)
            outcomes[stage.name] = done.outcome
        run.finish(assemble(graph.labels, parameters, outcomes))
    return run.id
