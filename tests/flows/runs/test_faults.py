"""Real processes die, connections drop and disks fill. Nothing stored is lost or half made."""

import json
import os
import signal
import sys
from collections import Counter
from pathlib import Path

import pytest

from db.postgres import server
from tests.flows.answers import STAGES, answer_of, flags, quick_options, shown, solved, statuses
from tests.support.data import missing
from tests.support.service import computed, finish, wait_for

_FAILING_ONCE = """
import sys, psycopg
from cli.main import main
from flows.runs.stores import StoredStages
from imin_core.errors import InputError

faults = {"lhga": psycopg.OperationalError("connection lost"), "score": InputError("Bad input.")}
fetch = StoredStages.fetch

def failing_once(store, stage, *rest):
    if stage.name in faults:
        raise faults.pop(stage.name)
    return fetch(store, stage, *rest)

StoredStages.fetch = failing_once
main()
"""


def kill(imin, held):
    held.process.kill()
    held.process.wait()
    return wait_for(lambda: (run := shown(imin))["status"] != "running" and run)


def test_a_run_killed_in_each_stage_goes_on_from_there(imin, hold):
    options = quick_options(sources=None)
    command = ("run", "demo", *flags(options))
    for place, stage in enumerate(STAGES):
        held = hold(stage, *command)
        assert shown(imin)["status"] == "running"
        run = kill(imin, held)

        assert (run["status"], run["blockers"]) == ("crashed", None)
        assert statuses(run)[stage] == "crashed"
        assert computed(run) == STAGES[max(place - 1, 0) : place + 1]
        command = ("rerun", run["id"])

    rerun = imin.json(*command)
    assert computed(rerun) == ["certify"]
    assert answer_of(rerun) == solved(options)
    assert shown(imin, run["id"])["status"] == "crashed"
    imin.api.await_state(run["flow_run_id"], "CRASHED")


def test_a_killed_stage_resumes_at_its_stored_chunks(imin, hold):
    options = quick_options(method="gsbm")
    kill(imin, hold("chunk", "run", "demo", *flags(options)))

    rerun = imin.json("rerun", "last")

    assert rerun["stages"][1]["reused_chunks"] > 0
    assert answer_of(rerun) == solved(options)


def test_a_killed_ingest_leaves_no_half_data_set(imin, hold):
    (imin.folder / "killed.txt").write_text("901 902\n902 903\n")
    count = "SELECT (SELECT count(*) FROM datasets), (SELECT count(*) FROM imin_store.graph_array)"
    before = imin.sql(count)

    held = hold("graph", "ingest", "killed.txt")
    held.process.kill()
    held.process.wait()

    assert imin.sql(count) == before
    assert imin.json("ingest", "killed.txt")["arcs"] == 2


def test_ctrl_c_is_recorded_as_cancelled(imin, hold):
    held = hold("lsbm", "run", "demo", *flags(quick_options()))

    held.process.send_signal(signal.SIGINT)

    ended, run = finish(held.process, ok=False), shown(imin)
    assert ended.returncode == 130
    assert f"imin rerun {run['id']}" in ended.stderr
    assert run["status"] == "cancelled"
    assert list(statuses(run).values()) == ["completed", "completed", "cancelled"]
    assert imin.api.await_state(run["flow_run_id"])["type"] == "CANCELLED"


def kill_postgres(imin):
    with imin.inside():
        server.postmaster().kill()


def drop_connections(imin):
    dropped = imin.sql(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
        "WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
    )
    assert len(dropped) >= 2


def kill_prefect(imin):
    os.kill(imin.pid_of("server"), signal.SIGKILL)


@pytest.mark.parametrize("fault", [drop_connections, kill_postgres, kill_prefect])
def test_a_run_outlives(imin, hold, fault):
    options = quick_options()
    held = hold("gsbm", "run", "demo", *flags(options), "--format", "json")

    fault(imin)

    run = json.loads(finish(held.release()).stdout)
    assert run["status"] == "completed"
    assert answer_of(run) == solved(options)
    assert imin.api.await_state(run["flow_run_id"])["type"] == "COMPLETED"


def test_passing_faults_are_retried_and_bad_input_is_not(imin):
    options = flags(quick_options(method="lhga"))

    ended = imin("run", "demo", *options, program=(sys.executable, "-c", _FAILING_ONCE), ok=False)

    run = shown(imin)
    assert ended.stderr.splitlines()[-1] == "Error: Bad input."
    assert (run["status"], run["error"]) == ("failed", "Bad input.")
    assert statuses(run) == {"sources": "completed", "lhga": "completed"}
    assert imin.api.await_state(run["flow_run_id"])["message"] == "Bad input."


def test_a_full_disk_fails_the_run_and_loses_nothing(imin):
    if not Path("/dev/full").exists():
        missing("This system has no /dev/full")
    # The samples' files become the device that is always full, which needs no privileges.
    imin.sql("TRUNCATE imin_store.sample_chunk")
    imin.sql("CHECKPOINT")
    (paths,) = imin.sql(
        "SELECT current_setting('data_directory') || '/' || pg_relation_filepath(oid) "
        "FROM pg_class WHERE oid = 'imin_store.sample_chunk'::regclass"
    )
    table, options = Path(paths[0]), quick_options()
    earlier = imin.sql("SELECT * FROM runs ORDER BY id")
    kept = table.rename(table.with_name("kept"))
    table.symlink_to("/dev/full")
    try:
        ended = imin("run", "demo", *flags(options), ok=False)
    finally:
        kept.replace(table)

    run = shown(imin)
    assert "disk is full" in ended.stderr
    assert run["status"] == "failed" and "disk is full" in run["error"]
    assert imin.sql("SELECT * FROM runs WHERE id < %s ORDER BY id", run["id"]) == earlier
    assert answer_of(imin.json("rerun", "last")) == solved(options)


def test_eight_runs_at_once_compute_each_stage_once(imin):
    options = quick_options()
    requests = [options | {"k": k} for k in (3, 3, 3, 3, 4, 4, 4, 5)]

    started = [imin.start("run", "demo", *flags(one), "--format", "json") for one in requests]
    runs = [json.loads(finish(process).stdout) for process in started]

    expected = {k: solved(options | {"k": k}) for k in (3, 4, 5)}
    assert [answer_of(run) for run in runs] == [expected[one["k"]] for one in requests]
    assert len({run["id"] for run in runs}) == 8
    counts = Counter(stage for run in runs for stage in computed(run))
    assert counts == dict.fromkeys(STAGES, 3) | {"sources": 1, "spread": 1}
