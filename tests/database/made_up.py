"""Small made-up graphs, outcomes and runs, stored through the same calls that flows make."""

import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
import pytest

from cli.main import main
from db.postgres.connection import transaction
from db.queries.lookup import find_run
from db.store.datasets import store_dataset
from db.store.runs import start_run
from db.store.stages import run_stage
from imin_core import Graph
from imin_core.records import Outcome, Round
from imin_core.running.observer import Done
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.running.result import assemble
from tests.support.data import ROOT

ARCS = [("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("c", "d"), ("d", "d")]
BEFORE = np.array([5, 4, 5, 3, 5, 2, 4, 5], np.int32)
DROP_CONNECTIONS = """
    SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
    WHERE application_name = 'imin' AND pid <> pg_backend_pid()
"""


def stored(name="tiny", arcs=ARCS):
    graph = Graph.from_edges(arcs)
    return store_dataset(name, graph, origin="a test", summary={}, repeats=0)[0], graph


def begin(dataset, name=None, **options):
    resolved = {"probability": "in-degree", "delta": 0.01}
    parameters = Parameters.checked({"k": 2, "sources": ["s"], **resolved, **options})
    return start_run(dataset, parameters, name=name, versions={"imin": "1.2.3"})


def finished_run(
    dataset,
    graph,
    *,
    name=None,
    blockers=("a", "b"),
    before=BEFORE,
    after=(1, 1, 2, 1, 1, 1, 2, 1),
    certified=0.9,
    problem="p",
    **options,
):
    """Store a completed run of LSBM with these figures, and return its id."""
    options = {"k": 2, "sources": ["s"], "method": "lsbm", **options}
    request = resolve(graph, Parameters.checked(options))
    parameters = request.parameters
    after = np.array(after, np.int32)
    saved = float(np.mean(before - after))
    steps = np.arange(1, len(blockers) + 1)
    score = {"spread_before": before.mean(), "spread_after": after.mean(), "saved": saved}
    outcomes = {
        "sources": Outcome({"problem": problem}, arrays={"sources": _nodes(graph, ["s"])}),
        parameters.method: Outcome(
            {"ratio": 0.5},
            blockers=tuple(_nodes(graph, blockers).tolist()),
            gains=tuple(1 / steps),
            rounds=(Round(1, 100, 1.0, 4.0, 0.25), Round(2, 200, 2.0, 4.0, 0.5)),
        ),
        "score": Outcome(
            {**score, "saved_low": saved - 1, "saved_high": saved + 1, "simulations": len(after)},
            arrays={
                "before": before,
                "after": after,
                "saved_by_prefix": saved * np.sqrt(steps / len(steps)),
                "saved_by_prefix_margin": steps / 10,
                "blocker_heard": 1 / steps,
                "blocker_loss": steps / 4,
                "shielded_offsets": np.minimum(np.append(0, steps), 1),
                "shielded_nodes": np.array([graph.nodes - 2])[: len(steps)],
                "shielded_chances": np.array([0.125])[: len(steps)],
            },
        ),
        "certify": Outcome({"certified_ratio": certified, "optimum_bound": 4.0, "stop": "plateau"}),
    }
    with start_run(dataset, parameters, name=name, versions={}) as run:
        for stage, outcome in outcomes.items():
            key = sha256(repr((stage, graph.digest, outcome)).encode()).hexdigest()
            run_stage(run.id, stage, key, {}, gives(outcome), labels=graph.labels)
        run.finish(assemble(request, outcomes))
    return run.id


def gives(outcome, seconds=1.5):
    return lambda: Done(outcome, seconds, 10**6)


def run_json(reference):
    return find_run(reference).as_json()


def sql(statement):
    with transaction() as connection:
        answer = connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
        return [tuple(row) for row in answer] if answer.returns_rows else None


@dataclass
class Printed:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def csv(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out, newline="")))


def command(*arguments, stdin=""):
    """Run `imin` through its entry point, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr(sys, "argv", ["imin", *map(str, arguments)])
        patch.setenv("COLUMNS", "80")
        for name, stream in (("stdin", io.StringIO(stdin)), ("stdout", out), ("stderr", err)):
            patch.setattr(sys, name, stream)
        main()
    return Printed(ended.value.code or 0, out.getvalue(), err.getvalue())


def python(code, **options):
    """Start another process on the same database."""
    return subprocess.Popen(
        [sys.executable, "-c", code],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options},
    )


def _nodes(graph, labels):
    return np.array([graph.labels.find(label) for label in labels], np.int32)
