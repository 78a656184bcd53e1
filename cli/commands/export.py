"""The command that writes a run's results, or a data set, in open formats."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.output.render import Column, Format, note, render
from cli.output.run_view import ROUNDS, SAVINGS, round_rows
from db.files import folder_written_whole, written_whole
from db.queries.lookup import RunRecord, dataset_of, find_run
from db.queries.run_queries import run_json
from db.store.datasets import Dataset, find_dataset, get_dataset, load_graph, load_labels
from db.store.references import LAST
from imin_core.errors import InputError, did_you_mean

Rows = Iterable[dict[str, Any]]

_ARCS_AT_A_TIME = 100_000


class What(StrEnum):
    BLOCKERS = "blockers"
    CANDIDATES = "candidates"
    BOUNDS = "bounds"
    CASCADES = "cascades"
    SAMPLES = "samples"
    ARCS = "arcs"
    AUTHORS = "authors"


def export(
    run: Annotated[
        str | None, typer.Argument(metavar="RUN", help="An id, a name or 'last' (the default).")
    ] = None,
    what: Annotated[
        What | None,
        typer.Option(
            help="By default a run's blockers, or a data set's arcs. 'authors' is the folder that "
            "the SandIMIN authors' programs read."
        ),
    ] = None,
    dataset: Annotated[
        str | None, typer.Option(help="Export this data set in place of a run.")
    ] = None,
    stream: Annotated[
        str | None, typer.Option(help="Only this stream's samples; `imin show` lists the streams.")
    ] = None,
    path: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here in place of standard output.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
    output: Annotated[
        Format | None,
        typer.Option("--format", help="By default CSV, or JSON for a file named *.json."),
    ] = None,
) -> None:
    """Write a run's blockers, bounds or samples, or a data set's arcs.

    Example: imin export last --what bounds --output bounds.csv
    """
    what = what or (What.BLOCKERS if dataset is None else What.ARCS)
    if dataset is not None and (run is not None or what not in (What.ARCS, What.AUTHORS)):
        raise InputError("--dataset exports arcs or the authors' folder. For the rest, name a run.")
    if stream is not None and what != What.SAMPLES:
        raise InputError("--stream chooses among samples. Add --what samples.")
    subject = _run_named(run or LAST) if dataset is None else get_dataset(dataset)
    if what == What.AUTHORS:
        _write_authors_folder(subject, path)
        return
    if isinstance(subject, Dataset) or what == What.ARCS:
        rows, keys = _arcs(_dataset_in(subject))
    else:
        rows, keys = _rows_of_run(subject, what, stream)
    columns = [Column(key, key) for key in keys]
    output = output or (Format.JSON if path and path.suffix.lower() == ".json" else Format.CSV)
    empty = f"There are no {what.value} to export."
    if path is None or path == Path("-"):
        render(rows, columns, output, empty)
        return
    with (
        written_whole(path, overwrite=overwrite) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        render(rows, columns, output, empty, file=file)
    note(f"Wrote {path}.")


def _run_named(reference: str) -> RunRecord:
    try:
        return find_run(reference)
    except InputError:
        if find_dataset(reference) is None:
            raise
    raise InputError(f"{reference!r} is a data set, not a run. Put --dataset before it.")


def _dataset_in(subject: RunRecord | Dataset) -> Dataset:
    return subject if isinstance(subject, Dataset) else dataset_of(subject)


def _rows_of_run(record: RunRecord, what: What, stream: str | None) -> tuple[Rows, list[str]]:
    if what == What.SAMPLES:
        return _samples(record, stream)
    if what == What.CASCADES:
        return _cascades(record), ["world", "before", "after"]
    run = run_json(record.id)
    if what == What.BOUNDS:
        return round_rows(run), [column.key for column in ROUNDS]
    if what == What.CANDIDATES:
        rows = (
            {"stage": stage, "position": place, "label": label, "gain": gain}
            for stage, labels in run["candidates"].items()
            for place, (label, gain) in enumerate(zip(labels, run["gains"][stage], strict=True), 1)
        )
        return rows, ["stage", "position", "label", "gain"]
    if run["blockers"] is None:
        raise _unfinished(record, "blockers")
    return run["savings"], [column.key for column in SAVINGS]


def _unfinished(record: RunRecord, missing: str) -> InputError:
    fix = "Wait for it" if record.status == "running" else f"`imin rerun {record.id}` finishes it"
    return InputError(f"Run {record.id} ({record.status}) has no {missing}. {fix}.")


def _cascades(record: RunRecord) -> Rows:
    from db.queries.run_data import stage_arrays

    arrays = stage_arrays(record.id, "score", ("before", "after"))
    if arrays is None:
        raise _unfinished(record, "cascades")
    sizes = enumerate(zip(arrays["before"].tolist(), arrays["after"].tolist(), strict=True))
    return ({"world": world, "before": before, "after": after} for world, (before, after) in sizes)


def _samples(record: RunRecord, wanted: str | None) -> tuple[Rows, list[str]]:
    from db.queries.run_data import StoredStream, chunks_of, stored_streams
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


def _arcs(dataset: Dataset) -> tuple[Rows, list[str]]:
    """Every arc, then every self-loop, so that reading the file again gives the same graph."""
    import numpy as np

    graph = load_graph(dataset)
    labels, chances = list(graph.labels), graph.probabilities
    keys = ["source", "target", *(() if chances is None else ("probability",))]
    degrees = np.diff(graph.offsets)
    alone = np.ones(graph.nodes, bool)
    alone[graph.heads] = alone[graph.looped] = alone[degrees > 0] = False
    if count := int(alone.sum()):
        note(f"Nodes without any arc are left out: {count:,}. The SQL view `nodes` has them.")

    def rows() -> Iterator[tuple[Any, ...]]:
        tails = np.repeat(np.arange(graph.nodes, dtype=np.int32), degrees)
        for first in range(0, graph.arcs, _ARCS_AT_A_TIME):
            part = slice(first, first + _ARCS_AT_A_TIME)
            ends = ([labels[node] for node in end[part].tolist()] for end in (tails, graph.heads))
            yield from zip(
                *ends, *(() if chances is None else (chances[part].tolist(),)), strict=True
            )
        # A self-loop carries nothing.
        yield from ((labels[node], labels[node], 0.0) for node in graph.looped.tolist())

    return (dict(zip(keys, row, strict=False)) for row in rows()), keys


def _write_authors_folder(subject: RunRecord | Dataset, path: Path | None) -> None:
    from imin_core.writing.authors_format import write_authors_folder

    if path is None:
        raise InputError("The authors' layout is a folder. Name it with --output.")
    dataset = _dataset_in(subject)
    problem: dict[str, Any] = {
        "sources": [],
        "probability": "column" if dataset.has_probabilities else "in-degree",
    }
    if isinstance(subject, RunRecord):
        problem = {name: subject.parameters[name] for name in ("probability", "random_seed")}
        if not (sources := run_json(subject.id)["sources"]):
            raise _unfinished(subject, "sources")
        problem["sources"] = sources
    with folder_written_whole(path) as draft:
        write_authors_folder(load_graph(dataset), draft, **problem)
    note(f"Wrote {path}.")
    if not problem["sources"]:
        note("It names no sources. Export a run to get its sources and probabilities too.")


def register(app: typer.Typer) -> None:
    app.command()(export)
