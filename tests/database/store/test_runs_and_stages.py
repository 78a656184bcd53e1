import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psycopg
import pytest

from db.postgres import server
from db.postgres.faults import explain, is_passing
from db.queries.lookup import find_run, run_of_flow
from db.store.runs import end_run, start_run
from db.store.stages import load_outcome, run_stage, stage_parts
from imin_core.errors import IminError, InputError
from imin_core.records import Outcome, Round, StreamId, StreamUse
from imin_core.running.observer import Done
from tests.database.made_up import (
    DROP_CONNECTIONS,
    begin,
    finished_run,
    gives,
    python,
    run_json,
    sql,
)

OUTCOME = Outcome(
    figures={"whole": 1, "real": 1.0, "tiny": 5e-324, "big": 1e22, "none": None, "text": "é'"},
    blockers=(2, 0),
    gains=(0.1 + 0.2, 1 / 3),
    rounds=(Round(1, 2**40, 0.1, 2 / 3, 0.15),),
    arrays={"a": np.array([-1, 2**40]), "f": np.array([np.pi]), "none": np.zeros(0, np.int32)},
    notes=(["text", {"text": "A note."}],),
    streams=(StreamUse(StreamId("p", 2**63 - 1, "s", "trees"), 10, 1, 99, 400),),
)


def stage(run, graph, compute, key="key", **options):
    return run_stage(run.id, "lsbm", key, {"k": 2}, compute, labels=graph.labels, **options)


def stage_statuses(run_id):
    return {stage.name: stage.status for stage in find_run(run_id).stages}


def never():
    raise AssertionError("the stage was computed")


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    "outcome", [OUTCOME, Outcome(), Outcome(blockers=(), gains=()), Outcome(blockers=(1,))]
)
def test_outcomes_read_back_exactly(tiny, outcome):
    with begin(tiny[0]) as run:
        stage(run, tiny[1], gives(outcome))
    loaded = load_outcome("key")
    assert repr(replace(loaded, arrays={})) == repr(replace(outcome, arrays={}))
    assert loaded.arrays.keys() == outcome.arrays.keys()
    for name, array in outcome.arrays.items():
        np.testing.assert_array_equal(loaded.arrays[name], array, strict=True)


def test_a_hit_names_its_origin_and_is_no_timing(tiny):
    dataset, graph = tiny
    with begin(dataset) as first, begin(dataset) as second:
        assert stage(first, graph, gives(OUTCOME)).seconds == 1.5
        assert stage(first, graph, never).seconds == 1.5  # As when a task is tried again.
        done = stage(second, graph, never)
    assert done.seconds is None and done.outcome.blockers == (2, 0)
    assert sql("SELECT status, seconds, cached_from FROM stages ORDER BY run_id") == [
        ("completed", 1.5, None),
        ("cached", None, first.id),
    ]
    assert sql("SELECT used_cache FROM runs ORDER BY id") == [(False,), (True,)]
    assert stage_parts(second.id) == {"lsbm": {"k": 2}}
    assert run_json(second.id)["candidates"] == {"lsbm": ["c", "a"]}


def test_eight_runs_compute_one_key_once(tiny):
    calls, waiting = [], set()

    def compute():
        calls.append(1)
        wait_until(lambda: len(waiting) == 7)
        return Done(OUTCOME, 1.0)

    def one_run(number):
        with begin(tiny[0]) as run:
            return stage(run, tiny[1], compute, on_wait=lambda: waiting.add(number)).seconds is None

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(one_run, range(8))) == 7
    assert len(calls) == 1


def test_a_killed_run_reads_crashed_and_frees_its_stage(tiny):
    holder = python(
        "from tests.database.made_up import *\n"
        "dataset, graph = stored()\n"
        "with begin(dataset) as run:\n"
        "    run_stage(run.id, 'lsbm', 'key', {}, lambda: (print(flush=True), input()),"
        " labels=graph.labels)",
        stdin=-1,
    )

    def interrupt():
        raise KeyboardInterrupt

    try:
        assert holder.stdout.readline() == "\n"
        assert (find_run(1).status, stage_statuses(1)) == ("running", {"lsbm": "running"})
        with begin(tiny[0]) as impatient, pytest.raises(KeyboardInterrupt):
            stage(impatient, tiny[1], never, on_wait=interrupt)
        assert stage_statuses(impatient.id) == {"lsbm": "cancelled"}
        with begin(tiny[0]) as run:
            assert stage(run, tiny[1], gives(OUTCOME), on_wait=holder.kill).seconds == 1.5
    finally:
        holder.kill()
        holder.communicate()
    wait_until(lambda: find_run(1).status == "crashed")
    assert stage_statuses(1) == {"lsbm": "crashed"} and "died" in find_run(1).error


@pytest.mark.parametrize("fault", ["connections", "server"])
def test_a_run_outlives_a_fault_during_a_stage(tiny, fault):
    def compute():
        if fault == "server":
            server.postmaster().kill()
            wait_until(lambda: not server.is_running())
        else:
            sql(DROP_CONNECTIONS)
        return Done(OUTCOME, 1.0)

    with begin(tiny[0]) as run:
        stage(run, tiny[1], compute)
        wait_until(lambda: find_run(run.id).status == "running")
    assert stage_statuses(run.id) == {"lsbm": "completed"} and load_outcome("key")


