import random
import re
from html import unescape

from markdown_it import MarkdownIt

from flows.markdown import markdown_table, markdown_text

PIECES = [*"\\`*_[]()<>|~&$#!-+=.:{} a1", "  ", "a@b.example", "www.", "http://", "&amp;", "<b>"]
READER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def shown(html):
    """The text of HTML that has no markup but code spans, and no address outside them."""
    outside = re.sub("<code>.*?</code>", " ", html)
    assert not re.search(r"<|://|www\.|\w@\w", outside), html
    return unescape(re.sub("</?code>", "", html))


def test_any_text_shows_as_itself_in_a_paragraph_and_in_a_table():
    rng = random.Random(0)
    for _ in range(3000):
        text = "".join(rng.choices(PIECES, k=rng.randint(1, 6)))
        paragraph = re.fullmatch("<p>(.*)</p>\n", READER.render(markdown_text(text)))
        assert paragraph and shown(paragraph[1]) == text, text
        cells = re.findall("<td>(.*)</td>", READER.render(markdown_table("ab", [[text, "end"]])))
        assert list(map(shown, cells)) == [text, "end"]
