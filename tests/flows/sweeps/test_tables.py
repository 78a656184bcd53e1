"""What a sweep's table holds after each edit of its file."""

import csv

import imin_core
from db.store.sweeps import find_sweep
from tests.database.made_up import command, sql
from tests.flows.sweeps.helpers import ENDLESS, write_sweep


def imin(*arguments):
    return command(*arguments, "--format", "json").json


def test_a_sweep_gives_ordinary_runs_and_an_edit_runs_only_what_is_new(no_prefect, tmp_path):
    grid = 'method = ["lsbm", "degree"]\nrepeats = 2\nrandom_seed = 40\n'
    path = write_sweep(tmp_path, "edited", f"{grid}k = 2")
    first = command("sweep", path, "--format", "json")
    assert "[3/4]" in first.err and " left." in first.err and "bypass the cache" in first.err
    old_runs = {cell["run"] for cell in first.json["cells"]}

    write_sweep(tmp_path, "edited", f"{grid}k = [2, 3]")
    counts = imin("sweep", path, "--dry-run")
    assert (counts["cells"], counts["done"], counts["to_run"]) == (8, 4, 4)
    cells = imin("sweep", path)["cells"]
    assert {cell["run"] for cell in cells if cell["k"] == 2} == old_runs
    assert sql("SELECT status FROM runs") == [("completed",)] * 8
    timings = {(cell["k"], cell["timing"]) for cell in cells if cell["method"] == "lsbm"}
    assert timings == {(2, "fresh"), (3, "cached")}

    query = "SELECT DISTINCT repeat, sources FROM sweep_cells JOIN runs ON id = run_id ORDER BY 1"
    (_, one), (_, two) = sql(query)
    assert one != two
    last = next(c for c in cells if (c["method"], c["k"], c["repeat"]) == ("lsbm", 3, 2))
    graph = imin_core.read_graph(tmp_path / "sweep-graph.txt")
    alone = imin_core.solve(graph, two, 3, method="lsbm", random_seed=41, simulations=200)
    assert last["saved"] == alone.saved

    write_sweep(tmp_path, "edited", 'method = "lsbm"\nrandom_seed = 40\nk = 3')
    timed = command("sweep", path, "--bypass-cache", "--format", "csv")
    (row,) = csv.DictReader(timed.out.splitlines())
    assert row["timing"] == "fresh" and "cache changed: 1" in timed.err
    (listed,) = (sweep for sweep in imin("sweeps") if sweep["name"] == "edited")
    assert (listed["cells"], listed["completed"]) == (1, 1)
    assert "Did you mean 'edited'" in command("sweeps", "editd").err


def test_another_study_under_the_same_name_leaves_the_first_its_id(no_prefect, tmp_path):
    first = imin("sweep", write_sweep(tmp_path, "study", 'method = "degree"'))
    second = imin("sweep", write_sweep(tmp_path, "study", 'method = "lhga"'))
    assert second["id"] != first["id"]
    assert imin("sweeps", first["id"]) == first | {"name": "study@1"}


def test_an_unknown_label_is_named_before_anything_is_stored(no_prefect, tmp_path):
    (tmp_path / "has-it.txt").write_text("ann bob\nbob cy\n")
    (tmp_path / "lacks-it.txt").write_text("anne bob\nbob cy\n")
    path = tmp_path / "mistaken.toml"
    path.write_text('datasets = ["has-it.txt", "lacks-it.txt"]\nsources = [["bob"], ["ann"]]')
    assert "mistaken.toml: on 'lacks-it.txt': Unknown source 'ann'" in command("sweep", path).err
    assert sql("SELECT FROM datasets") == sql("SELECT FROM imin_store.sweep") == []


def test_inf_and_a_failure_stop_nothing(no_prefect, tmp_path):
    (tmp_path / "sources.txt").write_text("n1\nn2\nn3\nn4\n")
    failing = 'method = "mc-greedy"\nk = 3\nworlds = 1e8\n'  # It refuses so much work.
    grids = f"[[grid]]\n{ENDLESS}time_limit = 0.5\n[[grid]]\n{failing}[[grid]]\nmethod = 'lhga'"
    path = write_sweep(tmp_path, "faulty", f'sources_file = "sources.txt"\n{grids}')
    ended = command("sweep", path)
    assert ended.code == 1 and "1 completed, 1 failed, 1 INF" in ended.out
    late, failed, fine = find_sweep("faulty").cells
    assert (late.status, failed.status, fine.status) == ("inf", "failed", "completed")
    assert "time limit of 0.5 s" in late.error and failed.error in ended.err
    assert fine.grid["sources"] == ["n1", "n2", "n3", "n4"]
    assert imin("sweep", path, "--dry-run")["to_run"] == 1
