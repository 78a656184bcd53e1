"""The `imin` command. It imports only the module of the command that was asked for."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from cli.output.render import note, say
from imin_core.errors import IminError, as_flag, spelling

# Each module's `register(app)` adds these commands; help lists them in this order.
COMMANDS = {
    "cli.commands.run": ("run", "rerun", "score", "ingest"),
    "cli.commands.sweep": ("sweep",),
    "cli.output.sweep_view": ("sweeps",),
    "cli.commands.datasets": ("datasets",),
    "cli.commands.history": ("history", "show", "ratios"),
    "cli.commands.compare": ("compare",),
    "cli.commands.export": ("export",),
    "cli.commands.report": ("report",),
    "cli.commands.service": ("up", "down", "status", "serve"),
    "cli.commands.database": ("db",),
}
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # As a shell reports SIGINT and SIGPIPE.


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"imin {version('imin')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version and exit."
        ),
    ] = False,
) -> None:
    """Find the accounts to block so that a rumour spreads least, and prove how good they are.

    Start with: imin run demo
    """


def build_app(command: str | None = None) -> typer.Typer:
    """The app with at least this command; with all of them if it is None or unknown."""
    app = typer.Typer(
        name="imin",
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    wanted = [module for module, commands in COMMANDS.items() if command in commands]
    if command != "--version":
        for module in wanted or COMMANDS:
            import_module(module).register(app)
    return app


@spelling(as_flag)
def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            _load(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="imin")
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        _abandon_output()
        sys.exit(_BROKEN_PIPE)
    except Exception as error:
        if (message := _message_for(error)) is None:
            raise
        note(f"Error: {message}")
        _abandon_output()
        sys.exit(1)


def _load(command: str | None) -> typer.Typer:
    """Imports make no garbage, yet searching them for it costs a query a quarter of its time."""
    gc.disable()
    try:
        return build_app(command)
    finally:
        gc.freeze()
        gc.enable()


def _message_for(error: Exception) -> str | None:
    if isinstance(error, IminError):
        return str(error)
    from db.postgres.faults import explain

    if message := explain(error):
        return message
    if isinstance(error, OSError) and error.filename is not None:
        return f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    return None


def _abandon_output() -> None:
    """Python flushes stdout once more at exit, which must not fail again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    main()
