import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas

from cli.reports.runs.picture import MOST_NAMED, Link, picture_of
from cli.reports.runs.run_figures import draw_cascades
from cli.reports.runs.subject import Subject
from db.queries.lookup import find_run
from db.store.datasets import remove_dataset
from db.store.stages import run_stage
from imin_core.records import Outcome, Round
from tests.cli.reports.made_up import compiled, full_report, rows_of, scored_run
from tests.database.made_up import begin, command, gives, stored
from tests.support.data import ROOT


@pytest.fixture
def tiny(here):
    return stored()


def drawn(run_id, name):
    canvas = Canvas()
    next(figure for figure in full_report(run_id).figures if figure.name == name).draw(canvas)
    return canvas


def names(blocks):
    return [block.name for block in blocks]


def test_without_options_every_format_is_written_and_named(tiny, here):
    scored_run(*tiny, saved_in={"a": 99, "c": 60, "d": 70})
    # In a process of its own, to see what it imports.
    code = (
        "import sys; from cli.main import main\n"
        "try: main()\n"
        "finally: print(sorted({'numba', 'prefect', 'matplotlib.pyplot'} & set(sys.modules)))"
    )
    (here / "matplotlibrc").write_text("text.usetex: True\nfont.family: no-such-font\n")
    program = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{code}"]
    done = subprocess.run([*program, "report"], capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert "no-such-font" not in done.stderr and "Warning" not in done.stderr
    assert "report-run-1/report.html" in done.stdout
    assert done.stdout.endswith("[]\n")
    folder = here / "report-run-1"
    for name in ("saving", "accounts", "cascades", "bounds"):
        for kind, start in (("pdf", b"%PDF"), ("png", b"\x89PNG"), ("svg", b"<?xml")):
            assert (folder / "figures" / f"{name}.{kind}").read_bytes().startswith(start)
    assert b"Type3" not in (folder / "figures/saving.pdf").read_bytes()
    blockers = rows_of(folder / "tables/blockers.csv")
    assert [(row["label"], float(row["saved"])) for row in blockers] == [("a", 2**0.5), ("b", 2)]
    assert rows_of(folder / "tables/protected.csv") == [
        {"label": "d", "share": "0.7"},
        {"label": "c", "share": "0.6"},
    ]
    for document in ("report.html", "report.md", "report.tex"):
        text = (folder / document).read_text()
        assert "Blocking saves 2.00 accounts" in text and "1.2.3" in text
        assert "0.799" in text and "0.800" not in text  # A proved ratio is never rounded up.


def test_the_saving_figure_shows_the_stored_curve_interval_and_ceiling(tiny):
    (axes,) = drawn(scored_run(*tiny, saved=2.0), "saving").axes
    ceiling, curve = axes.lines
    assert curve.get_xydata().tolist() == [[0, 0], [1, pytest.approx(2**0.5)], [2, 2]]
    assert list(ceiling.get_ydata()) == [2.5, 2.5] and axes.get_ylim()[1] > 2.5
    band = axes.collections[0].get_paths()[0].vertices
    assert sorted({y for x, y in band if x == 2}) == pytest.approx([1.8, 2.2])


def test_the_bounds_figure_shows_each_round(tiny):
    (axes,) = drawn(scored_run(*tiny), "bounds").axes
    assert [list(line.get_ydata()) for line in axes.lines] == [[4, 3], [0.5, 1.5]]


@pytest.mark.parametrize("largest", [3, 100, 5_000_000])
def test_every_cascade_is_in_a_bin(largest):
    before, after = np.array([1, 2, 2, largest], np.int32), np.array([1, 1, 1, 2], np.int32)
    canvas = Canvas()
    draw_cascades(before, after, "accounts", canvas)
    shares, tails = canvas.axes
    assert [patch.get_data().values.sum() for patch in shares.patches] == [1] * 4
    assert tails.lines[0].get_xydata()[1:4].tolist() == [[1, 1], [2, 0.75], [largest, 0.25]]
    assert shares.get_xscale() == ("linear" if largest == 3 else "log")


@pytest.mark.parametrize("smallest", [0.0, 0.001])
def test_cascades_of_values_are_all_in_a_bin(smallest):
    after = np.array([smallest, smallest, smallest, 0.5])
    draw_cascades(np.array([smallest, 0.25, 0.25, 0.75]), after, "value", canvas := Canvas())
    assert [patch.get_data().values.sum() for patch in canvas.axes[0].patches] == [1] * 4
    assert canvas.axes[0].get_xlim()[1] == pytest.approx(0.75)


def test_the_picture_tells_arcs_from_paths_and_gathers_the_rest(here):
    blockers = [f"b{number}" for number in range(100)]
    arcs = [("s", blocker) for blocker in blockers[1:]] + [("s", "via"), ("via", "b0")]
    arcs += [("b1", "near"), ("b99", "by rest"), ("b2", "step"), ("step", "far")]
    arcs += [("b0", "s"), ("s", "far")]  # No blocker protects an account by way of a source.
    dataset, graph = stored("wide", arcs)
    run = find_run(scored_run(dataset, graph, blockers=blockers, saved=10.0))
    shares = {graph.labels.find(label): 0.5 for label in ("near", "by rest", "far")}

    picture = picture_of(graph, Subject(run, {}), shares)

    _, middle, right = picture.columns
    assert [box.text for box in middle] == [*blockers[:MOST_NAMED], "88 others"]
    assert float(middle[-1].figure) == pytest.approx(10 - 10 * 0.12**0.5, abs=0.01)
    assert (right[0].text, right[0].figure) == ("near", "50%")
    assert set(picture.links[0]) == {Link(0, row, row != 0) for row in range(MOST_NAMED)}
    assert set(picture.links[1]) == {Link(1, 0, True), Link(12, 1, True), Link(2, 2, False)}


def test_the_picture_tells_long_labels_apart(here):
    labels = [f"customer-service-{town}-desk@harbour-news.example" for town in ("hull", "york")]
    run = scored_run(*stored("g", [("s", label) for label in labels]), blockers=labels)
    texts = [text.get_text() for text in drawn(run, "accounts").axes[0].texts]
    assert all(any(town in text for text in texts) for town in ("hull", "york"))


def test_a_long_table_runs_over_pages_and_loses_no_row(here):
    blockers = [f"b{number}x" for number in range(150)]
    scored_run(*stored("wide", [("s", blocker) for blocker in blockers]), blockers=blockers)
    assert command("report", "--format", "tex", "-o", "out").code == 0
    log, text = compiled(here / "out")
    assert "Overfull" not in log
    assert all(f"{place}{label}" in text for place, label in enumerate(blockers, 1))


@pytest.mark.parametrize("options", [{"k": 0}, {"k": 3, "sources": ["d"]}])
def test_a_run_that_blocks_nobody_says_so(tiny, here, options):
    scored_run(*tiny, blockers=(), saved=0.0, **options)
    assert command("report", "-o", "out").code == 0
    page = (here / "out/report.html").read_text()
    assert "Nobody is blocked" in page and "Every simulated cascade reaches 1 account." in page
    assert "has no figures" in command("report", "--format", "pdf").err


def test_a_baseline_has_no_bounds_and_a_removed_graph_no_picture(tiny):
    run_id = scored_run(*tiny, method="degree")
    assert names(full_report(run_id).figures) == ["saving", "accounts", "cascades"]
    remove_dataset(tiny[0])
    report = full_report(run_id)
    assert names(report.figures) == ["saving", "cascades"]
    assert any("was removed" in str(section.blocks) for section in report.sections)


def test_a_failed_run_shows_its_error_and_what_finished(tiny, here):
    dataset, graph = tiny
    with begin(dataset) as run:
        assert "has not ended" in full_report(run.id).sections[0].blocks[0]
        outcome = Outcome(rounds=(Round(1, 10, 0.0, 2.0, 0.0),))
        run_stage(run.id, "lsbm", "key", {}, gives(outcome), labels=graph.labels)
        run.end("failed", "The disk is <full>.")
    assert names(full_report(run.id).figures) == ["bounds"]
    assert command("report", "-o", "failed.html").code == 0
    page = (here / "failed.html").read_text()
    assert "The disk is &lt;full&gt;." in page and "imin rerun 1" in page


def test_a_cached_run_is_no_timing(tiny):
    first, second = (full_report(scored_run(*tiny, key="same")) for _ in range(2))
    assert "no timing" not in first.sections[-1].blocks[0]
    assert "no timing" in second.sections[-1].blocks[0]
    stages = next(table for table in second.tables if table.name == "stages")
    assert [row["seconds"] for row in stages.rows if row["name"] == "lsbm"] == [None]


def test_no_earlier_file_is_lost_unasked(tiny, here):
    scored_run(*tiny, name="../escape")
    assert command("report", "../escape", "--format", "csv").code == 0
    edited, own = here / "report-run-1/tables/answer.csv", here / "report-run-1/notes.txt"
    edited.write_text("edited")
    own.write_text("mine")

    assert "report-run-1.2" in command("report", "--format", "csv").out
    assert "--overwrite" in command("report", "-o", "report-run-1").err
    assert edited.read_text() == "edited"
    assert command("report", "--format", "csv", "--overwrite").code == 0
    assert rows_of(edited)[0]["saved"] == "2.0" and own.read_text() == "mine"
    shutil.copy(own, "page.html")
    assert "--overwrite" in command("report", "-o", "page.html").err
    assert (here / "page.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["7"], "imin history"),
        (["1", "--sweep", "x"], "not both"),
        (["--sweep", "x"], "imin sweep"),
        (["--format", "pgn"], "Did you mean 'png'"),
        (["--format", "json"], "Choose among html"),
        (["-o", "a.html", "--format", "csv"], "Name a folder"),
        (["-o", "a.pdf"], "--output a --format pdf"),
        (["-o", "a.docx"], "cannot write this as a .docx"),
        (["-o", "-"], "Name a folder"),
    ],
)
def test_a_mistake_names_its_fix_and_writes_nothing(tiny, here, arguments, fix):
    scored_run(*tiny)
    printed = command("report", *arguments)
    assert printed.code == 1 and fix in printed.err
    assert not list(here.iterdir())
