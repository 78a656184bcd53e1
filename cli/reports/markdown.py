"""A report as GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable

from cli.reports.model import Block, Report, Table
from flows.markdown import markdown_text

# Words such as "(email-Eu-core)," need no backslashes, which would only make the source ugly.
_HARMLESS = re.compile(r"\(?-{0,2}([^\W_]+([-,][^\W_]+|\.\d+)*)?%?\)?[,.:;]?")


def document(report: Report) -> str:
    """It shows the figures as `figures/NAME.png`."""
    parts = [f"# {_text(report.title)}", _text(report.subtitle)]
    for section in report.sections:
        parts += [f"## {_text(section.title)}", *(_block(report, b) for b in section.blocks)]
    return "\n\n".join(parts) + "\n"


def _block(report: Report, block: Block) -> str:
    if isinstance(block, str):
        return _text(block)
    heading = report.heading_of(block)
    caption = f"**{heading}.** {_text(block.caption)}"
    if isinstance(block, Table):
        rule = "| " + " | ".join("---:" if right else "---" for right in block.numeric) + " |"
        return "\n".join([caption, "", _row(block.titles), rule, *map(_row, block.cells)])
    return f"![{heading}](figures/{block.name}.png)\n\n{caption}"


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(_text(cell, in_table=True) for cell in cells) + " |"


def _text(text: str, *, in_table: bool = False) -> str:
    words = [word if _HARMLESS.fullmatch(word) else markdown_text(word) for word in text.split(" ")]
    if in_table:  # A bar ends a cell even inside a code span.
        words = [word.replace("|", r"\|") if word.startswith("`") else word for word in words]
    return " ".join(words)
