"""A stored sweep in brief: its repeats averaged, and a sentence on how its cells stand."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import Any

from db.store.sweeps import CACHED, FRESH, Cell, Sweep
from db.store.tables import CELL_STATUSES

FAULTS = ("failed", "crashed", "cancelled")


def status_word(status: str) -> str:
    return "INF" if status == "inf" else status


def standing(sweep: Sweep) -> str:
    return f"Cells of sweep {sweep.id}, {sweep.name!r}: {_counted(sweep.cells)}."


def shown_axes(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys(["dataset", "method", *sweep.axes]))


def averages(sweep: Sweep) -> list[dict[str, Any]]:
    """A row for each point of the grid. Fresh and cached times are never averaged together."""
    axes = shown_axes(sweep)
    groups: dict[str, list[Cell]] = defaultdict(list)
    for cell in sweep.cells:
        groups[repr([cell.grid.get(name) for name in axes])].append(cell)
    rows: list[dict[str, Any]] = [
        {n: cells[0].grid.get(n) for n in axes} | _average(cells) for cells in groups.values()
    ]
    for name in reversed(axes):
        values = [row[name] for row in rows]
        if all(isinstance(value, int | float) for value in values):
            rows.sort(key=lambda row: row[name])
        else:
            rows.sort(key=lambda row: values.index(row[name]))
    return rows


def _average(cells: Sequence[Cell]) -> dict[str, Any]:
    done = [cell for cell in cells if cell.status == "completed"]
    fresh = [cell for cell in done if cell.timing == FRESH]
    saved = [cell.figures["saved"] or 0.0 for cell in done]
    timing = FRESH if len(fresh) == len(done) else f"{len(fresh)} {FRESH}" if fresh else CACHED
    return {
        "cells": _counted(cells),
        "saved": _mean(saved),
        "deviation": stdev(saved) if len(saved) > 1 else None,
        "paper_ratio": _mean(cell.figures["paper_ratio"] for cell in done),
        "certified_ratio": _mean(cell.figures["certified_ratio"] for cell in done),
        "seconds": _mean(cell.seconds for cell in fresh or done),
        "timing": timing if done else None,
    }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _counted(cells: Sequence[Cell]) -> str:
    counts = Counter(cell.status for cell in cells)
    return ", ".join(f"{counts[s]:,} {status_word(s)}" for s in CELL_STATUSES if counts[s])
