"""A run's results as rows, each kind with the names of its fields."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from typing import Any

from cli.output.run_view import ROUNDS, SAVINGS, Run, round_rows
from db.queries.lookup import RunRecord, dataset_of
from db.queries.run_data import StoredStream, chunks_of, stage_arrays, stored_streams
from db.store.datasets import load_labels
from imin_core.errors import InputError, did_you_mean

Table = tuple[Iterable[Mapping[str, Any]], list[str]]


def unfinished(run: Run, missing: str) -> InputError:
    fix = "Wait for it" if run["status"] == "running" else f"`imin rerun {run['id']}` finishes it"
    return InputError(f"Run {run['id']} ({run['status']}) has no {missing}. {fix}.")


def blockers(run: Run, names: Mapping[str, str] | None) -> Table:
    if run["blockers"] is None:
        raise unfinished(run, "blockers")
    rows, keys = run["savings"], [column.key for column in SAVINGS]
    if names is None:
        return rows, keys
    return [row | {"name": names.get(row["label"])} for row in rows], [*keys, "name"]


def bounds(run: Run) -> Table:
    return round_rows(run), [column.key for column in ROUNDS]


def candidates(run: Run) -> Table:
    rows = (
        {"stage": stage, "position": place, "label": label, "gain": gain}
        for stage, labels in run["candidates"].items()
        for place, (label, gain) in enumerate(zip(labels, run["gains"][stage], strict=True), 1)
    )
    return rows, ["stage", "position", "label", "gain"]


def cascades(run: Run) -> Table:
    arrays = stage_arrays(run["id"], "score", ("before", "after"))
    if arrays is None:
        raise unfinished(run, "cascades")
    keys = ["world", "before", "after"]
    sizes = zip(count(), arrays["before"].tolist(), arrays["after"].tolist())
    return (dict(zip(keys, row, strict=True)) for row in sizes), keys


def samples(record: RunRecord, wanted: str | None) -> Table:
    from imin_core.writing.sample_rows import sample_rows

    streams = stored_streams(record.id)
    names = [stream.name for stream in streams]
    if wanted is not None and wanted not in names:
        hint = did_you_mean(wanted, names) or f" It has {', '.join(names) or 'none'}."
        raise InputError(f"Run {record.id} has no stream {wanted!r}.{hint}")
    labels = load_labels(dataset_of(record))

    def rows_of(stream: StoredStream) -> Iterator[dict[str, Any]]:
        return (
            {"stream": stream.name, **row}
            for chunk in chunks_of(record.id, stream)
            for row in sample_rows(stream.kind, chunk, labels)
            if row["sample"] < stream.samples
        )

    # Trees and cones have different fields, and CSV needs them all in its header.
    parts = [rows_of(stream) for stream in streams if wanted in (None, stream.name)]
    begun = [(first, rest) for rest in parts if (first := next(rest, None)) is not None]
    blank = dict.fromkeys(["stream", "sample", *(key for first, _ in begun for key in first)])
    rows = (blank | row for first, rest in begun for row in chain([first], rest))
    return rows, list(blank)
