"""Lists and prints stored sweeps. Like every query, it imports neither Prefect nor numba."""

from typing import Annotated, Any

import typer

from cli.output.formats import duration, local_time
from cli.output.render import Column, Format, FormatOption, paragraph, render, render_record, say
from db.comparing.points import TITLES, averages, runs_of, shown_axes, standing
from db.comparing.rivals import RATIO_CAVEAT
from db.store.sweeps import FIGURES, Cell, Sweep, find_sweep, list_sweeps
from imin_core.wording.answer import PAPER_RATIO_MEANING, ratio_meaning
from imin_core.wording.figures import accounts, proved

_SWEEPS = [
    Column("id", "Id"),
    Column("name", "Name"),
    Column("cells", "Cells"),
    Column("completed", "Completed"),
    Column("inf", "INF"),
    Column("failed", "Failed"),
    Column("running", "Running"),
    Column("updated_at", "Last started", local_time),
]
_MEANS = [
    Column("cells", "Cells"),
    Column("saved", "Saved", accounts),
    Column("deviation", "SD", accounts, spare=True),
    Column("needed", "Budget", accounts),
    Column("certified_ratio", "Certified", proved),
    Column("paper_ratio", "Paper's", proved, spare=True),
    Column("seconds", "Time", duration),
    Column("timing", "Timing"),
]
_LEGEND = (
    "Figures are means over the completed repeats. Time is that of picking the blockers. A cached "
    "time leaves out work that other runs had stored; --bypass-cache makes all times fresh."
)


def sweeps(
    sweep: Annotated[
        str | None, typer.Argument(help="A sweep's id or name, or 'last', to print its results.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """List the stored sweeps, or print one: a table of means, or every cell as JSON or CSV.

    Example: imin sweeps last --format csv
    """
    if sweep is None:
        empty = "There are no sweeps yet. Start one with `imin sweep FILE.toml`."
        render(list_sweeps(), _SWEEPS, output, empty)
    else:
        print_sweep(find_sweep(sweep), output)


def print_sweep(sweep: Sweep, output: Format) -> None:
    cells = [_row(cell) for cell in sweep.cells]
    if output == Format.JSON:
        render_record({"id": sweep.id, "name": sweep.name, "cells": cells}, output)
    elif output == Format.CSV:
        render(cells, [], output)
    else:
        axes = [Column(name, TITLES.get(name, name)) for name in shown_axes(sweep)]
        rows = averages(sweep)
        known = [column for column in _MEANS if any(row[column.key] is not None for row in rows)]
        render(rows, [*axes, *known], output)
        say()
        paragraph(f"{standing(sweep)} {_LEGEND}")
        if runs := runs_of(sweep):
            paragraph(f"{ratio_meaning(runs)} {RATIO_CAVEAT}")
        if any(row["paper_ratio"] is not None for row in rows):
            paragraph(PAPER_RATIO_MEANING)


def _row(cell: Cell) -> dict[str, Any]:
    return {
        **cell.grid,
        "repeat": cell.repeat,
        "status": cell.status,
        "run": cell.run_id,
        **{name: cell.figures.get(name) for name in FIGURES},
        "seconds": cell.seconds,
        "timing": cell.timing,
        "samples": cell.samples,
        "error": cell.error,
    }


def register(app: typer.Typer) -> None:
    app.command()(sweeps)
