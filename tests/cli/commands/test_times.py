"""Timed contacts and an unknown start, through every command. Every contact passes it on."""

import pytest
from matplotlib.figure import Figure as Canvas

from db.queries.lookup import find_run
from tests.cli.commands.test_command_line import run_in_shell
from tests.cli.reports.made_up import brief, full_report, shown
from tests.database.made_up import command, sql

# b meets its three friends before it meets s, so only a static run thinks that b matters.
LOG = """source,target,time
b,p,2024-03-01 00:00
b,q,2024-03-01 00:00
b,r,2024-03-01 00:00
s,a,2024-03-02 00:00
s,b,2024-03-03 00:00
a,x,2024-03-05 00:00
"""
CERTAIN = ["--probability", "per-contact:1", "--target-ratio", 0.5, "--simulations", 2000]


@pytest.fixture
def log(no_prefect):
    (no_prefect / "log.csv").write_text(LOG)
    assert command("ingest", "log.csv", "--time-column", "time").code == 0
    return no_prefect


def answer(*words):
    run = command(*words, "--format", "json").json
    return run["blockers"], run["spread_before"], run["saved"]


def solved(*options):
    return answer("run", "log", "-k", 1, "--method", "gsbm", *CERTAIN, *options)


def ids(*filters):
    return [run["id"] for run in command("history", *filters, "--format", "json").json]


def nodes(field):
    rows = command("export", "--what", "nodes", "--format", "json").json
    return {row["id"]: row[field] for row in rows}


def test_time_holds_in_run_rerun_score_and_the_history(log):
    assert solved("--sources", "s") == (["a"], 4, 2)
    assert answer("rerun", 1, "--ignore-times") == (["b"], 7, 4)
    assert answer("score", 2, "--without", "ignore-times") == (["b"], 4, 1)
    assert answer("score", 1, "--deadline", "48h") == (["a"], 3, 1)
    assert answer("rerun", 1, "--start-time", "2024-03-02 12:00") == (["b"], 2, 1)

    assert ids("--deadline", "2d") == ids("--with", "deadline") == [4]
    assert ids("--ignore-times") == ids("--with", "ignore-times") == [2]
    assert ids("--start-time", "2024-03-02T12:00") == [5]
    timed = sql("SELECT timed, deadline FROM problems ORDER BY run_id LIMIT 4")
    assert timed == [(True, None), (False, None), (True, None), (True, "2d")]
    assert len(command("ratios", "--method", "gsbm", "--format", "json").json) == 3
    assert "paper's problem alone" in command("export", 1, "--what", "authors", "-o", "out").err


def test_what_if_varies_time(log):
    solved("--sources", "s")
    varied = ["--vary", "ignore-times=true", "--vary", "latency=4d"]
    rows = command("what-if", 1, *varied, "--format", "json").json["scenarios"]
    assert [(row["spread_before"], row["saved"]) for row in rows] == [(4, 2), (7, 2), (3, 1)]
    assert "ignoring the order of time | 7.00" in shown(brief(1))


def test_both_reports_draw_the_reach_over_time(log):
    solved("--sources", "s")
    for report in (full_report(1), brief(1)):
        next(f for f in report.figures if f.name == "over-time").draw(canvas := Canvas())
        (axes,) = canvas.axes
        assert axes.get_xlabel() == "Days since the start"
        before, after = (dict(line.get_xydata().tolist()) for line in axes.lines)
        assert [before[day] for day in (0, 1, 2, 4)] == [1, 2, 3, 4] and after[4] == 2


def test_one_start_takes_the_place_of_drawn_sources(log):
    solved("--draw-sources", 1)
    for verb, *start in (("rerun", "--one-of", "s=3,a=1"), ("score", "--anyone-starts")):
        assert command(verb, 1, *start, "--format", "json").json["sources"] == []
    assert set(nodes("start_chance").values()) == {1 / 7}
    assert command("rerun", 2).code == 0
    assert (nodes("start_chance")["s"], nodes("start_chance")["x"]) == (0.75, 0)
    assert {nodes("role")[label] for label in "sa"} <= {"blocker", "possible start"}
    assert ids("--one-of", "a") == [4, 2] and ids("--anyone-starts") == [3]
    assert sql("SELECT one_of, anyone_starts FROM problems WHERE run_id IN (2, 3) ORDER BY 1") == [
        *((0, True), (2, False))
    ]
    assert "It is one of: s; a." in shown(brief(2))
    assert "exactly one account" in shown(full_report(3))


def test_the_printed_command_keeps_the_start_and_the_clock(log):
    clock = ["--start-time", "2024-03-01 06:00", "--deadline", "90h", "--latency", "30m"]
    solved("--one-of", "s,a", *clock)
    run_in_shell(command("show", "--command").out)
    assert find_run(2).parameters == find_run(1).parameters


def test_a_sweep_varies_the_start_and_the_clock(log):
    (log / "study.toml").write_text(
        'datasets = ["log"]\nprobability = "per-contact:1"\nmethod = "busiest"\nk = 1\n'
        'target_ratio = 0.1\none_of = ["s"]\nignore_times = [false, true]\n'
    )
    cells = command("sweep", "study.toml", "--format", "json").json["cells"]
    assert [(cell["ignore_times"], cell["spread_before"]) for cell in cells] == [
        *((False, 4), (True, 7))
    ]
    assert command("report", "--sweep", "last", "--format", "csv").code == 0
