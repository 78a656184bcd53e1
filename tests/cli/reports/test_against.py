"""Methods side by side: their names, looks and paired differences."""

import pytest
from matplotlib.figure import Figure as Canvas
from scipy.stats import ttest_rel

from cli.reports.sweeps.methods import methods_of
from cli.reports.sweeps.paired import difference_of, holm
from cli.reports.sweeps.study import report_of_sweep
from db.store.sweeps import Cell, Sweep, find_sweep
from imin_core.running.plan import METHODS
from tests.cli.reports.made_up import compiled, made_up_sweep, rows_of
from tests.database.made_up import command, stored

SAVED = {"lsbm": [10, 50, 30, 20], "gr": [12, 53, 32, 23], "degree": [4, 50, 31, 11]}


@pytest.fixture
def graph(here):
    return stored("g", [(f"s{number}", head) for number in range(4) for head in "ab"])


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
    (section,) = (
        s for s in report_of_sweep(find_sweep("study"), method).sections if "?" in s.title
    )
    return " ".join(section.blocks[:-1]), section.blocks[-1].records


def test_the_command_gives_scipys_paired_test_and_sets_the_best_in_bold(graph, here):
    made_up_sweep(*graph, cells(SAVED), spec={"labels": {"degree": "Ours & <b>"}})
    arguments = ["--sweep", "last", "--against", "LSBM", "--format", "csv,tex,md", "-o", "out"]
    assert command("report", *arguments).code == 0

    gr, degree = rows = rows_of(here / "out/tables/against.csv")
    for row in rows:
        test = ttest_rel(SAVED[row["method"]], SAVED["lsbm"])
        figures = [float(row[name]) for name in ("low", "high", "p")]
        assert figures == pytest.approx([*test.confidence_interval(), test.pvalue])
    assert [degree[key] for key in ("difference", "wins", "ties", "losses")] == ["-3.5", *"112"]
    assert float(gr["p_holm"]) == pytest.approx(2 * float(gr["p"]))
    assert (gr["verdict"], degree["verdict"]) == ("better", "unclear")
    saving = (here / "out/tables/saving.tex").read_text()
    assert saving.count(r"\textbf") == 1 and r"\textbf{30.0 " in saving
    assert "**30.0 ± 17.4**" in (here / "out/report.md").read_text()
    log, text = compiled(here / "out")
    assert "Overfull" not in log
    assert all(words in text for words in ("GreedyReplace", "Ours&<b>", "Holm", "only4draws"))


def test_only_draws_that_both_completed_count(graph):
    words, (row,) = against(graph, cells({"lsbm": [1, "inf", 3, 4], "gr": [2, 9, "failed", 7]}))
    assert (row["draws"], row["difference"], row["p"], row["low"]) == (2, 2, None, None)
    assert "Too few repeats" in words


def test_repeats_of_the_same_sources_are_one_draw(graph):
    words, rows = against(graph, cells(SAVED, sources=lambda repeat: "s0"))
    assert [(row["draws"], row["p"]) for row in rows] == [(1, None)] * 2
    assert "averaged into one draw" in words


def test_listed_sets_of_sources_are_draws(graph):
    grid = [(1, g | {"sources": end["sources"]}, end) for _, g, end in cells(SAVED)]
    assert [row["draws"] for row in against(graph, grid)[1]] == [4, 4]


def test_a_method_is_paired_across_tunings_but_never_across_budgets(graph):
    grid = cells({"lsbm": [1]}, k=2, worlds=1) + cells({"gr": [3]}, k=2, worlds=5)
    _, rows = against(graph, grid + cells({"gr": [8]}, k=3, worlds=1))
    assert [(row["k"], row["difference"]) for row in rows] == [(2, 2), (3, None)]


def test_equal_differences_get_no_p_value():
    assert difference_of([0.0] * 5).ties == 5
    assert difference_of([0.0] * 5).p is difference_of([2.0] * 5).p is None


def test_holms_adjustment():
    assert holm([0.04, None, 0.01, 0.03, 0.9]) == pytest.approx([0.09, None, 0.04, 0.09, 0.9])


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
    _, (row,) = against(graph, grid)
    assert (row["wins"], row["ties"], row["difference"]) == (2, 1, pytest.approx(-2 / 3))
    tables = {table.name: table for table in report_of_sweep(find_sweep("study")).tables}
    assert tables["budget-needed"].best == {(0, 2)} and not tables["saving"].best
