"""A user's file as a method, through the commands, a sweep and the UI's form."""

import json
import textwrap

import pytest

from flows.sweeps.study import parse_study
from imin_core.errors import InputError
from tests.database.made_up import command
from tests.flows.sweeps.helpers import cells_of, write_sweep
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


def test_it_is_stored_rerun_and_never_executed_by_a_look(imin, tmp_path):
    file, mark = tmp_path / "mine.py", tmp_path / "mark"
    file.write_text(source := MARKING.format(mark=str(mark)))
    ended = imin("run", "demo", "--method", f"{file}:first", *QUICK, "--format", "json")
    run = json.loads(ended.stdout)
    assert "é from Python\nfrom a child" in ended.stderr
    assert (run["method"], run["method_file"], len(run["blockers"])) == ("first", str(file), 2)
    assert [stage["name"] for stage in run["stages"]] == ["sources", "first", "score", "certify"]

    def forecast():
        stages = command("rerun", run["id"], "--dry-run", "--format", "json").json["stages"]
        return {stage["name"]: stage["why"] for stage in stages if stage["status"] == "run"}

    with imin.inside():
        file.write_text(f'"""A docstring."""\n# A comment.\n{source}')
        assert forecast() == {}
        file.write_text(source.replace("[: problem.k]", "[-problem.k :]"))
        assert forecast()["first"] == "code changed in the file of first"
        file.unlink()
        assert forecast() == {}
        for look in ("show", "export", "report"):
            to_file = ("-o", tmp_path / "report.html") if look == "report" else ()
            command(look, run["id"], *to_file)
        command("compare", run["id"], run["id"])
    assert imin("show", run["id"], "--source").stdout == source
    stored = imin.sql("SELECT method, source FROM method_sources WHERE run_id = %s", run["id"])
    assert stored == [("first", source)] and mark.read_text() == "x"

    ended = imin("rerun", run["id"], "-k", 3, "--format", "json")
    again = json.loads(ended.stdout)
    assert "is gone, so the text stored with run" in ended.stderr
    assert again["blockers"][:2] == run["blockers"] and "first" in computed(again)


def test_a_sweep_outlives_it_and_redoes_only_its_cells(imin, tmp_path):
    text = 'k = 2\n[[grid]]\nmethod = ["degree", "mine.py:pick"]\n'
    text += '[[grid]]\nmethod = "loop.py:endless"\ntime_limit = 3'
    path = write_sweep(tmp_path, "own", text)
    (tmp_path / "loop.py").write_text(textwrap.dedent(ENDLESS))
    mine = tmp_path / "mine.py"
    mine.write_text("def pick(problem):\n    return problem.candidates[: 1 // 0]\n")

    process = imin.start("sweep", path)
    _, errors = process.communicate()
    assert process.returncode == 1
    assert 'mine.py", line 2, in pick' in errors and "imin_core" not in errors
    before = cells_of(imin, "own")
    assert [(cell.grid["method"], cell.status) for cell in before] == [
        ("degree", "completed"),
        ("pick", "failed"),
        ("endless", "inf"),
    ]
    assert "in stage endless" in before[2].error

    mine.write_text("def pick(problem):\n    return problem.candidates[:2]\n")
    assert "1 of 3 cells to run" in imin("sweep", path).stderr
    old_runs = {cell.run_id for cell in before}
    (new,) = (cell for cell in cells_of(imin, "own") if cell.run_id not in old_runs)
    assert (new.grid["method"], new.status, new.timing) == ("pick", "completed", "fresh")

    mine.write_text(f"# Thinking aloud.\n{mine.read_text()}")
    with imin.inside():
        assert command("sweep", path, "--dry-run", "--format", "json").json["to_run"] == 0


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
