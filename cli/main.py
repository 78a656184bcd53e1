"""The `imin` command. It imports only the module of the command that was asked for."""

import io
import sys
from importlib import import_module
from inspect import cleandoc
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cli.output.render import discard, note, say
from imin_core.errors import IminError, as_flag, spelling
from imin_launcher import loading_code

# Each module's `register(app)` adds these commands. Help lists them so, under these headings.
_SECTIONS: dict[str, dict[str, tuple[str, ...]]] = {
    "Solve": {
        "cli.commands.run": ("run", "rerun"),
        "cli.commands.score": ("score",),
        "cli.commands.ingest": ("ingest",),
        "cli.commands.what_if": ("what-if",),
        "cli.commands.sweep": ("sweep",),
        "cli.commands.logs": ("learn", "replay"),
        "cli.commands.verify": ("verify",),
    },
    "Look at results": {
        "cli.commands.history": ("history", "show", "ratios"),
        "cli.commands.compare": ("compare",),
        "cli.output.sweep_view": ("sweeps",),
        "cli.commands.export": ("export",),
        "cli.commands.report": ("report",),
    },
    "Keep data": {
        "cli.commands.runs": ("runs",),
        "cli.commands.datasets": ("datasets",),
        "cli.commands.database": ("db",),
    },
    "Operate the service": {
        "cli.commands.service": ("up", "down", "status", "serve"),
    },
}
COMMANDS = {module: names for section in _SECTIONS.values() for module, names in section.items()}
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # As a shell reports SIGINT and SIGPIPE.


class _Group(TyperGroup):
    """Lists its commands under their headings, each with its whole summary."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections = _SECTIONS if ctx.parent is None else {}
        headings = {
            name: heading
            for heading, section in sections.items()
            for name in chain(*section.values())
        }
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in sections}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            summary = " ".join(cleandoc(command.help or "").split("\n\n")[0].split())
            rows.setdefault(headings.get(name, "Commands"), []).append((name.ljust(width), summary))
        for heading, listed in rows.items():
            with formatter.section(heading):
                formatter.write_dl(listed)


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
        cls=_Group,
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
    for group in app.registered_groups:
        group.cls = _Group
    return app


@spelling(as_flag)
def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            _load(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="imin")
        except SystemExit as stop:
            if isinstance(stop.__context__, BrokenPipeError):  # Typer would exit with 1.
                raise stop.__context__ from None
            raise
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
    with loading_code():
        return build_app(command)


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
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)


if __name__ == "__main__":
    main()
