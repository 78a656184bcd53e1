"""The `imin ingest` command."""

from typing import Annotated, Any

import typer

from cli.commands.options import given, model_options, with_options
from cli.commands.run import connect
from cli.output.progress import TerminalListener
from cli.output.render import Format, FormatOption, note, render_record, say
from db.postgres.connection import ensure_ready
from db.store.datasets import check_name
from flows.ingest.origins import find_origin
from imin_core.reading import ReadOptions


@with_options(model_options(ReadOptions))
def ingest(
    source: Annotated[
        str,
        typer.Argument(help="A file, a folder, a URL, a SNAP name, 'demo' or '-' for stdin."),
    ],
    name: Annotated[
        str | None, typer.Option(help="The name to store it under. By default the file's.")
    ] = None,
    output: FormatOption = Format.TABLE,
    **options: Any,
) -> None:
    """Store a graph, and account for every line of its file.

    Example: imin ingest follows.csv --columns followed,follower --name follows
    """
    checked, origin = ReadOptions.checked(given(options)), find_origin(source)
    if name is not None:
        check_name(name)
    ensure_ready()
    connect()
    from flows.ingest.ingest_flow import ingest

    with TerminalListener() as listener:
        ingested = ingest(origin, checked, name, listener)
    for sentence in ingested.sentences():
        (say if output == Format.TABLE else note)(sentence)
    if output != Format.TABLE:
        render_record(ingested.as_json(), output)


def register(app: typer.Typer) -> None:
    app.command()(ingest)
