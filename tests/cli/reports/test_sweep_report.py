import itertools
import math
import subprocess
import tomllib

import pytest
from matplotlib.figure import Figure as Canvas

from cli.reports.sweeps.panels import views_of
from cli.reports.sweeps.study import report_of_sweep
from db.comparing.points import Point
from db.store.sweeps import find_sweep
from imin_core.records import Round
from tests.cli.reports.made_up import compiled, made_up_sweep, rows_of
from tests.database.made_up import command, stored
from tests.support.programs import program

CELLS = [
    (1, {"k": 20}, {"saved": 30.0, "seconds": 4.0}),
    (2, {"k": 20}, {"saved": 34.0, "seconds": 100.0, "key": "shared"}),
    (1, {"k": 10}, {"saved": 10.0, "seconds": 2.0, "key": "shared"}),  # Cached.
    (2, {"k": 10}, {"saved": 14.0, "seconds": 3.0}),
    (1, {"k": 10, "method": "ag"}, {"saved": 11.0, "seconds": 50.0}),
    (2, {"k": 10, "method": "ag"}, "failed"),
    (1, {"k": 20, "method": "ag"}, "inf"),
    (2, {"k": 20, "method": "ag"}, "inf"),
    (1, {"k": 30}, "pending"),
    (2, {"k": 30}, "cancelled"),
]


@pytest.fixture
def tiny(here):
    return stored("$x$ 灯_&")


def report(tiny, cells):
    made_up_sweep(*tiny, cells)
    return report_of_sweep(find_sweep("study"))


def named(blocks, name):
    return next(block for block in blocks if block.name == name)


def test_tables_give_means_and_mark_every_gap(tiny):
    tables = report(tiny, CELLS).tables
    assert named(tables, "saving").titles == ["data set", "k", "LSBM", "AdvancedGreedy"]
    assert [row[1:] for row in named(tables, "saving").cells] == [
        ["10", "12.0 ± 2.8", "11.0 (1 failed)"],
        ["20", "32.0 ± 2.8", "INF"],
        ["30", "unfinished", "-"],
    ]
    assert [row[2] for row in named(tables, "time").cells[:2]] == ["3.00 (1 cached)", "52.0 ± 67.9"]
    assert [row[-1] for row in named(tables, "failures").cells] == [
        "No room for $x$ <b>",
        *["INF: over 60 s"] * 2,
    ]


def test_figures_show_means_deviations_and_gaps(tiny):
    figure = named(report(tiny, CELLS).figures, "saving-by-k")
    canvas = Canvas()
    figure.draw(canvas)
    (axes,) = canvas.axes
    whole, partial = axes.containers
    assert whole.lines[0].get_xydata().tolist() == [[10, 12], [20, 32]]
    bar = whole.lines[2][0].get_segments()[0]
    assert bar[:, 1] == pytest.approx([12 - math.sqrt(8), 12 + math.sqrt(8)])
    assert partial.lines[0].get_xydata().tolist() == [[10, 11]]
    assert partial.lines[0].get_markerfacecolor() == "white"
    assert [text.get_text() for text in axes.texts] == ["INF", "failed", "unfinished"]
    assert [line.get_xdata()[0] for line in axes.lines[-5::2]] == [20, 10, 30]
    assert "one standard deviation" in figure.caption


def test_the_command_writes_a_sweep_that_compiles(tiny, here):
    made_up_sweep(*tiny, CELLS, name="50% & $up")
    assert "Put --sweep before it" in command("report", "50% & $up").err
    printed = command("report", "--sweep", "50% & $up", "--format", "html,csv", "--format", "latex")
    assert printed.code == 0, printed.err
    folder = here / "report-sweep-1"
    assert not (folder / "report.md").exists()
    log, text = compiled(folder)
    assert "Overfull" not in log and "50%&$up" in text and "INF" in text
    cells = rows_of(folder / "tables/cells.csv")
    assert len(cells) == len(CELLS)
    assert [cell["seconds"] for cell in cells if cell["timing"] == "cached"] == [""]
    first = rows_of(folder / "tables/time.csv")[0]
    assert (first["mean"], first["sd"], first["repeats"], first["cached"]) == ("3.0", "", "1", "1")


def test_the_report_ends_with_a_command_that_runs_the_same_file(tiny, here):
    spec = {
        "datasets": ["demo", {"source": "it's $x.csv", "undirected": True}],
        "max-hops": [2, ""],
        "grid": [{"values": {'Zoë \\ "b"\n': 1e-9}}, {"until_saved": "50%"}],
    }
    made_up_sweep(*tiny, [(1, {}, {})], name="50% & $up", spec=spec)
    ending = report_of_sweep(find_sweep("last")).sections[-1].blocks[-1]
    script = 'imin() { test "$1" = sweep && cat "$2"; }; ' + ending.partition("the sweep: ")[2]
    written = subprocess.check_output([program("bash"), "-c", script], cwd=here, text=True)
    assert tomllib.loads(written) == spec | {"name": "50% & $up"}


