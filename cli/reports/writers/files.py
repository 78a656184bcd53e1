"""Turns a report into the files of its folder."""

import io
from collections.abc import Collection

from cli.output.render import Format, render
from cli.reports.canvas import PHONE_WIDTH
from cli.reports.model import Report, Table
from cli.reports.writers import html, latex, markdown
from cli.reports.writers.drawing import Drawing, drawn

PAGE = "report.html"
# The kind of image that each format shows.
_IMAGES = {"markdown": "png", "latex": "pdf", "pdf": "pdf", "svg": "svg", "png": "png"}


def files_of(report: Report, formats: Collection[str]) -> dict[str, bytes]:
    """Each file's content by its path in the folder."""
    kinds = sorted({_IMAGES[name] for name in formats if name in _IMAGES})
    figures, has_page = {figure.name: figure for figure in report.figures}, "html" in formats
    wide = sorted({*kinds, *["svg"] * has_page})
    drawings = [Drawing(figure, wide) for figure in figures.values() if wide]
    drawings += [Drawing(figure, ["svg"], PHONE_WIDTH) for figure in figures.values() if has_page]
    done = iter(drawn(drawings))
    images, narrow = (dict(zip(figures, done, strict=False)) for _ in range(2))
    texts = {}
    if has_page:
        texts[PAGE] = html.page(report, images, narrow)
    if "markdown" in formats:
        texts["report.md"] = markdown.document(report)
    if "latex" in formats:
        texts["report.tex"] = latex.document(report)
        texts |= {f"tables/{table.name}.tex": latex.fragment(table) for table in report.tables}
    if "csv" in formats:
        texts |= {f"tables/{table.name}.csv": _csv(table) for table in report.tables}
    files = {path: text.encode() for path, text in texts.items()}
    return files | {f"figures/{name}.{k}": images[name][k] for name in images for k in kinds}


def _csv(table: Table) -> str:
    file = io.StringIO(newline="")
    render(table.records or table.rows, table.columns, Format.CSV, file=file)
    return file.getvalue()
