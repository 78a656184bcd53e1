import csv
import json
import signal

import imin_core
from tests.database.made_up import command
from tests.flows.sweeps.helpers import ENDLESS, await_cell, cells_of, run_statuses, write_sweep
from tests.support.service import finish, wait_for


def test_a_sweep_gives_ordinary_runs_and_an_edit_runs_only_what_is_new(imin, tmp_path):
    grid = 'method = ["lsbm", "degree"]\nrepeats = 2\nrandom_seed = 40\n'
    path = write_sweep(tmp_path, "edited", f"{grid}k = 2")
    first = imin("sweep", path, "--format", "json")
    assert "[3/4]" in first.stderr and " left." in first.stderr
    old_runs = {cell["run"] for cell in json.loads(first.stdout)["cells"]}

    write_sweep(tmp_path, "edited", f"{grid}k = [2, 3]")
    counts = imin.json("sweep", path, "--dry-run")
    assert (counts["cells"], counts["done"], counts["to_run"]) == (8, 4, 4)
    cells = imin.json("sweep", path)["cells"]
    assert {cell["run"] for cell in cells if cell["k"] == 2} == old_runs
    assert run_statuses(imin, "edited") == ["completed"] * 8
    timings = {(cell["k"], cell["timing"]) for cell in cells if cell["method"] == "lsbm"}
    assert timings == {(2, "fresh"), (3, "cached")}

    query = "SELECT DISTINCT repeat, sources FROM sweep_cells c JOIN runs ON id = run_id"
    (_, one), (_, two) = imin.sql(f"{query} WHERE c.sweep = 'edited' ORDER BY repeat")
    assert one != two
    last = next(c for c in cells if (c["method"], c["k"], c["repeat"]) == ("lsbm", 3, 2))
    graph = imin_core.read_graph(tmp_path / "sweep-graph.txt")
    alone = imin_core.solve(graph, two, 3, method="lsbm", random_seed=41, simulations=200)
    assert last["saved"] == alone.saved

    write_sweep(tmp_path, "edited", 'method = "lsbm"\nrandom_seed = 40\nk = 3')
    timed = imin("sweep", path, "--bypass-cache", "--format", "csv")
    (row,) = csv.DictReader(timed.stdout.splitlines())
    assert row["timing"] == "fresh" and "the cache switched on: 1" in timed.stderr
    (listed,) = (sweep for sweep in imin.json("sweeps") if sweep["name"] == "edited")
    assert (listed["cells"], listed["completed"]) == (1, 1)
    assert "Did you mean 'edited'" in imin("sweeps", "editd", ok=False).stderr


def test_an_unknown_label_is_named_before_anything_is_stored(imin, tmp_path):
    (tmp_path / "has-it.txt").write_text("ann bob\nbob cy\n")
    (tmp_path / "lacks-it.txt").write_text("anne bob\nbob cy\n")
    path = tmp_path / "mistaken.toml"
    path.write_text('datasets = ["has-it.txt", "lacks-it.txt"]\nsources = [["bob"], ["ann"]]')
    error = imin("sweep", path, ok=False).stderr
    assert "mistaken.toml: sources on 'lacks-it.txt': Unknown source 'ann'" in error
    assert imin.sql("SELECT FROM datasets WHERE name = 'has-it'") == []
    assert imin.sql("SELECT FROM imin_store.sweep WHERE name = 'mistaken'") == []


def test_inf_and_a_failure_stop_nothing(imin, tmp_path):
    (tmp_path / "sources.txt").write_text("n1\nn2\nn3\nn4\n")
    failing = 'method = "mc-greedy"\nk = 3\nworlds = 1e8\n'  # It refuses so much work.
    grids = f"[[grid]]\n{ENDLESS}time_limit = 0.5\n[[grid]]\n{failing}[[grid]]\nmethod = 'lhga'"
    path = write_sweep(tmp_path, "faulty", f'sources_file = "sources.txt"\n{grids}')
    ended = imin("sweep", path, ok=False)
    assert "1 completed, 1 failed, 1 INF" in ended.stdout
    late, failed, fine = cells_of(imin, "faulty")
    assert (late.status, failed.status, fine.status) == ("inf", "failed", "completed")
    assert "time limit of 0.5 s" in late.error and failed.error in ended.stderr
    assert fine.grid["sources"] == ["n1", "n2", "n3", "n4"]
    assert imin.json("sweep", path, "--dry-run")["to_run"] == 1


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
    assert "| demo | sandimin | 10 | 2 completed |" in table["data"]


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
