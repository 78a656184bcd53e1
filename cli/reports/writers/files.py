"""Turns a report into the files of its folder."""

import io
from collections.abc import Collection

from cli.output.render import Format, render
from cli.reports.canvas import rendered
from cli.reports.model import Report, Table
from cli.reports.writers import html, latex, markdown

PAGE = "report.html"
# The kind of image that each format shows.
_IMAGES = {"markdown": "png", "latex": "pdf", "pdf": "pdf", "svg": "svg", "png": "png"}


def files_of(report: Report, formats: Collection[str]) -> dict[str, bytes]:
    """Each file's content by its path in the folder."""
    kinds = sorted({_IMAGES[name] for name in formats if name in _IMAGES})
    drawn = sorted({*kinds, *(["svg"] if "html" in formats else [])})
    images = {figure.name: rendered(figure, drawn) for figure in report.figures if drawn}
    texts = {}
    if "html" in formats:
        texts[PAGE] = html.page(report, {name: image["svg"] for name, image in images.items()})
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
