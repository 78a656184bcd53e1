"""Keeping a history in order. Only Prefect's own part needs the real service."""

import json
import os
import re
import sqlite3
import sys
from contextlib import closing, suppress

import httpx
import pytest

from db.queries.lookup import find_run
from db.store.datasets import get_dataset
from db.store.runs import start_run
from db.store.sweeps import find_sweep
from tests.database.made_up import command, sql
from tests.flows.sweeps.helpers import write_sweep
from tests.support.data import ROOT
from tests.support.service import COMMAND, Imin, PrefectApi, free_port, wait_for


@pytest.fixture
def study(no_prefect):
    grid = 'method = "lhga"\nk = [1, 2]\nprotect = ["n1", "n2"]'
    assert command("sweep", write_sweep(no_prefect, "study", grid)).code == 0
    return no_prefect


def crashed(**changes):
    parameters = find_run(1).asked.model_copy(update=changes)
    with start_run(get_dataset("sweep-graph"), parameters, versions={}) as run:
        return run.id


def test_failed_runs_are_rerun_past_one_that_fails_again(study):
    sql("UPDATE imin_store.run SET status = 'failed' WHERE id = 2")
    sql("UPDATE imin_store.sweep_cell SET status = 'failed' WHERE run_id = 2")
    hopeless, _, twice = crashed(method="mc-greedy", worlds=10**8), crashed(k=3), crashed(k=3)
    listed = command("rerun", "--failed", "--sweep", "study", "--dry-run", "--format", "json")
    assert [row["run"] for row in listed.json] == [2]

    printed = command("rerun", "--failed", "--format", "json")

    reruns = json.loads(printed.out)
    outcomes = [(rerun["repeats"], rerun["status"]) for rerun in reruns]
    assert outcomes == [(2, "completed"), (hopeless, "failed"), (twice, "completed")]
    assert printed.code == 1 and "1 of 3 reruns did not complete" in printed.err
    cell = find_sweep("study").cells[1]
    assert (cell.status, cell.run_id) == ("completed", reruns[0]["run"])
    assert find_run(cell.run_id).repeats == 2
    assert find_run(twice - 1).replaced_by == reruns[2]["run"]
    left = command("rerun", "--failed", "--dry-run", "--format", "json").json
    assert [row["run"] for row in left] == [reruns[1]["run"]]


def test_a_rerun_is_of_one_run_or_of_the_failed(no_prefect):
    for words in ("", "1 --failed", "1 --sweep study", "--failed --protect n1"):
        printed = command("rerun", *words.split())
        assert printed.code == 1 and "--failed" in printed.err


def test_a_new_list_of_protected_accounts_names_those_it_frees(study):
    warning = "Run 1 protected n1, which can now be blocked"
    assert warning in command("rerun", 1, "--protect", "n2", "--dry-run").err
    assert not command("rerun", 1, "--protect", "n1,n2,n3", "--dry-run").err
    assert warning in command("rerun", 1, "--protect", "n2").err


def test_a_sweep_says_first_that_its_table_changes_and_keeps_the_old_one(study):
    before = find_sweep("study").cells
    file = write_sweep(study, "study", 'method = "degree"\nk = 1')
    assert "'study@1'" in command("sweep", file, "--dry-run").err

    said = command("sweep", file).err

    assert "Finished cells that leave the table of 'study': 2." in said
    assert [cell.figures for cell in find_sweep("study@1").cells] == [c.figures for c in before]


def test_a_dry_run_says_where_the_repeats_are_too_few_for_a_finding(no_prefect):
    for repeats in (5, 6):
        grid = f'method = ["lhga", "degree"]\nk = 1\nrepeats = {repeats}'
        said = command("sweep", write_sweep(no_prefect, "study", grid), "--dry-run").err
        assert ("takes at least 6 draws" in said) == (repeats == 5)


def test_the_manuals_script_starts_a_run_without_waiting(imin):
    page = (ROOT / "docs" / "operating.md").read_text()
    (script,) = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    variables = {
        "PATH": f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": imin.folder / "prefect",
    }

    flow_run = imin(program=(sys.executable, "-c", script), env=variables).stdout.strip()

    assert imin.api.await_state(flow_run)["type"] == "COMPLETED"
    run = imin.json("show", flow_run)
    assert (run["flow_run_id"], run["sources"], run["k"]) == (flow_run, ["20", "45"], 3)


def test_prefect_forgets_flow_runs_after_the_stated_days(tmp_path):
    port, login = free_port(), "imin:test"
    lab = Imin(tmp_path, PREFECT_API_AUTH_STRING=login, IMIN_UI_HISTORY_DAYS="2")
    every_second = {"PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": 1}
    api = PrefectApi(f"http://127.0.0.1:{port}", login)

    def is_up():
        assert server.poll() is None, (tmp_path / "log").read_text()
        with suppress(httpx.HTTPError):
            return api.get("health")

    def ended(days_ago):
        flow_run = {"flow_id": flow, "state": {"type": "COMPLETED"}}
        made = api.send("POST", "flow_runs/", flow_run).raise_for_status().json()["id"]
        with closing(sqlite3.connect(lab.home / "prefect" / "prefect.db", timeout=60)) as store:
            backdated = "UPDATE flow_run SET end_time = datetime('now', ?) WHERE id = ?"
            assert store.execute(backdated, (f"-{days_ago} days", made)).rowcount == 1
            store.commit()
        return f"flow_runs/{made}"

    with (tmp_path / "log").open("w") as log:
        server = lab.start(
            "serve", "server", "--port", port, env=every_second, stdout=log, stderr=log
        )
    try:
        wait_for(is_up)
        flow = api.send("POST", "flows/", {"name": "any"}).json()["id"]
        recent, old = ended(1), ended(3)
        wait_for(lambda: api.send("GET", old).status_code == 404, seconds=60)
        assert api.send("GET", recent).status_code == 200
    finally:
        server.terminate()
        server.wait()
