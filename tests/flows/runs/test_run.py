"""Runs through the flow: the library's answer, stored whole and shown in the UI."""

import json
import sys

import imin_core
from tests.database.made_up import command, sql
from tests.flows.answers import (
    STAGES,
    answer_of,
    demo,
    flags,
    quick_options,
    shown,
    solved,
    statuses,
)
from tests.support.service import wait_for

_NAMING_IMPORTS = """
import atexit, sys
from cli.main import main
from flows.runs import requests

requests.load_graph = lambda dataset: sys.exit('A cached run loaded the arcs.')
atexit.register(lambda: print("numba" in sys.modules, file=sys.stderr))
main()
"""


def task_states(imin, run):
    def all_ended():
        tasks = imin.api.of_flow_run("task_runs", run["flow_run_id"])
        states = {task["name"]: task["state_name"] for task in tasks if task["end_time"]}
        return len(states) == len(run["stages"]) and states

    return wait_for(all_ended)


def test_flow_gives_the_librarys_answer_cached_or_not(imin):
    options = quick_options(sources=None)
    printed = imin("run", "demo", *flags(options), "--threads", 2)
    first = shown(imin)
    cached = imin(
        *("run", "demo", *flags(options), "--threads", 1, "--name", "again", "--format", "json"),
        program=(sys.executable, "-c", _NAMING_IMPORTS),
    )
    second = json.loads(cached.stdout)

    assert answer_of(first) == answer_of(second) == solved(options | {"threads": 1})
    assert statuses(first) == dict.fromkeys(STAGES, "completed")
    assert statuses(second) == dict.fromkeys(STAGES, "cached")
    assert cached.stderr.splitlines()[-1] == "False", "a cached run loaded numba"
    assert all(stage["seconds"] > 0 and stage["peak_memory"] > 10**7 for stage in first["stages"])
    assert all(stage["seconds"] == 0 for stage in second["stages"])
    assert first["versions"].keys() >= {"imin", "code", "numba", "numpy", "prefect", "python"}
    assert first["candidates"].keys() >= {"lsbm", "gsbm", "lhga"}
    assert printed.stdout.splitlines()[-1].endswith(
        f"{imin.ui_url}/v2/runs/flow-run/{first['flow_run_id']}"
    )

    assert task_states(imin, first) == dict.fromkeys(STAGES, "Completed")
    assert task_states(imin, second) == dict.fromkeys(STAGES, "Cached")
    artifacts = imin.api.of_flow_run("artifacts", second["flow_run_id"])
    data = {artifact["key"]: artifact["data"] for artifact in artifacts}
    assert data.keys() == {"summary", "blockers", "bounds", "progress"}
    assert data["progress"] == 100
    assert all(f"| {label} |" in data["blockers"] for label in first["blockers"])


def test_score_certifies_given_blockers_on_a_runs_problem(no_prefect):
    options = quick_options(sources=None, method="degree")
    base = command(
        "run", "demo", *flags(options), "--name", "to be scored", "--format", "json"
    ).json
    blockers = base["blockers"][:2]

    given = command(
        "score", "to be scored", "--blockers", ",".join(blockers), "--format", "json"
    ).json

    del options["sources"], options["method"], options["k"]
    expected = imin_core.score(demo(), base["sources"], blockers, **options)
    assert (given["method"], given["k"], given["name"]) == ("given", 2, None)
    assert answer_of(given) == answer_of(vars(expected))
    assert "is a source" in command("score", 1, "--blockers", base["sources"][0]).err
    assert sql("SELECT id FROM runs ORDER BY id") == [(1,), (2,)]


def test_a_file_is_solved_with_its_own_probabilities_and_reading_options(no_prefect):
    arcs = "a,s,0.01\nb,s,0.9\nx,a,1\ny,a,1\nz,b,1\n"
    (no_prefect / "follows.csv").write_text(f"source,target,probability\n{arcs}")
    asked = ("--sources", "s", "-k", 1, "--format", "json")

    first = command("run", "follows.csv", "--reverse", *asked).json
    assert (first["parameters"]["probability"], first["blockers"]) == ("column", ["b"])
    assert command("run", "follows.csv", *asked).json["problem"] == first["problem"]
    assert "the one that the data gives it" in " ".join(command("rerun", 1).out.split())

    assumed = command("rerun", 1, "--probability", "in-degree", "--format", "json").json
    assert (
        assumed["blockers"]
        == command("rerun", "last", "--format", "json").json["blockers"]
        == ["a"]
    )


def test_a_file_is_ingested_first_and_its_labels_stay_text(imin):
    hub = "<b>[x](y)|`z`\x1b[2J"
    arcs = [("start", hub), *((hub, f"leaf {number}") for number in range(5))]
    lines = [f"{tail},{head}\n" for tail, head in [("source", "target"), *arcs]]
    (imin.folder / "odd labels.csv").write_text("".join(lines))

    refused = imin("run", "odd labels.csv", "--sources", "stat", ok=False)
    assert "Did you mean 'start'" in refused.stderr
    assert imin.sql("SELECT FROM datasets WHERE name = 'odd labels'") == []

    options = ("-k", 1, "--sources", "start", "--probability", 1, "--name", "{a} *b*")
    printed = imin("run", "odd labels.csv", *options)

    run = shown(imin)
    assert (run["dataset"], run["blockers"], run["saved"]) == ("odd labels", [hub], 6)
    assert "\x1b" not in printed.stdout + printed.stderr
    artifacts = imin.api.of_flow_run("artifacts", run["flow_run_id"])
    data = {artifact["key"]: artifact["data"] for artifact in artifacts}
    assert r"\<b\>\[x\](y)\|\`z\`\\x1b\[2J" in data["summary"]
    assert r"| \<b\>\[x\](y)\|\`z\`\\x1b\[2J |" in data["blockers"]
