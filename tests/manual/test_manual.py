"""The manual's commands run as they are printed, and its links lead somewhere."""

import re
import shlex
import shutil
from copy import copy
from pathlib import Path

import pytest

from tests.support.data import ROOT, blocks, snap_file
from tests.support.programs import program
from tests.support.service import imin

__all__ = ["imin"]

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(page):
    lines = (
        line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()
    )
    return [words for line in lines if (words := shlex.split(line, comments=True))]


@pytest.fixture(scope="module")
def newcomer(imin, tmp_path_factory):
    """The shared service, from an empty folder."""
    newcomer = copy(imin)
    newcomer.folder = tmp_path_factory.mktemp("manual")
    for name in ("wiki-Vote.txt.gz", "email-Eu-core.txt.gz"):
        shutil.copyfile(snap_file(name), imin.mirror / name)
    return newcomer


def test_the_readme_runs_and_prints_what_it_shows(newcomer):
    printed = {}
    for words in commands("README.md"):
        if words[0] == "imin" and words != ["imin", "down"]:
            printed[words[1]] = newcomer(*words[1:]).stdout
        elif words == ["make", "demo"]:
            # The environment is the one that runs this test, so it is not made again.
            make = (program("make"), "-C", ROOT, "--old-file", ".venv/.product")
            printed["demo"] = newcomer("demo", program=make).stdout
    assert re.search(r"cuts the .* of the\s+best.*http://127\.0\.0\.1", printed["demo"], re.S)
    (shown,) = blocks("README.md", "text")
    assert " ".join(shown.split()) in " ".join(printed["run"].split()), printed["run"]


def test_the_first_study_runs(newcomer):
    study, own_study = blocks("docs/first-study.md", "toml")
    (own_method,) = blocks("docs/first-study.md", "python")
    (newcomer.folder / "study.toml").write_text(study)
    for name, printed in (("mine.py", own_method), ("mine.toml", own_study)):
        shipped = shutil.copy(ROOT / "examples" / name, newcomer.folder)
        assert Path(shipped).read_text().endswith(printed)
    printed = "".join(newcomer(*words).stdout for _, *words in commands("docs/first-study.md"))
    for shown in blocks("docs/first-study.md", "text"):
        assert " ".join(shown.split()) in " ".join(printed.split()), printed
    runs = newcomer.json("history", "--dataset", "email-Eu-core")
    assert [run["status"] for run in runs] == ["completed"] * 13
    (against,) = newcomer.folder.rglob("against.csv")
    assert "demo,betweenness,sandimin,6," in against.read_text()
    assert {path.suffix for path in newcomer.folder.rglob("*")} >= {".html", ".tex"}


def test_your_own_problem_runs(newcomer):
    page = "docs/your-problem.md"
    hasty = ["--target-ratio", 0.05, "--simulations", 1000]  # Reruns and scores take these over.
    shutil.copy(snap_file("CollegeMsg.txt.gz"), newcomer.folder)
    names = re.findall(r"`(\w+\.csv)`:", (ROOT / page).read_text())
    for name, table in zip(names, blocks(page, "csv"), strict=True):
        (newcomer.folder / name).write_text(table)
    for _, *words in commands(page):
        newcomer(*words, *hasty * (words[0] == "run"))
        if "monday" in words:
            for name in names:
                (newcomer.folder / name).unlink(missing_ok=True)
    runs = {run["name"]: run for run in newcomer.json("history", "--dataset", "messages")}
    monday, tuesday, half = runs["monday"], runs["tuesday"], runs["half"]
    assert len(runs) == 10 and all(run["certified_ratio"] > 0 for run in runs.values())
    assert monday["cost"] <= 25 and tuesday["cost"] <= 10
    assert tuesday["spread_before"] == pytest.approx(monday["spread_after"], rel=0.05)
    assert half["budget_needed_at_least"] <= half["k"]
    assert half["saved_high"] >= (half["spread_before"] - 2) / 2
    assert runs["soon"]["blockers"] == monday["blockers"]
    assert runs["what-if: half the transmission"]["spread_before"] < monday["spread_before"]
    assert "Blocks for this week" in next(newcomer.folder.glob("brief-*.html")).read_text()
    assert runs["calmer"]["blocked_arcs"] == runs["ties"]["blocked_arcs"] != []


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, capsys):
    for example in blocks(page, "python"):
        exec(example, {})
    assert "of the best" in capsys.readouterr().out


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_pages_that_the_source_names_exist():
    folders = ("benchmarks", "cli", "db", "flows", "imin_core", "studies")
    paths = [
        p
        for folder in folders
        for kind in ("py", "toml")
        for p in (ROOT / folder).rglob(f"*.{kind}")
    ]
    text = "".join(p.read_text() for p in (*paths, ROOT / "docker-compose.yml", ROOT / "Makefile"))
    named = set(re.findall(r"docs/[\w-]+\.md", text))
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
