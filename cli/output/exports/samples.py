"""The stored samples that a run read, as rows."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from cli.output.exports.run_rows import Sheet
from db.queries.lookup import dataset_of
from db.queries.run_data import chunks_of, stored_streams
from db.queries.stored_run import StoredRun, StreamRead
from db.store.datasets import load_graph, load_labels
from imin_core.errors import InputError, did_you_mean
from imin_core.graphs.labels import Labels
from imin_core.model.elements import ELEMENTS
from imin_core.writing.sample_rows import sample_rows


def samples(run: StoredRun, wanted: str | None) -> Sheet:
    streams = stored_streams(run)
    names = [stream.name for stream in streams]
    if wanted is not None and wanted not in names:
        hint = did_you_mean(wanted, names) or f" It has {', '.join(names) or 'none'}."
        raise InputError(f"Run {run.id} has no stream {wanted!r}.{hint}")
    labels = _node_names(run)

    def rows_of(stream: StreamRead) -> Iterator[dict[str, Any]]:
        return (
            {"stream": stream.name, **row}
            for chunk in chunks_of(run.id, stream)
            for row in sample_rows(stream.kind, chunk, labels)
            if row["sample"] < stream.samples
        )

    # Trees and cones have different fields, and CSV needs them all in its header.
    parts = [rows_of(stream) for stream in streams if wanted in (None, stream.name)]
    begun = [(first, rest) for rest in parts if (first := next(rest, None)) is not None]
    blank = dict.fromkeys(["stream", "sample", *(key for first, _ in begun for key in first)])
    rows = (blank | row for first, rest in begun for row in chain([first], rest))
    return rows, list(blank)


def _node_names(run: StoredRun) -> Labels | list[Any]:
    """If arcs or ties are blocked, each is a node of the samples, and is named [from, to]."""
    if run.asked.block == "nodes":
        return load_labels(dataset_of(run))
    arcs = ELEMENTS[run.asked.block](graph := load_graph(dataset_of(run)))
    return [*graph.labels, *map(list, arcs.names(range(arcs.first, arcs.first + arcs.count)))]
