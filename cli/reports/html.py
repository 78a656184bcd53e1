"""A report as one page that needs no other file and no script."""

from base64 import b64encode
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from cli.reports.model import Report, Table
from imin_core.running.wording import printable


def page(report: Report, svgs: Mapping[str, bytes]) -> str:
    """`svgs` holds each figure by its name."""
    environment = Environment(
        loader=PackageLoader("cli.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    images = {name: b64encode(svg).decode() for name, svg in svgs.items()}
    return environment.get_template("page.html").render(report=report, images=images)
