"""Methods side by side: their names, looks and paired differences."""

import pytest
from matplotlib.figure import Figure as Canvas

from cli.reports.sweeps.methods import methods_of
from cli.reports.sweeps.study import report_of_sweep
from db.store.sweeps import Cell, Sweep, find_sweep
from imin_core.running.plan import METHODS
from tests.cli.reports.made_up import compiled, made_up_sweep, rows_of
from tests.database.made_up import command, stored

SAVED = {
    "lsbm": [10, 50, 30, 20, 10, 10, 10, 10],
    "gr": [12, 53, 32, 23, 11, 11, 11, 15],
    "degree": [4, 50, 31, 11, 9, 9, 9, 9],
}
FEW = {"lsbm": [1, 2], "gr": [2, 5]}


@pytest.fixture
def graph(here):
    return stored("g", [(f"s{number}", head) for number in range(8) for head in "ab"])


def cells(saved, sources=lambda repeat: f"s{repeat}", **grid):
    return [
        (
            repeat + 1,
            {"method": method} | grid,
            value if isinstance(value, str) else {"saved": value, "sources": [sources(repeat)]},
        )
        for method, values in saved.items()
        for repeat, value in enumerate(values)
    ]


def against(graph, grid, method="lsbm"):
    made_up_sweep(*graph, grid)
    section = report_of_sweep(find_sweep("study"), method).sections[1]
    overall, by_setting = (block for block in section.blocks if not isinstance(block, str))
    return str(section.blocks), overall.records, by_setting.records


def test_the_command_says_in_words_who_wins_and_sets_the_best_in_bold(graph, here):
    made_up_sweep(*graph, cells(SAVED), spec={"labels": {"degree": "Ours & <b>"}})
    arguments = ["--sweep", "last", "--against", "LSBM", "--format", "csv,tex,md", "-o", "out"]
    assert command("report", *arguments).code == 0

    gr, degree = rows_of(here / "out/tables/against.csv")
    assert [degree[key] for key in ("difference", "wins", "ties", "losses")] == ["-2.25", *"116"]
    assert [float(gr[key]) for key in ("median", "low", "high")] == [2, 1, 5]
    assert (float(gr["p"]), float(gr["p_holm"])) == (2 / 2**8, 4 / 2**8)
    assert (gr["verdict"], gr["finding"], degree["finding"]) == ("better", "LSBM loses", "unclear")
    saving = (here / "out/tables/saving.tex").read_text()
    assert saving.count(r"\textbf") == 1 and r"\textbf{21.0 " in saving
    assert "**21.0 ± 15.0**" in (here / "out/report.md").read_text()
    log, text = compiled(here / "out")
    assert "Overfull" not in log
    assert all(words in text for words in ("GreedyReplaceLSBMloses", "Ours&<b>", "Holm"))


def test_one_test_over_all_settings_counts_each_draw_once(graph):
    other = stored("other", [(f"s{number}", head) for number in range(3) for head in "abc"])
    grid = [
        (repeat, asked, ending | {"on": on})
        for on in (graph, other)
        for k in (2, 3)
        for repeat, asked, ending in cells(
            {"lsbm": [9] * 3, "gr": [8] * 3}, k=k, dataset=on[0].name
        )
    ]
    words, (overall,), rows = against(graph, grid)
    assert (overall["draws"], overall["losses"], overall["finding"]) == (6, 6, "LSBM wins")
    assert overall["median"] == pytest.approx(-100 / 9)
    assert [row["finding"] for row in rows] == ["too few draws to tell"] * 4
    assert "With 4 comparisons, a finding takes at least 8" in words


def test_sources_drawn_from_one_seed_are_one_draw(graph):
    grid = [
        (repeat, asked, ending | {"drawn": True})
        for count in (1, 2)
        for repeat, asked, ending in cells(
            {"lsbm": [9, 9], "gr": [8, 8]}, lambda n, c=count: f"s{2 * n + c}", draw_sources=count
        )
    ]
    assert against(graph, grid)[1][0]["draws"] == 2


