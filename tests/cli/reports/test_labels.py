"""Odd labels and names, read back from each format by the program that shows it."""

import shutil
import warnings
from functools import partial
from html.parser import HTMLParser
from itertools import product
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from playwright.sync_api import sync_playwright

from cli.reports.canvas import legible
from cli.reports.cutting import cut_apart, shortened
from cli.reports.writers.latex import escaped
from imin_core.wording.figures import listed, printable
from tests.cli.reports.made_up import ODD_LABELS, compiled, rows_of, scored_run
from tests.database.made_up import command, stored
from tests.support.postgres import environment
from tests.support.programs import chromium

NAME = "<i>$x$</i> 100%"
SHOWN = [printable(label) for label in ODD_LABELS[:-1]]  # The last is shortened.


@pytest.fixture(scope="module")
def folder(shared_home, tmp_path_factory):
    path = tmp_path_factory.mktemp("odd") / "report"
    with environment(IMIN_HOME=shared_home, IMIN_DATABASE_URL=None):
        dataset, graph = stored(NAME, [("s", label) for label in ODD_LABELS])
        run_id = scored_run(dataset, graph, blockers=ODD_LABELS, name=NAME)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            printed = command("report", run_id, "-o", path)
    assert printed.code == 0, printed.err
    return path


def test_the_page_shows_labels_as_text_and_asks_for_nothing(folder, tmp_path):
    alone = shutil.copy(folder / "report.html", tmp_path / "alone.html")
    requests, complaints = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium()).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.set_viewport_size({"width": 400, "height": 800})
        page.goto(alone.as_uri())

        assert page.locator("#table-blockers td:nth-child(2)").all_text_contents()[:-1] == SHOWN
        assert f"({NAME}) on {NAME}. " in page.locator("header p").text_content()
        assert page.locator("script, i").count() == 0
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 4 and min(widths) > 300
        assert page.evaluate("document.documentElement.scrollWidth") == 400
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert complaints == []


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_markdown_shows_labels_as_text(folder):
    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    parsed = Parsed(reader.render((folder / "report.md").read_text(encoding="utf-8")))
    assert set(SHOWN) <= set("".join(parsed.texts).split("\n"))  # A line is a cell.
    assert f"Block {listed(ODD_LABELS[:-1])}, " in "".join(parsed.texts)
    assert parsed.tags.count("img") == 4
    assert not {"script", "a", "em", "i", "s"} & set(parsed.tags)


def test_latex_compiles_and_prints_the_labels(folder):
    log, text = compiled(folder)
    assert "Overfull" not in log and "Missing character" not in log
    for label in ("[U+706F][U+53F0]", "$x$", "\\end{document}", "<script>alert(1)</script>", "*b*"):
        assert label in text
    assert "a&b#\\x" in text and "--" in text


def test_each_table_compiles_in_a_paper_with_booktabs_alone(folder):
    tables = "\n\n".join(rf"\input{{tables/{path.name}}}" for path in folder.glob("tables/*.tex"))
    every_sign = escaped("".join(map(chr, range(0x2030))))
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        f"{tables}\n\n{every_sign}\n\\end{{document}}",
        encoding="ascii",
    )
    log, text = compiled(folder, "paper")
    assert "Missing character" not in log
    assert "<script>alert(1)</script>" in text


def test_csv_keeps_labels_whole_and_runs_no_formula(folder):
    labels = [row["label"] for row in rows_of(folder / "tables/blockers.csv")]
    assert labels == ["'=1+1" if label == "=1+1" else label for label in ODD_LABELS]


def test_figures_set_no_label_as_a_formula(folder):
    texts = set(ElementTree.parse(folder / "figures/accounts.svg").getroot().itertext())
    assert {"$x$", "$\\frac{$", "50%_a&b#\\x"} <= texts
    assert any(text == "灯台" or text.startswith("[U+706") for text in texts)


def test_no_two_labels_are_cut_alike():
    labels = [("-" * 20).join(parts) for parts in product("ab", repeat=4)]
    cuts = cut_apart([*labels, "short"], partial(shortened, most=12))
    assert len(set(cuts.values())) == 17 and cuts["short"] == "short"


def test_a_character_that_no_font_has_is_spelt_out():
    assert legible("a\U00013000b") == "a[U+13000]b"
    assert legible("first-" + "x" * 50 + "-last", 13) == "first-…x-last"
