import json
import signal

from tests.database.made_up import command
from tests.flows.sweeps.helpers import ENDLESS, await_cell, cells_of, run_statuses, write_sweep
from tests.support.service import finish, wait_for


def test_after_a_kill_only_what_is_missing_runs_even_twice_at_once(imin, tmp_path):
    grids = f"[[grid]]\nmethod = 'degree'\n[[grid]]\n{ENDLESS}"
    path = write_sweep(tmp_path, "killed", grids)
    process = imin.start("sweep", path)
    try:
        await_cell(imin, "killed", 1, "running")
    finally:
        process.send_signal(signal.SIGKILL)
        process.communicate()
    await_cell(imin, "killed", 1, "crashed")

    # The slow cell keeps one process busy until the other has started too.
    rest = "time_limit = 2\n[[grid]]\nmethod = 'pagerank'\nk = [1, 2, 3, 4]"
    write_sweep(tmp_path, "killed", grids + rest)
    both = [imin.start("sweep", path, "--format", "json") for _ in range(2)]
    one, other = (json.loads(finish(process).stdout) for process in both)
    assert one == other
    assert [cell["status"] for cell in one["cells"]] == ["completed", "inf", *["completed"] * 4]
    assert sorted(run_statuses(imin, "killed")) == [*["completed"] * 5, "crashed", "failed"]


def test_the_deployment_runs_as_it_stands(imin):
    flow_run = imin.api.submit("sweep").raise_for_status().json()["id"]
    state = imin.api.await_state(flow_run)
    assert state["type"] == "COMPLETED", state["message"]
    assert {cell.status for cell in cells_of(imin, "first-study")} == {"completed"}
    (table,) = (a for a in imin.api.of_flow_run("artifacts", flow_run) if a["key"] == "sweep")
    assert "| demo | sandimin | 10 | 1 completed |" in table["data"]


def test_a_workers_sweep_keeps_its_data_set_and_cancels_its_cell(imin, tmp_path):
    path = write_sweep(tmp_path, "halted", f"[[grid]]\nmethod = 'degree'\n[[grid]]\n{ENDLESS}")
    flow_run = imin.api.submit("sweep", file=str(path)).raise_for_status().json()["id"]
    try:
        cell = await_cell(imin, "halted", 1, "running")
        with imin.inside():
            refused = command("datasets", "remove", "sweep-graph", "--yes")
    finally:
        imin.api.set_state(flow_run, type="CANCELLING")  # And not its subflow.

    assert imin.api.await_state(flow_run)["type"] == "CANCELLED"
    assert refused.code == 1 and "Sweep 'halted' is using" in refused.err
    assert [cell.status for cell in cells_of(imin, "halted")] == ["completed", "cancelled"]
    assert run_statuses(imin, "halted") == ["completed", "cancelled"]
    ((subflow,),) = imin.sql("SELECT flow_run_id::text FROM runs WHERE id = %s", cell.run_id)
    subflow = imin.api.get(f"flow_runs/{subflow}")
    assert subflow["state_type"] == "CANCELLED"
    title = f"run {cell.run_id}: sweep-graph, ag, k = 3 (sweep halted, repeat 1)"
    assert subflow["name"] == title
    (table,) = (a for a in imin.api.of_flow_run("artifacts", flow_run) if a["key"] == "sweep")
    assert "| 1 completed |" in table["data"]
    assert "Crash" not in imin.api.log_of(flow_run) + imin.api.log_of(subflow["id"])
    with imin.inside():
        asked = command("datasets", "remove", "sweep-graph", stdin="n")
    assert "Sweep 'halted' has 1 cell left" in asked.err


def test_the_ui_cancels_and_retries_a_commands_sweep(imin, tmp_path):
    grids = f"[[grid]]\nmethod = 'degree'\n[[grid]]\n{ENDLESS}"
    process = imin.start("sweep", write_sweep(tmp_path, "retried", grids))
    try:
        await_cell(imin, "retried", 1, "running")
        wanted = {"flow_runs": {"name": {"any_": ["sweep retried"]}}}
        (flow_run,) = imin.api.send("POST", "flow_runs/filter", wanted).json()
        imin.api.set_state(flow_run["id"], type="CANCELLING")
        assert "cancelled in the Prefect UI" in finish(process, ok=False).stderr
    finally:
        process.kill()
    write_sweep(tmp_path, "retried", "method = ['degree', 'lhga']")
    imin.api.set_state(flow_run["id"], type="SCHEDULED")
    wait_for(lambda: imin.api.get(f"flow_runs/{flow_run['id']}")["run_count"] == 2)
    state = imin.api.await_state(flow_run["id"])
    assert state["type"] == "COMPLETED", state["message"]
    assert run_statuses(imin, "retried") == ["completed", "cancelled", "completed"]
    artifacts = imin.api.of_flow_run("artifacts", flow_run["id"])
    assert sorted(artifact["key"] for artifact in artifacts) == ["progress", "sweep"]
