"""The command that writes a run's results, or a data set, in open formats."""

import sys
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.output.display_names import NamesOption, display_names
from cli.output.endings import ending_of, refuse_promise
from cli.output.exports import run_rows
from cli.output.render import Column, Format, Row, note, render
from db.files import folder_written_whole, written_whole
from db.queries.lookup import dataset_of, find_run
from db.queries.stored_run import StoredRun
from db.store.datasets import Dataset, find_dataset, get_dataset, load_graph, load_labels
from db.store.references import LAST
from imin_core.errors import InputError
from imin_core.wording.problem import option_words

Names = Mapping[str, str] | None

_LARGEST_NETWORK = 1_000_000  # Nodes and arcs together. NetworkX holds them all in memory.


class What(StrEnum):
    BLOCKERS = "blockers"
    NODES = "nodes"
    CANDIDATES = "candidates"
    BOUNDS = "bounds"
    CASCADES = "cascades"
    REPLAY = "replay"
    SAMPLES = "samples"
    ARCS = "arcs"
    AUTHORS = "authors"


class FileFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    GEXF = "gexf"
    GRAPHML = "graphml"


_NETWORKS = (FileFormat.GEXF, FileFormat.GRAPHML)
_ENDINGS = (FileFormat.CSV, FileFormat.JSON, *_NETWORKS)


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
        FileFormat | None,
        typer.Option(
            "--format",
            help="By default what the file's ending says, or else CSV. GEXF and GraphML hold the "
            "whole network, for Gephi and NetworkX.",
        ),
    ] = None,
    names_file: NamesOption = None,
) -> None:
    """Write a run's blockers, accounts, bounds or samples, or a whole network.

    Example: imin export last --what bounds --output bounds.csv
    """
    path = None if path == Path("-") else path
    if what != What.AUTHORS:
        output = _format_for(path, output)
    elif output is not None:
        note("--format has no effect on the authors' folder, whose layout is fixed.")
    network = output in _NETWORKS and what != What.AUTHORS
    if network and what not in (None, What.NODES, What.ARCS):
        raise InputError(f"{output} holds a network, not {what}. Export these as CSV or JSON.")
    what = what or (What.ARCS if dataset is not None else What.NODES if network else What.BLOCKERS)
    if dataset is not None and (run is not None or what not in (What.ARCS, What.AUTHORS)):
        raise InputError("--dataset exports arcs or the authors' folder. For the rest, name a run.")
    if stream is not None and what != What.SAMPLES:
        raise InputError("--stream chooses among samples. Add --what samples.")
    if names_file and not network and what not in (What.BLOCKERS, What.NODES):
        raise InputError("--names goes with blockers, nodes, GEXF and GraphML. Leave it out.")
    subject = _run_named(run or LAST) if dataset is None else get_dataset(dataset)
    names = display_names(names_file, load_labels(_dataset_in(subject))) if names_file else None
    if what == What.AUTHORS:
        _write_authors_folder(subject, path)
    elif network:
        _write_network(subject, names, str(output), path, overwrite=overwrite)
    else:
        rows, keys = _rows(subject, what, stream, names)
        table = rows, [Column(key, key) for key in keys], Format(str(output))
        empty = f"There are no {what.value} to export."
        if path is None:
            render(*table, empty)
            return
        with (
            written_whole(path, overwrite=overwrite) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            render(*table, empty, file=file)
    if path is not None:
        unlike = what != What.AUTHORS and ending_of(path) not in ("", output)
        how = f" as {str(output).upper()}, though it ends in {path.suffix}" if unlike else ""
        note(f"Wrote {path}{how}.")


def _format_for(path: Path | None, asked: FileFormat | None) -> FileFormat:
    if asked is not None or path is None:
        return asked or FileFormat.CSV
    if ending_of(path) in _ENDINGS:
        return FileFormat(ending_of(path))
    refuse_promise(path, "End the name in .csv, .json, .gexf or .graphml.")
    return FileFormat.CSV


def _run_named(reference: str) -> StoredRun:
    try:
        return find_run(reference)
    except InputError:
        if find_dataset(reference) is None:
            raise
    raise InputError(f"{reference!r} is a data set, not a run. Put --dataset before it.")


def _dataset_in(subject: StoredRun | Dataset) -> Dataset:
    return subject if isinstance(subject, Dataset) else dataset_of(subject)


def _rows(
    subject: StoredRun | Dataset, what: What, stream: str | None, names: Names
) -> run_rows.Sheet:
    if isinstance(subject, Dataset) or what in (What.ARCS, What.NODES):
        from cli.output.exports import graph_rows  # Like samples, these take NumPy to load.

        graph = load_graph(_dataset_in(subject))
        if isinstance(subject, StoredRun) and what == What.NODES:
            return graph_rows.node_rows(graph, subject, names)
        if count := graph_rows.count_lone_nodes(graph):
            note(f"Nodes without any arc are left out: {count:,}. The SQL view `nodes` has them.")
        if graph.time_kind:
            return graph_rows.contact_rows(graph)
        return graph_rows.arc_rows(graph, graph.probabilities)
    if what == What.SAMPLES:
        from cli.output.exports.samples import samples

        return samples(subject, stream)
    if what == What.BLOCKERS:
        return run_rows.blockers(subject, names)
    kinds = {
        What.BOUNDS: run_rows.bounds,
        What.CANDIDATES: run_rows.candidates,
        What.CASCADES: run_rows.cascades,
        What.REPLAY: run_rows.replay,
    }
    return kinds[what](subject)


def _write_network(
    subject: StoredRun | Dataset, names: Names, ending: str, path: Path | None, *, overwrite: bool
) -> None:
    from cli.output.exports import graph_rows
    from cli.output.exports.network import write_network

    dataset = _dataset_in(subject)
    if (size := dataset.nodes + dataset.arcs) > _LARGEST_NETWORK:
        raise InputError(
            f"This network has {size:,} nodes and arcs, and imin writes {ending} for at most "
            f"{_LARGEST_NETWORK:,}. Export --what nodes and --what arcs as CSV, which Gephi reads."
        )
    graph = load_graph(dataset)
    if graph.time_kind:
        note(f"The {ending} file has no times. --what arcs as CSV lists every contact.")
    nodes: Iterable[Row]
    if isinstance(subject, Dataset):
        nodes = ({"id": n, "label": n, "name": (names or {}).get(n)} for n in graph.labels)
        arcs, _ = graph_rows.arc_rows(graph, graph.probabilities)
    else:
        nodes, _ = graph_rows.node_rows(graph, subject, names)
        arcs = graph_rows.arcs_of_run(graph, subject)
    if path is None:
        write_network(nodes, arcs, ending, sys.stdout.buffer)
        return
    with written_whole(path, overwrite=overwrite) as draft, draft.open("wb") as file:
        write_network(nodes, arcs, ending, file)


def _write_authors_folder(subject: StoredRun | Dataset, path: Path | None) -> None:
    from imin_core.writing.authors_format import write_authors_folder

    if path is None:
        raise InputError("The authors' layout is a folder. Name it with --output.")
    if not path.is_dir():
        refuse_promise(path, "The authors' layout is a folder. Name it without that ending.")
    problem: dict[str, Any] = {}
    if isinstance(subject, StoredRun):
        asked = subject.asked
        if asked.departures:
            raise InputError(
                f"The authors' programs solve the paper's problem alone, and run {subject.id} has "
                f"more: {option_words(asked, asked.departures)}. For the graph without it, use "
                "--dataset."
            )
        if not subject.sources:
            raise run_rows.unfinished(subject, "sources")
        problem = {"probability": asked.probability, "random_seed": asked.random_seed}
        problem["sources"] = subject.sources
    with folder_written_whole(path) as draft:
        write_authors_folder(load_graph(_dataset_in(subject)), draft, **problem)
    if _dataset_in(subject).time_kind:
        note("The folder has no times. --what arcs as CSV lists every contact.")
    if not problem:
        note("The folder names no sources. Export a run to get its sources and probabilities too.")


def register(app: typer.Typer) -> None:
    app.command()(export)
