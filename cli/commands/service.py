"""The commands that manage the background service: up, down, status and serve."""

import shlex
from enum import StrEnum
from typing import Annotated, Any

import typer

from cli.output.render import Format, FormatOption, note, render_record, say, size
from db.admin.status import database_status
from db.postgres import connection, server
from db.postgres.home import home, logs_folder
from db.postgres.schema import SPARE
from flows.service import control, settings
from flows.service.server import serve_shared
from flows.worker.main import serve as serve_worker


class Role(StrEnum):
    SERVER = "server"
    WORKER = "worker"


def up() -> None:
    """Start PostgreSQL, the Prefect server and a worker, and say how to open the UI."""
    control.compile_ahead()
    connection.ensure_ready()
    address = control.up(note)
    say(f"The Prefect UI is at {address.ui_url}")
    if address.private:
        say("To log in, paste the line that this prints:")
        say(f"  cat {shlex.quote(str(settings.password_file()))}")
    elif address.login:
        say("To log in, paste the value of PREFECT_API_AUTH_STRING.")


def down() -> None:
    """Cancel all runs and stop the background service. Nothing stored is lost."""
    stopped = control.down()
    connection.close()
    say("Stopped." if server.stop() or stopped else "Nothing was running.")


def status(output: FormatOption = Format.TABLE) -> None:
    """Show what is running and how much is stored. It starts nothing."""
    database, prefect = database_status(), control.status()
    if output == Format.JSON:
        render_record({"home": str(home()), "database": database, "prefect": prefect}, output)
    elif output == Format.CSV:
        flat = {f"database_{name}": value for name, value in database.items()}
        flat |= {f"prefect_{name}": value for name, value in prefect.items()}
        render_record({"home": str(home()), **flat}, output)
    else:
        lines = {"Home": home(), "Logs": logs_folder()}
        for title, text in (lines | _database_lines(database) | _prefect_lines(prefect)).items():
            say(f"{title:<11} {text}")


def serve(
    role: Annotated[Role, typer.Argument(help="The Prefect server, or the worker for its runs.")],
    host: Annotated[str, typer.Option(help="Where the server listens.")] = settings.LOOPBACK,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The server's port.")] = 4200,
) -> None:
    """Run one part of the service in the foreground, as a container does.

    Both parts need PREFECT_API_AUTH_STRING. The worker also needs PREFECT_API_URL.
    """
    if role == Role.SERVER:
        serve_shared(host, port)
    else:
        connection.ensure_ready()
        connection.close()
        serve_worker()


def _database_lines(database: dict[str, Any]) -> dict[str, Any]:
    where = "private" if database["kind"] == "private" else database["location"]
    state = f"running, version {database['version']}" if "version" in database else "stopped"
    if "error" in database:
        reached = {"PostgreSQL": f"{state} ({where})"} if "version" in database else {}
        return reached | {"Database": database["error"]}
    if not database["running"]:
        return {"PostgreSQL": f"{state} ({where})"}
    moved = ", ".join(f"{SPARE}.{view}" for view in database["displaced_views"])
    return {
        "PostgreSQL": f"{state} ({where})",
        **({"Views": f"{moved} (the same name in `public` is yours)"} if moved else {}),
        "Data sets": f"{database['datasets']:,}, {size(database['graph_bytes'])}",
        "Runs": f"{database['runs']:,} ({database['running_runs']:,} running), "
        f"{size(database['result_bytes'])}",
        "Samples": f"{size(database['sample_bytes'])} (`imin db prune` frees them)",
        "In all": size(database["total_bytes"]),
    }


def _prefect_lines(prefect: dict[str, Any]) -> dict[str, Any]:
    private = prefect["kind"] == "private"
    if prefect["running"]:
        state = f"running at {prefect['ui_url']}"
    elif private:
        state = "not answering" if prefect["server_pid"] else "stopped (`imin up` starts it)"
    else:
        state = f"not answering at {prefect['ui_url']}"
    worker = "running" if prefect["worker_pid"] else "stopped" if private else "none from this home"
    login = {"Password": f"in {prefect['password_file']}"} if prefect["password_file"] else {}
    return {"Prefect UI": state, **login, "Worker": worker}


def register(app: typer.Typer) -> None:
    for command in (up, down, status, serve):
        app.command()(command)
