"""`imin rerun --failed`: many reruns, one after another."""

from collections.abc import Callable
from dataclasses import asdict

from cli.output.progress import TerminalListener
from cli.output.render import Column, Format, note, render
from db.queries.lookup import find_run
from db.queries.replacements import failed_runs
from db.store.sweeps import find_sweep
from flows.runs.inheriting import Options
from flows.runs.requests import parameters_of
from imin_core.errors import IminError, InputError, option
from imin_core.running.unread import Unread
from imin_core.wording.figures import counted

_NONE = "No failed or crashed run is left to rerun."
_WAITING = [
    Column("run", "run", str),
    Column("dataset", "data set"),
    Column("status", "status"),
    Column("error", "error", lambda error: error.partition("\n")[0]),
]
_RERUNS = [Column("repeats", "run", str), Column("run", "new run", str), *_WAITING[2:]]


def rerun_failed(
    sweep: str | None,
    changes: Options,
    output: Format,
    connect: Callable[[], object],
    *,
    dry_run: bool,
    trust_code: bool,
) -> None:
    for name, value in changes.items():
        if isinstance(value, Unread):
            raise InputError(f"--failed takes no {option(name)}: name the one run that it is for.")
    parameters_of(changes)
    sweep_id = None if sweep is None else find_sweep(sweep).id
    waiting = failed_runs(sweep_id)
    if dry_run or not waiting:
        runs = (find_run(failed.id) for failed in waiting)
        rows = [
            {"run": r.id, "dataset": r.dataset, "status": r.status, "error": r.error} for r in runs
        ]
        render(rows, _WAITING if dry_run else _RERUNS, output, _NONE)
        return
    connect()
    from flows.sweeps.failures import Rerun, refresh_table, rerun_failure

    reruns: list[Rerun] = []
    # With other options a run is no longer its cell's.
    keeps_cells, refreshed = changes.keys() <= {"threads"}, set()
    for place, failed in enumerate(waiting, 1):
        if failed.sweep_id in refreshed or failed not in failed_runs(sweep_id):
            continue  # One of the reruns before it has taken its place too.
        with TerminalListener() as listener:
            if failed.sweep_id and keeps_cells:
                table, threads = find_sweep(failed.sweep_id), parameters_of(changes).threads
                reruns += refresh_table(table, threads, listener, trust_code)
                refreshed.add(failed.sweep_id)
                continue
            note(f"Rerunning run {failed.id} ({place:,} of {len(waiting):,}).")
            reruns.append(rerun_failure(failed.id, changes, listener, trust_code))
    if not keeps_cells and any(failed.sweep_id for failed in waiting):
        note("A sweep's table holds only what its file asks. To put these there, change the file.")
    render(map(asdict, reruns), _RERUNS, output)
    if left := sum(rerun.status not in ("completed", "inf") for rerun in reruns):
        raise IminError(f"{left:,} of {counted(len(reruns), 'rerun')} did not complete.")
