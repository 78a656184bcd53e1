"""A run's results as rows, each kind with the names of its fields."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from cli.output.render import note
from cli.output.run_view import REASONS, ROUNDS, SAVINGS, Run, lacks, round_rows
from imin_core.errors import InputError

Table = tuple[Iterable[Mapping[str, Any]], list[str]]


def unfinished(run: Run, missing: str) -> InputError:
    fix = "Wait for it" if run["status"] == "running" else f"`imin rerun {run['id']}` finishes it"
    return InputError(f"Run {run['id']} ({run['status']}) has no {missing}. {fix}.")


def blockers(run: Run, names: Mapping[str, str] | None) -> Table:
    if run["blockers"] is None:
        raise unfinished(run, "blockers")
    rows, keys = run["savings"], [column.key for column in (*SAVINGS, *REASONS)]
    if rows and rows[0]["loss"] is None:
        note(lacks(run, "heard, loss and shields"))
    named = {"label": "name"}
    if _blocks_pairs(run):
        keys[1:2], named = ["from", "to"], {"from": "from_name", "to": "to_name"}
    rows = [{key: row[key] for key in keys} for row in rows] if _blocks_pairs(run) else rows
    if names is None:
        return rows, keys
    with_names = (
        row | {title: names.get(row[key]) for key, title in named.items()} for row in rows
    )
    return with_names, [*keys, *named.values()]


def bounds(run: Run) -> Table:
    return round_rows(run), [column.key for column in ROUNDS]


def candidates(run: Run) -> Table:
    ends = ["from", "to"] if _blocks_pairs(run) else ["label"]
    keys = ["stage", "position", *ends, "gain"]
    rows = (
        (stage, place, *([pick] if isinstance(pick, str) else pick), gain)
        for stage, picks in run["candidates"].items()
        for place, (pick, gain) in enumerate(zip(picks, run["gains"][stage], strict=True), 1)
    )
    return (dict(zip(keys, row, strict=True)) for row in rows), keys


def cascades(run: Run) -> Table:
    from db.queries.run_data import stage_arrays  # The other kinds need not wait for NumPy.

    arrays = stage_arrays(run["id"], "score", ("before", "after"))
    if arrays is None:
        raise unfinished(run, "cascades")
    keys = ["world", "before", "after"]
    sizes = zip(count(), arrays["before"].tolist(), arrays["after"].tolist())
    return (dict(zip(keys, row, strict=True)) for row in sizes), keys


def _blocks_pairs(run: Run) -> bool:
    return bool(run["parameters"].get("block", "nodes") != "nodes")
