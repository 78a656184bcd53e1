"""Finds a study's graphs, and holds its grids against each of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from db.store.datasets import Dataset, find_dataset
from flows.ingest.named_files import file_comes_first, options_for, staleness
from flows.ingest.origins import DEMO, Origin, find_origin, read_origin
from flows.listener import Listener
from flows.runs.requests import graph_of
from flows.sweeps.study import GraphEntry, Grid, Study, naming
from flows.urls import is_url
from imin_core.graphs.graph import Graph
from imin_core.reading import ReadOptions
from imin_core.reading.catalogue import entry_named
from imin_core.records import Note
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import LazyGraph, Resolver


@dataclass(frozen=True)
class Point:
    """One request of a grid, on one graph and in one repeat."""

    grid: Grid
    written: dict[str, Any]  # Its options as the file has them.
    repeat: int
    parameters: Parameters
    remarks: tuple[Note, ...] = ()


@dataclass(frozen=True)
class StudyGraph:
    name: str
    digest: str  # Of a graph that was not fetched yet, its address.
    points: list[Point]  # Resolved, if the graph was fetched.
    dataset: Dataset | None = None


class StudyGraphs:
    """Creating it finds every graph and checks those that are stored. It stores nothing."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._stored: dict[GraphEntry, StudyGraph] = {}
        self._origins: dict[GraphEntry, Origin] = {}
        for entry in dict.fromkeys(entry for grid in study.grids for entry in grid.datasets):
            with naming(f"{study.label}: datasets"):
                found = _locate(entry, study.folder)
            if isinstance(found, Origin):
                self._origins[entry] = found
                continue
            with naming(study.label):
                points = points_of(self._study, entry, graph_of(found))
            self._stored[entry] = StudyGraph(found.name, found.digest, points, found)

    def preview(self) -> dict[GraphEntry, StudyGraph]:
        """Read and check the files, without storing them. Nothing is downloaded."""
        graphs = dict(self._stored)
        for entry, origin in self._origins.items():
            if origin.kind in ("snap", "url"):
                points = points_of(self._study, entry, None)
                graphs[entry] = StudyGraph(entry.name or origin.file_name, origin.text, points)
                continue
            with naming(self._study.label):
                options, _ = _options_of(entry, origin)
                reading = read_origin(origin, origin.text, None, options, Listener())
                points = points_of(self._study, entry, LazyGraph.of(reading.graph))
            graphs[entry] = StudyGraph(entry.name or reading.name, reading.graph.digest, points)
        return graphs

    def ingest(self, listener: Listener) -> dict[GraphEntry, StudyGraph]:
        """Store the graphs that are missing, each once it has passed the checks."""
        for graph in self._stored.values():
            for sentence in staleness(graph.dataset) if graph.dataset else ():
                listener.note(sentence)
        if len(self._origins) > 1:
            self.preview()  # A mistake about the last file must not leave the first one stored.
        with naming(self._study.label):
            return self._stored | {e: self._ingest(e, listener) for e in self._origins}

    def _ingest(self, entry: GraphEntry, listener: Listener) -> StudyGraph:
        from flows.ingest.ingest_flow import ingest  # Imports Prefect.

        points: list[Point] = []

        def check(graph: Graph) -> None:
            points.extend(points_of(self._study, entry, LazyGraph.of(graph)))

        origin = self._origins[entry]
        options, how = _options_of(entry, origin)
        ingested = ingest(origin, options, entry.name, listener, check, any_name=True)
        for sentence in (*how, *ingested.sentences()) if ingested.created else ():
            listener.note(sentence)
        dataset = ingested.dataset
        return StudyGraph(dataset.name, dataset.digest, points, dataset)


def points_of(study: Study, entry: GraphEntry, graph: LazyGraph | None) -> list[Point]:
    points, resolve = [], Resolver(graph) if graph else None
    for grid in (grid for grid in study.grids if entry in grid.datasets):
        for written in grid.points():
            first = Parameters.checked(written)
            for repeat in range(1, grid.repeats + 1):
                asked = first.model_copy(update={"random_seed": first.random_seed + repeat - 1})
                with naming(f"on {entry.source!r}"):
                    request = resolve(asked) if resolve else None
                found = (request.parameters, request.remarks) if request else (asked, ())
                points.append(Point(grid, written, repeat, *found))
    return points


def _is_plain(entry: GraphEntry) -> bool:
    return entry.name is None and entry.options == ReadOptions.checked({})


def _options_of(entry: GraphEntry, origin: Origin) -> tuple[ReadOptions, list[str]]:
    return options_for(origin) if _is_plain(entry) else (entry.options, [])


def _locate(entry: GraphEntry, folder: Path) -> Dataset | Origin:
    as_it_is = _is_plain(entry)
    stored = find_dataset(entry.source) if as_it_is else None
    if stored and not file_comes_first(stored, folder / entry.source):
        return stored
    text = entry.source
    if not is_url(text) and not text.startswith("~"):
        beside = folder / text
        # What the working folder holds must not decide what the file means.
        if beside.is_file() or _is_path(text, beside):
            text = str(beside)
    origin = find_origin(text, or_stored=True)
    if as_it_is and origin.kind in ("snap", "demo") and (stored := find_dataset(origin.text)):
        return stored
    return origin


def _is_path(text: str, beside: Path) -> bool:
    if text == DEMO or entry_named(text):
        return False
    return "/" in text or beside.exists() or Path(text).exists()