def test_only_draws_that_both_completed_count(graph):
    _, _, (row,) = against(graph, cells({"lsbm": [1, "inf", 3, 4], "gr": [2, 9, "failed", 7]}))
    assert (row["draws"], row["difference"], row["p"], row["low"]) == (2, 2, None, None)


def test_repeats_of_the_same_sources_are_one_draw(graph):
    words, _, rows = against(graph, cells(FEW, sources=lambda repeat: "s0"))
    assert [(row["draws"], row["difference"]) for row in rows] == [(1, 2)]
    assert "averaged into one draw" in words


def test_listed_sets_of_sources_are_draws(graph):
    grid = [(1, g | {"sources": end["sources"]}, end) for _, g, end in cells(FEW)]
    assert [row["draws"] for row in against(graph, grid)[2]] == [2]


def test_a_method_is_paired_across_tunings_but_never_across_budgets(graph):
    grid = cells({"lsbm": [1]}, k=2, worlds=1) + cells({"gr": [3]}, k=2, worlds=5)
    _, _, rows = against(graph, grid + cells({"gr": [8]}, k=3, worlds=1))
    assert [(row["k"], row["difference"]) for row in rows] == [(2, 2), (3, None)]


def test_a_mistaken_baseline_is_named(graph):
    made_up_sweep(*graph, cells({"lsbm": [1]}))
    assert "Did you mean 'lsbm'" in command("report", "--sweep", 1, "--against", "lsmb").err
    assert "Add another" in command("report", "--sweep", 1, "--against", "lsbm").err
    assert "Add --sweep" in command("report", "--against", "lsbm").err


def sweep_of(names):
    figures = {"figures": {"saved": 1.0}, "seconds": 1.0, "timing": "fresh"}
    grids = ({"dataset": "g", "method": name, "k": 1} for name in names)
    made = [Cell(1, "", 1, grid, "completed", None, False, None, None, **figures) for grid in grids]
    return Sweep(1, "study", {}, "2020-01-01", "2020-01-01", made)


def test_no_two_methods_share_a_colour_or_a_marker():
    looks = methods_of(sweep_of([*(f"own{n}" for n in range(100)), *METHODS])).values()
    assert len({method.colour.lower() for method in looks}) == 100 + len(METHODS)
    markers = {m if isinstance(m := look.marker, str) else m.vertices.tobytes() for look in looks}
    assert len(markers) == 100 + len(METHODS)


def test_a_method_may_have_any_name(graph):
    made_up_sweep(*graph, cells({"lsbm": [1]}))
    sweep = sweep_of(["dataset", "_mine"])
    sweep.cells.extend(Cell(**vars(c) | {"grid": c.grid | {"k": 2}}) for c in list(sweep.cells))
    report = report_of_sweep(sweep)
    assert report.tables[1].cells[0] == ["g", "1", "1.00", "1.00"]
    report.figures[0].draw(canvas := Canvas())
    assert [text.get_text() for text in canvas.legends[0].texts] == ["dataset", "_mine"]


def test_under_a_target_the_cheaper_method_wins(graph):
    picks = {"lsbm": ["ab", "ab", "a"], "gr": ["a", "a", "a"]}
    grid = [
        (
            repeat + 1,
            {"method": method, "k": None, "until_saved": "50%"},
            {"blockers": blockers, "sources": [f"s{repeat}"], "k": None, "until_saved": "50%"},
        )
        for method, lists in picks.items()
        for repeat, blockers in enumerate(map(list, lists))
    ]
    _, (overall,), (row,) = against(graph, grid)
    assert (overall["wins"], overall["median"]) == (2, 50)
    assert (row["wins"], row["ties"], row["difference"]) == (2, 1, pytest.approx(-2 / 3))
    tables = {table.name: table for table in report_of_sweep(find_sweep("study")).tables}
    assert tables["budget-needed"].best == {(0, 2)} and not tables["saving"].best
