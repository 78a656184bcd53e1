"""A user's file as a method, through the commands, a sweep and the UI's form."""

import textwrap

import pytest

from db.store.sweeps import find_sweep
from flows.sweeps.study import parse_study
from imin_core.errors import InputError
from tests.database.made_up import command, sql
from tests.flows.sweeps.helpers import write_sweep
from tests.support.service import computed, wait_for

QUICK = ("-k", 2, "--simulations", 200, "--target-ratio", 0.1)
# It leaves a mark whenever it is executed.
MARKING = """\
import os
open({mark!r}, "a").write("x")


def first(problem):
\tprint("é from Python")
\tos.system("echo from a child")
\treturn problem.candidates[: problem.k]
"""
ENDLESS = """
    import itertools, pathlib
    def endless(problem):
        pathlib.Path(__file__).with_suffix(".began").touch()
        sum(itertools.repeat(0))
"""


def imin_json(*arguments):
    return command(*arguments, "--format", "json").json


def forecast(run="last"):
    stages = imin_json("rerun", run, "--dry-run")["stages"]
    return {stage["name"]: stage["why"] for stage in stages if stage["status"] == "run"}


def test_it_is_stored_rerun_and_never_executed_by_a_look(no_prefect, tmp_path, capfd):
    file, mark = tmp_path / "mine.py", tmp_path / "mark"
    file.write_text(source := MARKING.format(mark=str(mark)))
    run = imin_json("run", "demo", "--method", f"{file}:first", *QUICK)
    assert "é from Python\nfrom a child" in capfd.readouterr().err
    assert (run["method"], run["method_file"], len(run["blockers"])) == ("first", str(file), 2)
    assert [stage["name"] for stage in run["stages"]] == ["sources", "first", "score", "certify"]

    file.write_text(f'"""A docstring."""\n# A comment.\n{source}')
    assert forecast() == {}
    file.write_text(source.replace("[: problem.k]", "[-problem.k :]"))
    assert forecast()["first"] == "code changed in the file of first"
    file.unlink()
    assert forecast() == {}
    for look in (("show", 1), ("export", 1), ("report", 1, "-o", "a.html"), ("compare", 1, 1)):
        assert command(*look).code == 0
    assert imin_json("show", 1, "--source")["source"] == source
    assert sql("SELECT method, source FROM method_sources") == [("first", source)]
    assert mark.read_text() == "x"

    ended = command("rerun", 1, "-k", 3, "--format", "json")
    assert "is gone, so the text stored with run" in ended.err
    assert ended.json["blockers"][:2] == run["blockers"] and "first" in computed(ended.json)


@pytest.mark.parametrize(
    ("code", "name", "text"),
    [
        ("from helper import PICK", "helper.py", "PICK = '{}'"),
        ("from parts.deep import PICK", "parts/deep.py", "PICK = '{}'"),
        ("PICK = open('list.txt').read()", "list.txt", "{}"),
        (
            "import pathlib; PICK = pathlib.Path(__file__).with_suffix('.in').read_text()",
            "mine.in",
            "{}",
        ),
    ],
)
def test_an_edit_to_what_it_reads_recomputes_it(no_prefect, tmp_path, code, name, text):
    (tmp_path / "mine.py").write_text(f"{code}\ndef pick(problem): return [PICK]")
    (read := tmp_path / name).parent.mkdir(exist_ok=True)
    read.write_text(text.format(7))
    assert imin_json("run", "demo", "--sources", 1, "--method", "mine.py:pick", *QUICK)[
        "blockers"
    ] == ["7"]
    assert forecast() == {}

    read.write_text(text.format(8))
    assert forecast()["pick"] == "a file that it reads changed"
    edited = imin_json("rerun", 1)
    assert (edited["blockers"], computed(edited)) == (["8"], ["pick", "score", "certify"])

    read.write_text(text.format(7))
    restored = imin_json("rerun", 2)
    assert (restored["blockers"], computed(restored)) == (["7"], [])


def test_code_from_a_backup_waits_for_consent(no_prefect, tmp_path):
    file, mark = tmp_path / "mine.py", tmp_path / "mark"
    file.write_text(MARKING.format(mark=str(mark)) + "1 / 0")
    assert command("run", "demo", "--method", f"{file}:first", *QUICK).code == 1
    file.unlink(), mark.unlink()
    command("db", "backup", "failed.zip")
    assert command("db", "restore", "failed.zip", "--overwrite").code == 0

    for arguments in (("rerun", 1), ("rerun", "--failed")):
        refused = command(*arguments)
        assert refused.code == 1 and "--trust-code" in refused.out + refused.err
    assert "first" in forecast(1) and not mark.exists()
    command("rerun", "--failed", "--trust-code")
    assert mark.exists()


