"""The command that runs a sweep file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cli.commands.run import connect
from cli.output.progress import TerminalListener
from cli.output.render import Column, Format, FormatOption, note, render, render_record, say
from cli.output.sweep_view import print_sweep
from db.comparing.matches import too_few_repeats
from db.store.sweeps import cells_by_key
from flows.sweeps.graphs import StudyGraphs
from flows.sweeps.jobs import changes, expand
from flows.sweeps.study import Study, read_study
from flows.sweeps.worker_check import check_scheduler
from imin_core.errors import IminError, as_keyword, spelling

_COUNTS = [
    Column("dataset", "Data set"),
    Column("method", "Method"),
    Column("cells", "Cells"),
    Column("done", "Done"),
    Column("to_run", "To run"),
]


@spelling(as_keyword)  # As the file's keys are written.
def sweep(
    file: Annotated[Path, typer.Argument(help="A sweep file, in TOML.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the file and count its cells.")
    ] = False,
    bypass_cache: Annotated[
        bool,
        typer.Option("--bypass-cache", help="Compute every stage, so that all times are fresh."),
    ] = False,
    scheduler: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Run the cells on this Dask scheduler's workers.")
    ] = "",
    output: FormatOption = Format.TABLE,
) -> None:
    """Run a grid of data sets and options. Cells that are already done are skipped.

    The file gives any option of `imin run` a value or a list of values:

    \b
      datasets = ["demo"]
      method = ["sandimin", "degree"]
      k = [10, 20, 50]
      repeats = 3        # Each draws new sources.
      time_limit = 600   # Seconds for a cell; past that it is INF.
    """
    study = read_study(file)
    study = replace(study, bypass_cache=study.bypass_cache or bypass_cache)
    if scheduler:
        check_scheduler(scheduler)
    graphs = StudyGraphs(study)
    if dry_run:
        _count(study, graphs, output)
        return
    connect()
    from flows.sweeps.sweep_flow import CellsFailed, run_sweep
    from flows.watch import Cancellation

    again = "Run the sweep again to do only what is left."
    try:
        with TerminalListener() as listener:
            stored = run_sweep(file, study, graphs, scheduler, listener)
    except CellsFailed as error:
        print_sweep(error.sweep, output)
        raise
    except Cancellation as error:
        raise IminError(f"{error} {again}") from None
    except KeyboardInterrupt:
        note(f"Stopped. {again}")
        raise
    print_sweep(stored, output)


def _count(study: Study, graphs: StudyGraphs, output: Format) -> None:
    jobs, stored = expand(study, graphs.preview()), cells_by_key(study.name)
    groups: dict[tuple[str, str], list[bool]] = {}
    for job in jobs:
        done = job.is_answered_by(stored.get(job.key))
        groups.setdefault((job.grid["dataset"], job.grid["method"]), []).append(done)
    rows = [{"dataset": d, "method": m, **_counts(done)} for (d, m), done in groups.items()]
    total = _counts([done for group in groups.values() for done in group])
    for sentence in changes(study.name, jobs):
        note(sentence)
    if too_few := too_few_repeats((job.repeat, job.grid) for job in jobs):
        note(too_few)
    if output == Format.JSON:
        render_record({"name": study.name, **total, "groups": rows}, output)
        return
    render(rows, _COUNTS, output)
    if output == Format.TABLE:
        say(f"\nSweep {study.name!r}: {total['to_run']:,} of {total['cells']:,} cells to run.")


def _counts(done: list[bool]) -> dict[str, int]:
    return {"cells": len(done), "done": sum(done), "to_run": len(done) - sum(done)}


def register(app: typer.Typer) -> None:
    app.command()(sweep)
