"""The report for a decision, and both reports on a phone and on paper."""

import re
import subprocess
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from cli.reports.runs.advice import Outbreak, large_outbreaks, picks_that_pay
from tests.cli.reports.made_up import brief, full_report, scored_run, shown
from tests.database.made_up import begin, command, stored
from tests.support.programs import chromium, program

CUT_TABLES = "[...document.querySelectorAll('.rows')].filter(e => e.scrollWidth > e.clientWidth)"
IMAGES = "[...document.images].map(image => [image.currentSrc, image.clientWidth])"


def test_a_budget_pays_up_to_the_last_good_pick():
    assert picks_that_pay([10, 0.5, 1, 0.9, 0]) == 3
    assert picks_that_pay([10, 5, 1], costs=[1, 6, 1.5]) == 1
    assert picks_that_pay([0, 0]) == picks_that_pay([]) == 0


def test_large_outbreaks_are_sized_by_the_unblocked_cascades():
    before = np.arange(1, 101)
    large, rare = large_outbreaks(before, np.minimum(before, 95))
    assert (large, rare) == (Outbreak(91, 0.1, 0.1), Outbreak(100, 0.01, 0))
    mostly_alone = np.array([1] * 999 + [50])
    assert large_outbreaks(mostly_alone, np.ones(1000, int)) == [Outbreak(50, 0.001, 0)]


def test_the_brief_is_one_page_with_the_full_reports_headline(here):
    scored_run(*stored(), shields={"d": 0.125, "c": 0.01})
    (here / "names.csv").write_text("id,name\na,<Ann>\nd,Dee\ns,Sam\n")
    assert "brief-run-1.html" in command("report", "--brief", "--names", "names.csv").out
    page = (here / "brief-run-1.html").read_text()
    assert all(words in page for words in ("&lt;Ann&gt; (a)", "Dee (d): 12%", "Sam (s)"))
    assert "c: 1.0%" not in page and brief(1).title == "Containing the rumour in tiny"
    assert brief(1).sections[0].title == full_report(1).title
    assert "these 2 accounts cuts the rumour's reach by 50%" in full_report(1).title
    assert "brief-run-1.2.html" in command("report", "--brief").out


def test_the_brief_keeps_addresses_whole_and_longer_labels_apart(here):
    addresses = [f"customer.service.{town}.desk@harbour-news.example" for town in ("hull", "york")]
    longer = [f"{'x' * 100}{number}{'y' * 100}" for number in "12"]
    labels = addresses + longer
    scored_run(*stored("g", [("s", label) for label in labels]), blockers=labels)
    cells = [row[1] for row in brief(1).tables[0].cells]
    assert cells[:2] == addresses
    assert [label[:5] for label in cells[2:]] == ["…xx1y", "…xx2y"] and len(cells[3]) <= 64


def test_a_run_without_reasons_says_so_in_both_reports(here):
    scored_run(*stored())
    for report in (brief(1), full_report(1)):
        assert "earlier release" in str(report.sections)
        assert "blockers" in [table.name for table in report.tables]


def test_drawn_sources_are_refused_on_a_users_own_data(here):
    scored_run(*stored(), drawn=True)
    printed = command("report", "--brief")
    assert printed.code == 1 and "imin rerun 1 --sources" in printed.err
    scored_run(*stored("demo"), drawn=True, blockers=(), saved=0.0)
    assert command("report", "--brief", "-o", "demo.html").code == 0
    assert "an exercise and not advice" in (here / "demo.html").read_text()
    assert "Add --brief" in command("report", "--title", "Mine").err


@pytest.mark.parametrize("verb", ["rerun", "score"])
def test_drawn_sources_stay_drawn_until_the_user_names_them(no_prefect, verb):
    stored()
    command("run", "tiny", "--draw-sources", 1, "--method", "degree", "--simulations", 50)
    (source,) = command(verb, 1, "--scale", 0.5, "--format", "json").json["parameters"]["sources"]
    assert "an exercise" in command("report", "--brief").err
    assert command("runs", "remove", 1, "--yes").code == command("rerun", 2).code == 0
    assert "an exercise" in command("report", "--brief").err
    assert command(verb, 3, "--sources", source).code == command("report", "--brief").code == 0


def test_a_users_labels_are_not_translated(here):
    labels = ["rumour", "the source", "blocked accounts"]
    graph = stored("g", [(labels[0], labels[1]), (labels[0], labels[2])])
    scored_run(*graph, sources=labels[:1], blockers=labels[1:2], already_blocked=labels[2:])
    text = shown(brief(1, about="infection"))
    assert all(
        words in text for words in ("first cases: rumour.", "| the source |", ": blocked accounts.")
    )


def test_a_brief_needs_a_run_with_an_answer(here):
    with begin(stored()[0]) as run:
        run.end("failed", "No room.")
    assert "Without --brief" in command("report", "--brief").err
    assert "one run" in command("report", "--brief", "--sweep", "last").err
    assert "print that page" in command("report", "--brief", "-o", "a.pdf").err


def test_a_long_list_prints_on_two_sheets_and_nothing_is_cut_on_a_phone(here):
    labels = [f"{number:03}" + "1234567890" * 3 for number in range(200)]
    dataset, graph = stored("g", [(source, head) for source in labels[:20] for head in labels[20:]])
    shields = dict.fromkeys(labels[-5:], 0.5)
    asked = {"sources": labels[:20], "blockers": labels[20:170], "protect": labels[190:195]}
    asked |= {"suspects": dict.fromkeys(labels[170:180], 0.5), "already_blocked": labels[180:190]}
    scored_run(dataset, graph, shields=shields, **asked)
    scored_run(dataset, graph, method="busiest", **asked)
    for hops in range(1, 8):
        scored_run(dataset, graph, method="given", max_hops=hops, **asked)
    names = "".join(f"{label},Harbour News and Weather of the Coast\n" for label in labels)
    (here / "names.csv").write_text(f"id,name\n{names}")
    for name, options in (("brief", ["--brief"]), ("full", [])):
        assert (
            command("report", 1, *options, "--names", "names.csv", "-o", f"{name}.html").code == 0
        )

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium()).new_page()
        page.set_viewport_size({"width": 390, "height": 800})
        for name in ("full", "brief"):
            page.goto((here / f"{name}.html").as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            assert page.evaluate(CUT_TABLES) == []
            assert min(map(smallest_text, page.evaluate(IMAGES))) >= 11
        for paper in ("A4", "Letter"):
            page.pdf(path=here / "brief.pdf", format=paper)
            text = subprocess.check_output([program("pdftotext"), here / "brief.pdf", "-"])
            assert text.count(b"\f") <= 2 and b"What we assumed" in text


def smallest_text(image):
    """In pixels on the screen."""
    address, pixels = image
    svg = ElementTree.fromstring(b64decode(address.partition(",")[2]))
    styles = [text.get("style") for text in svg.iter("{http://www.w3.org/2000/svg}text")]
    points = min(float(re.search(r"([\d.]+)px", style)[1]) for style in styles)
    return points * pixels / float(svg.get("width").removesuffix("pt"))
