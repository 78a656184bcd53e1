"""`imin verify`: whether stored runs come out the same when they are computed afresh."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from cli.output.progress import TerminalListener
from cli.output.render import Format, FormatOption, note, paragraph, render, render_record
from db.queries.lookup import find_run
from db.store.sweeps import find_sweep
from flows.runs.verifying import Verdict
from flows.runs.verifying import verify as verify_run
from imin_core.errors import IminError, InputError
from imin_core.wording.figures import counted


def verify(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A run's id or name, or 'last'.")
    ] = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="TEXT", help="In place of RUN, a sweep's completed cells.")
    ] = None,
    trust_code: Annotated[
        bool,
        typer.Option("--trust-code", help="Run the Python code of a run that came in a backup."),
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Compute a run or a sweep afresh, and say whether it reproduces. Nothing is stored.

    It exits with 1 unless all that was checked reproduces.
    Example: imin verify last
    """
    if run is not None and sweep is None:
        rows = [_row(_verdict(run, trust_code))]
    elif run is None and sweep is not None:
        rows = _sweep_rows(sweep, trust_code)
    else:
        raise InputError("Name either one run, as in `imin verify last`, or a sweep with --sweep.")
    if output == Format.TABLE:
        for row in rows:
            paragraph(_sentences(row))
    elif output == Format.JSON and run is not None:
        render_record(rows[0], output)
    else:
        render(rows, [], output)
    if others := sum(not row["reproduces"] for row in rows):
        which = f"{others:,} of {len(rows):,} runs" if len(rows) > 1 else "The run"
        raise IminError(f"{which} could not be reproduced.")


def _verdict(run: str | int, trust_code: bool) -> Verdict:
    old = find_run(run)
    with TerminalListener() as listener:
        return verify_run(old, listener, trust_code=trust_code)


def _row(verdict: Verdict, error: str | None = None) -> dict[str, Any]:
    return asdict(verdict) | {"reproduces": not (verdict.differences or error), "error": error}


def _sweep_rows(sweep: str, trust_code: bool) -> list[dict[str, Any]]:
    cells, rows = find_sweep(sweep).cells, []
    run_ids = [cell.run_id for cell in cells if cell.status == "completed" and cell.run_id]
    if not run_ids:
        raise InputError(f"The sweep {sweep!r} has no completed cell to verify.")
    for place, run_id in enumerate(run_ids, 1):
        note(f"Verifying run {run_id} ({place:,} of {len(run_ids):,}).")
        try:
            rows.append(_row(_verdict(run_id, trust_code)))
        except IminError as error:
            rows.append(_row(Verdict(run_id, {}, {}), str(error)))
    if left := len(cells) - len(run_ids):
        note(f"Not checked, for want of a result: {counted(left, 'cell')}.")
    return rows


def _sentences(row: dict[str, Any]) -> str:
    if row["reproduces"]:
        return f"Run {row['run']} reproduces: its sources, answer, figures and proof are the same."
    if row["error"]:
        return f"Run {row['run']} could not be computed. {row['error']}"
    software = f"The software differs: {_changes(row['versions'])}"
    return (
        f"Run {row['run']} does not reproduce: {_changes(row['differences'])}. "
        f"{software if row['versions'] else 'The software is the same'}."
    )


def _changes(differences: dict[str, dict[str, Any]]) -> str:
    return "; ".join(
        f"{name} changed"
        if isinstance(values["fresh"], list)
        else f"{name} was {_shown(values['stored'])} and is now {_shown(values['fresh'])}"
        for name, values in differences.items()
    )


def _shown(value: object) -> str:
    if value is None:
        return "not recorded"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def register(app: typer.Typer) -> None:
    app.command()(verify)