def table():
    return [(cell.grid["method"], cell.grid["k"], cell.status) for cell in find_sweep("own").cells]


def test_a_sweep_outlives_it_and_redoes_only_its_cells(no_prefect, tmp_path):
    text = 'k = 2\n[[grid]]\nmethod = ["degree", "mine.py:pick"]\n'
    text += '[[grid]]\nmethod = "loop.py:endless"\ntime_limit = 1'
    path = write_sweep(tmp_path, "own", text)
    (tmp_path / "loop.py").write_text(textwrap.dedent(ENDLESS))
    (mine := tmp_path / "mine.py").write_text("def pick(problem):\n    return 1 // 0\n")

    ended = command("sweep", path)
    assert ended.code == 1
    assert 'mine.py", line 2, in pick' in ended.err and "imin_core" not in ended.err
    assert table() == [("degree", 2, "completed"), ("pick", 2, "failed"), ("endless", 2, "inf")]
    assert "in stage endless" in find_sweep("own").cells[2].error

    (tmp_path / "helper.py").write_text("COUNT = 2")
    mine.write_text(
        "from helper import COUNT\ndef pick(problem): return problem.candidates[:COUNT]"
    )
    assert "1 of 3 cells to run" in command("sweep", path).err
    mine.write_text(f"# Thinking aloud.\n{mine.read_text()}")
    assert imin_json("sweep", path, "--dry-run")["to_run"] == 0
    (tmp_path / "helper.py").write_text("COUNT = 1")
    assert "1 of 3 cells to run" in command("sweep", path).err
    assert len(imin_json("show", "last")["blockers"]) == 1


def test_rerunning_what_failed_leaves_a_whole_table_of_the_mended_method(no_prefect, tmp_path):
    path = write_sweep(tmp_path, "own", 'k = [1, 2, 3]\nmethod = ["degree", "mine.py:pick"]')
    mine = tmp_path / "mine.py"
    mine.write_text(
        "def pick(problem):\n    (first,) = problem.candidates[: problem.k]\n    return [first]"
    )
    assert command("sweep", path).code == 1
    before = find_sweep("own")

    mine.write_text("def pick(problem):\n    return problem.candidates[-problem.k :]")
    reruns = imin_json("rerun", "--failed")

    assert sorted(table()) == [(m, k, "completed") for m in ("degree", "pick") for k in (1, 2, 3)]
    old_runs = {cell.run_id for cell in before.cells if cell.grid["method"] == "pick"}
    assert {rerun["repeats"] for rerun in reruns} == old_runs  # With the one that had completed.
    assert find_sweep("own").id == before.id
    assert imin_json("rerun", "--failed") == []
    assert imin_json("sweep", path, "--dry-run")["to_run"] == 0


def test_the_form_takes_it_and_cancel_stops_it(imin, tmp_path):
    file = tmp_path / "loop.py"
    file.write_text(textwrap.dedent(ENDLESS))
    flow_run = imin.api.submit("run", own_method=f"{file}:endless").raise_for_status().json()["id"]
    wait_for(file.with_suffix(".began").exists)
    imin.api.set_state(flow_run, type="CANCELLING")
    assert imin.api.await_state(flow_run)["type"] == "CANCELLED"
    query = "SELECT method FROM runs WHERE flow_run_id = %s AND status = 'cancelled'"
    assert wait_for(lambda: imin.sql(query, flow_run)) == [("endless",)]


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ('["a.py:pick", "b.py:pick"]', "both name their function pick"),
        ('"c.py:pick"', "method: There is no file"),
        ('"a.py:degree"', "name of a built-in method"),
    ],
)
def test_a_sweep_file_is_checked_before_it_runs(tmp_path, methods, message):
    for name in ("a.py", "b.py"):
        (tmp_path / name).write_text("def pick(problem): ...\ndegree = pick")
    with pytest.raises(InputError, match=message):
        parse_study(f'datasets = ["demo"]\nmethod = {methods}', "study", "study.toml", tmp_path)