def test_a_ratio_is_shown_only_for_the_methods_that_have_it(tiny):
    endings = {"degree": {}, "sandimin": {}, "ag": "inf"}
    both = report(tiny, [(1, {"method": method}, ending) for method, ending in endings.items()])
    assert named(both.tables, "paper-ratio").cells == [[tiny[0].name, "0.250"]]
    assert not any(figure.name.startswith("paper-ratio") for figure in both.figures)
    assert named(both.tables, "certified-ratio").cells == [[tiny[0].name, "0.799", "0.799", "INF"]]


def test_times_that_are_all_cached_make_no_figure(tiny):
    made_up_sweep(*tiny, [(1, {}, {"key": "shared"})], name="earlier")
    cached = report(tiny, [(1, {}, {"key": "shared"})])
    assert not any(figure.name.startswith("time") for figure in cached.figures)
    assert named(cached.tables, "time").cells == [[tiny[0].name, "cached"]]


@pytest.mark.parametrize("ending", [{}, "pending", "inf"])
def test_a_sweep_of_one_cell(tiny, here, ending):
    made_up_sweep(*tiny, [(1, {}, ending)])
    assert command("report", "--sweep", "last", "-o", "one.html").code == 0
    page = (here / "one.html").read_text(encoding="utf-8")
    assert f"{int(ending == {})} of 1 cell completed" in page
    assert ("no error bars" in page) == (ending == {})


def views(**options):
    grids = options.pop("grids", None) or [
        dict(zip(options, values, strict=True)) for values in itertools.product(*options.values())
    ]
    points = [Point({"dataset": "a", "method": "lsbm"} | grid, []) for grid in grids]
    found = views_of(points, list(dict.fromkeys(["dataset", *grids[0].keys() - {"method"}])))
    assert {point for view in found for _, panel in view.panels for point in panel} == set(points)
    return [(view.against, len(view.panels)) for view in found]


def test_the_axes_follow_what_varies():
    assert views(dataset="ab", epsilon=[0.1, 0.2]) == [("epsilon", 2)]
    assert views(dataset="abc", method=["ag", "gr"]) == [("dataset", 1)]
    assert views(method=["ag", "gr"]) == [("method", 1)]
    assert views(dataset="ab", probability=["in-degree", 0.1]) == [("setting", 1)]
    assert views(k=[1, 2, 3], draw_sources=[5, 10]) == [("k", 2), ("draw_sources", 3)]


def test_a_grid_that_is_no_product_gets_a_view_for_each_arm():
    arms = [("a", 10, 10), ("a", 20, 10), ("a", 30, 10), ("a", 30, 20), ("b", 30, 10)]
    grids = [dict(zip(("dataset", "k", "draw_sources"), arm, strict=True)) for arm in arms]
    assert views(grids=grids) == [("k", 1), ("draw_sources", 1), ("dataset", 1)]


def test_a_better_answer_does_not_seem_worse_for_a_shorter_proof(tiny):
    cells = [
        (1, {"method": "gr"}, {"saved": 10.0, "certified": 0.6}),
        (1, {"method": "degree"}, {"saved": 9.0, "certified": 0.7}),
    ]
    found = report(tiny, cells)
    assert named(found.tables, "saving").best == {(0, 1)}
    assert not named(found.tables, "certified-ratio").best
    for text in (str(found.sections), " ".join(command("sweeps", "study").out.split())):
        assert "a better answer can have a lower" in text and "at least 99% confidence" in text
        assert "share of the bound" not in text.lower()


def test_a_figure_shows_differences_that_the_curves_hide(tiny):
    saved = {"lsbm": (100.0, 200.0), "gr": (99.0, 250.0)}
    cells = [
        (1, {"method": method, "k": k}, {"saved": value})
        for method, values in saved.items()
        for k, value in zip((2, 3), values, strict=True)
    ]
    named(report(tiny, cells).figures, "lead-by-k").draw(canvas := Canvas())
    (axes,) = canvas.axes
    assert axes.containers[0].lines[0].get_xydata().tolist() == [[2, -1], [3, 20]]
    assert axes.get_ylim()[0] < -1 and axes.get_ylabel() == "Lead over LSBM (%)"


def test_a_figure_shows_the_bounds_closing(tiny):
    long = (Round(1, 10, 1.0, 6.0, 1 / 6), Round(2, 20, 3.0, 4.0, 0.75))
    short = (Round(1, 10, 95.0, 100.0, 0.95),)
    cells = [(1, {}, {"proof_rounds": long}), (2, {}, {"proof_rounds": short}), (3, {}, {})]
    named(report(tiny, cells).figures, "bounds-by-round").draw(canvas := Canvas())
    upper, lower = (line.get_ydata() for line in canvas.axes[0].lines)
    assert [*upper, *lower] == pytest.approx([1.25, 1, 0.6, 0.85])
