"""Users' text inside the UI's Markdown."""

import re

from imin_core.running.wording import printable


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is: no markup, HTML or link."""
    escaped = re.sub(r"([\\`*_{}\[\]()<>#+!|~&$-])", r"\\\1", printable(text))
    # Bare addresses become links however they are escaped, but not inside a code span.
    return code_span(text) if re.search(r"(?i)://|www\.|\S@\S", text) else escaped


def markdown_cell(label: str) -> str:
    """A label in a table, where even a code span ends at a bare "|"."""
    return code_span(re.sub(r"\\(?=\|)", r"\\x5c", label)).replace("|", "\\|")


def code_span(text: str) -> str:
    text = printable(text)
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}"
