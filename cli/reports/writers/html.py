"""A report as one page that needs no other file and no script."""

import math
from base64 import b64encode
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from cli.reports.model import Report, Table
from imin_core.wording.figures import printable

_EMS_IN_A_CHARACTER, _EMS_OF_PADDING = 0.62, 0.7
_LONGEST_UNBROKEN = 16  # Characters; a longer word of text may break anywhere.

Images = Mapping[str, Mapping[str, bytes]]  # By the figure's name, and then by format.


def page(report: Report, wide: Images, narrow: Images) -> str:
    """Each figure is there twice, as phones need it narrower."""
    environment = Environment(
        loader=PackageLoader("cli.reports.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.filters["embedded"] = _embedded
    environment.tests["breakable"] = lambda text: _longest_word(text) > _LONGEST_UNBROKEN
    return environment.get_template("page.html").render(
        report=report,
        wide={name: files["svg"] for name, files in wide.items()},
        narrow={name: files["svg"] for name, files in narrow.items()},
        needs={table.name: _least_width(table) for table in report.tables},
    )


def _embedded(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"


def _least_width(table: Table) -> int:
    """In ems, with its text wrapped. With less room, the page sets each row as a card."""
    ems = 0.0
    for numeric, title, *cells in zip(table.numeric, table.titles, *table.cells, strict=True):
        longest = max(map(len, cells), default=0)
        characters = max(
            longest if numeric else min(longest, _LONGEST_UNBROKEN),
            min(_longest_word(title), _LONGEST_UNBROKEN),
        )
        ems += characters * _EMS_IN_A_CHARACTER + _EMS_OF_PADDING
    return math.ceil(ems)


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)
