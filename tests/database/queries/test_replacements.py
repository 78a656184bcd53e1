"""Which run replaced which, and which failures are left to rerun."""

from db.queries.lookup import find_run
from db.queries.replacements import FailedRun, failed_runs
from db.store.sweeps import store_sweep
from tests.database.made_up import begin, command, sql, stored


def ended(dataset, status, repeats=None, **options):
    with begin(dataset, **options) as run:
        if status != "crashed":
            changes = f"status = '{status}', repeats = {repeats or 'NULL'}"
            sql(f"UPDATE imin_store.run SET {changes} WHERE id = {run.id}")
    return run.id


def replaced():
    runs = command("history", "--format", "json").json
    return {run["id"]: run["replaced_by"] for run in runs if run["replaced_by"]}


def left(sweep_id=None):
    return [failed.id for failed in failed_runs(sweep_id)]


def test_a_rerun_or_the_same_request_replaces_a_failure(tiny):
    dataset = tiny[0]
    ended(dataset, "completed", k=1)  # Earlier, so it replaces nothing.
    ended(dataset, "failed", k=1)
    ended(dataset, "crashed", k=2)
    ended(dataset, "cancelled", k=3)
    ended(dataset, "failed", repeats=2, k=1, max_memory="8GB")
    ended(stored("other", [("s", "x")])[0], "completed", k=2)
    assert replaced() == {} and left() == [3, 5]

    ended(dataset, "completed", k=2, threads=1)
    ended(dataset, "completed", repeats=5, k=1, max_memory="9GB")

    assert replaced() == {2: 8, 5: 8, 3: 7} and left() == []
    assert "Run 7 has replaced it." in command("show", 3).out
    assert "replaced" in command("history").out


def test_a_failure_that_is_being_rerun_is_left_alone(tiny):
    ended(tiny[0], "failed")
    with begin(tiny[0]):
        assert left() == []
    assert left() == [2]


def test_cells_past_their_limit_are_no_failures(tiny):
    sweep = store_sweep("study", {}, [(key, 1, {}) for key in "ab"])
    for cell, status in enumerate(("inf", "failed"), 1):
        run = ended(tiny[0], "failed", k=cell)
        sql(f"UPDATE imin_store.run SET sweep_id = {sweep} WHERE id = {run}")
        ending = f"status = '{status}', run_id = {run}"
        sql(f"UPDATE imin_store.sweep_cell SET {ending} WHERE id = {cell}")
    ended(tiny[0], "failed", k=3)

    assert failed_runs() == [FailedRun(2, sweep), FailedRun(3, None)]
    assert left(sweep) == [2]


def test_a_flow_runs_id_names_its_newest_run(tiny):
    flow_run = "0b7e7a52-6d0e-4c39-9d3c-5a1f2e8c4b10"
    for status in ("failed", "completed", "completed"):
        ended(tiny[0], status)
    assert "may still wait" in command("show", flow_run).err
    sql(f"UPDATE imin_store.run SET flow_run_id = '{flow_run}' WHERE id < 3")
    assert find_run(flow_run).id == find_run(flow_run.upper()).id == 2
