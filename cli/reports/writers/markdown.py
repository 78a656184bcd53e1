"""A report as GitHub-flavoured Markdown."""

from cli.reports.model import Block, Report, Table
from flows.markdown import markdown_table, markdown_text


def document(report: Report) -> str:
    """It shows the figures as `figures/NAME.png`."""
    parts = [f"# {markdown_text(report.title)}", markdown_text(report.subtitle)]
    for section in report.sections:
        parts.append(f"## {markdown_text(section.title)}")
        parts += [_block(report, block) for block in section.blocks]
    return "\n\n".join(parts) + "\n"


def _block(report: Report, block: Block) -> str:
    if isinstance(block, str):
        return markdown_text(block)
    heading = report.heading_of(block)
    caption = f"**{heading}.** {markdown_text(block.caption)}"
    if isinstance(block, Table):
        table = markdown_table(block.titles, block.cells, block.numeric, block.best)
        return f"{caption}\n\n{table}"
    return f"![{heading}](figures/{block.name}.png)\n\n{caption}"
