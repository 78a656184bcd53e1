"""`--names FILE`: what people call the accounts, shown beside their ids."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.output.render import note

if TYPE_CHECKING:
    from imin_core.graphs.labels import Labels

NamesOption = Annotated[
    Path | None,
    typer.Option("--names", metavar="FILE", help="A table of accounts and their display names."),
]


def display_names(path: Path, labels: "Labels") -> dict[str, str]:
    """Names by label. The file may list more accounts than the graph has, or fewer."""
    from imin_core.reading.accounts import read_names

    names, unknown = read_names(path, labels)
    if unknown:
        note(f"Accounts in {path} that the graph lacks: {len(unknown):,}, such as {unknown[0]!r}.")
    return names
