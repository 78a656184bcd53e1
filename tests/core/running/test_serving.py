"""An option of the problem gets no answer, and no proof, until a stage says that it serves it."""

from dataclasses import replace

import pytest

from imin_core import Graph, InputError, solve
from imin_core.model.problem import PROBLEM_OPTIONS
from imin_core.running import plan
from imin_core.running.warmup import STAND_INS

GRAPH = Graph.from_edges([("s", "a"), ("a", "b")])


def test_an_option_that_the_certificate_was_not_taught_is_refused(monkeypatch):
    taught = tuple(name for name in plan.CERTIFY.serves if name != "max_hops")
    monkeypatch.setattr(plan, "CERTIFY", replace(plan.CERTIFY, serves=taught))
    with pytest.raises(InputError, match="cannot serve a problem with max_hops"):
        solve(GRAPH, ["s"], max_hops=1)


def test_the_kernels_of_every_option_are_loaded_before_a_stage_is_timed():
    assert STAND_INS.keys() == {*PROBLEM_OPTIONS, "costs", "times"} - {
        "probability",
        "ignore_times",
    }
