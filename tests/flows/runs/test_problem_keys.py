"""Each field of the problem and of the budget changes the keys that it should, and no others."""

import hashlib
from dataclasses import fields

import pytest

from flows.runs.keys import key_of, parts_of
from imin_core.model.problem import PROBLEM_OPTIONS, Problem
from imin_core.running.parameters import Parameters
from imin_core.running.plan import SOURCES
from imin_core.running.stage import BUDGET

BASE = {"sources": ["s"], "budget": 3, "method": "refined", "probability": "in-degree"}
# Each of these differs from the base, and from the others of its field.
OF_THE_PROBLEM = {
    "probability": [0.1, 0.2, "per-contact:0.1", "per-contact:0.2"],
    "scale": [0.5, 2],
    "model": ["threshold"],
    "block": ["arcs", "ties"],
    "max_hops": [1, 2],
    "suspects": [{"a": 0.5}, {"a": 0.6}, {"b": 0.5}],
    "already_blocked": [["a"], ["b"]],
    "values": [{"a": 0.5}, {"a": 2}],
    "default_value": [0, 2],
    "one_of": [["a", "b"], {"a": 1, "b": 2}],
    "anyone_starts": [True],
    "logged_starts": [True],
    "ignore_times": [False, True],
    "start_time": [1, "2024-01-01"],
    "deadline": [2, "2d"],
    "latency": [1, 2],
    "delay": ["poisson:1", "geometric:1"],
}
OF_THE_BUDGET = {
    "k": [{"budget": None, "k": 3}, {"budget": None, "k": 4}],
    "budget": [{"budget": 3.5}],
    "until_saved": [{"budget": None, "until_saved": n} for n in ("50%", "60%", 50)],
    "costs": [{"costs": {"a": 2}}, {"costs": {"a": 3}}, {"costs": {"b": 2}}],
    "protect": [{"protect": ["a"]}],
}


def keys_of(changes, graph="g", nodes=(0,)):
    parameters, keys = Parameters.checked(BASE | changes), {}
    problem = Problem.of(graph, nodes, vars(parameters)).digest
    for stage in parameters.stages():
        subject = graph if stage == SOURCES else problem
        keys[stage.name] = key_of(parts_of(stage, parameters, subject, keys))
    return keys, problem


def test_the_cases_cover_every_field():
    assert (*OF_THE_PROBLEM,) == PROBLEM_OPTIONS and (*OF_THE_BUDGET,) == BUDGET
    assert [field.name for field in fields(Problem)][:3] == ["graph", "source_nodes", "arc_seed"]


def test_each_field_of_the_problem_changes_its_digest_and_every_key():
    runs = [keys_of({name: value}) for name, values in OF_THE_PROBLEM.items() for value in values]
    runs += [keys_of({}), keys_of({}, graph="h"), keys_of({"sources": ["t"]}, nodes=[1])]
    runs += [keys_of({"probability": "trivalency", "random_seed": seed}) for seed in (1, 2)]
    assert len({problem for _, problem in runs}) == len(runs)
    for stage in runs[0][0]:
        assert len({keys[stage] for keys, _ in runs}) == len(runs), stage


def test_each_field_of_the_budget_changes_the_keys_of_what_depends_on_it_alone():
    runs = [keys_of(changes) for cases in ([{}], *OF_THE_BUDGET.values()) for changes in cases]
    assert len({problem for _, problem in runs}) == 1
    for stage in {name for keys, _ in runs for name in keys}:
        found = [keys[stage] for keys, _ in runs if stage in keys]
        assert len(set(found)) == (1 if stage in ("sources", "spread") else len(found)), stage


@pytest.mark.parametrize("changes", [{"method": "gsbm"}, {"epsilon": 0.1}, {"gamma": 0.2}])
def test_a_search_is_keyed_by_all_that_its_method_reads(changes):
    target = {"budget": None, "until_saved": "50%"}
    assert keys_of(target | changes)[0]["search"] != keys_of(target)[0]["search"]


def test_the_papers_problem_has_the_digest_of_the_first_release():
    released = hashlib.sha256(b"('g', 'in-degree', 0, [2, 7])").hexdigest()
    defaults = {"scale": 1, "default_value": 1, "random_seed": 5}
    assert keys_of(defaults, nodes=[7, 2])[1] == released