def test_a_finishing_run_never_reads_crashed(tiny):
    seen, done = set(), threading.Event()
    # The pause lets runs end between the query's snapshot and its look at the locks.
    late = "SELECT (SELECT status FROM runs WHERE id = last) FROM (%s) AS newest"
    newest = "SELECT max(id) AS last, pg_sleep(0.05) FROM imin_store.run"

    def watch():
        while not done.is_set():
            seen.update(sql(late % newest))

    with ThreadPoolExecutor(1) as pool:
        watcher = pool.submit(watch)
        for _ in range(15):
            with begin(tiny[0]) as run:
                time.sleep(0.02)
                run.end("cancelled")
        done.set()
        watcher.result()
    assert ("running",) in seen and ("crashed",) not in seen


def test_a_failed_stage_stores_its_error_and_no_result(tiny):
    def compute():
        raise ValueError("nul \0 here")

    with begin(tiny[0]) as run:
        with pytest.raises(ValueError, match="nul"):
            stage(run, tiny[1], compute)
        run.end("failed", "nul \0 here")
    stored = run_json(run.id)
    assert (stored["status"], stored["error"]) == ("failed", "nul \\x00 here")
    assert stored["stages"][0]["error"].startswith("ValueError") and load_outcome("key") is None


def test_forcing_computes_again_and_refuses_another_result(tiny):
    dataset, graph = tiny
    with begin(dataset) as first, begin(dataset) as second, begin(dataset) as third:
        stage(first, graph, gives(OUTCOME))
        assert stage(second, graph, gives(OUTCOME, 9.0), force=True).seconds == 9.0
        with pytest.raises(IminError, match="another result than in run 1"):
            stage(third, graph, gives(replace(OUTCOME, blockers=(0, 2))), force=True)
    assert load_outcome("key").blockers == (2, 0)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE imin_store.result_array SET data = set_byte(data, 0, 1) WHERE name = 'f'",
        "DELETE FROM imin_store.result_array WHERE name = 'a'",
        "UPDATE imin_store.result_blocker SET node = 3",
        "DELETE FROM imin_store.result_round",
    ],
)
def test_a_damaged_result_is_computed_again(tiny, damage):
    with begin(tiny[0]) as first, begin(tiny[0]) as second:
        stage(first, tiny[1], gives(OUTCOME))
        sql(damage)
        assert load_outcome("key") is None
        assert stage(second, tiny[1], gives(OUTCOME)).seconds == 1.5
    assert load_outcome("key").blockers == (2, 0)


def test_an_ended_run_is_never_rewritten(tiny):
    run_id = finished_run(*tiny)
    before = run_json(run_id)
    assert end_run(run_id, "crashed", "late hook") is False
    with pytest.raises(IminError, match="has ended"):
        run_stage(run_id, "lsbm", "other", {}, never, labels=tiny[1].labels)
    assert run_json(run_id) == before


def test_references(tiny):
    with pytest.raises(InputError, match="no runs yet"):
        find_run("last")
    for name in ("pilot", "pilot", None):
        finished_run(*tiny, name=name)
    assert [find_run(reference).id for reference in (1, "1", "pilot", "last")] == [1, 1, 2, 3]
    for unknown in ("4", "9" * 5000, "-1", "²", "a\0", ""):
        with pytest.raises(InputError, match="There is no run"):
            find_run(unknown)
    with pytest.raises(InputError, match="Did you mean 'pilot'"):
        find_run("pilto")
    for name in ("last", "12"):
        with pytest.raises(InputError, match="cannot be named"):
            begin(tiny[0], name)


def test_a_run_remembers_its_flow_run_predecessor_and_cell(tiny):
    first = finished_run(*tiny)
    sql("INSERT INTO imin_store.sweep (name, spec) VALUES ('study', '{}')")
    sql(
        "INSERT INTO imin_store.sweep_cell (sweep_id, key, repeat, grid, status)"
        " VALUES (1, 'cell', 0, '{}', 'running')"
    )
    details = {"versions": {}, "flow_run_id": "abc", "repeats": first, "cell_id": 1}
    with start_run(tiny[0], find_run(first).asked, **details) as run:
        assert sql("SELECT run_id, status FROM sweep_cells") == [(run.id, "running")]
    assert sql("SELECT status FROM sweep_cells") == [("crashed",)]
    assert run_of_flow("abc").repeats == first and run_of_flow("other") is None
    assert run_json(run.id)["sweep"] == "study"


@pytest.mark.parametrize(
    ("state", "passing", "words"),
    [("53100", False, "disk is full"), ("57P01", True, "was lost"), ("42501", False, "refused")],
)
def test_faults_are_told_apart(database, state, passing, words):
    with pytest.raises(Exception, match="planted") as raised:
        sql(f"DO $$ BEGIN RAISE 'planted' USING ERRCODE = '{state}'; END $$")
    assert isinstance(raised.value.orig, psycopg.Error)
    assert is_passing(raised.value) == passing and words in explain(raised.value)
    assert not is_passing(InputError("bad")) and explain(KeyError("a bug")) is None
