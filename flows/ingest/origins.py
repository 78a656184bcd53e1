"""What a user's word for a graph stands for, and reading the graph from there."""

import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO, Literal
from urllib.parse import unquote

from db.postgres.home import private_folder
from db.store.datasets import dataset_names
from flows.ingest.catalogue import CATALOGUE, MIRROR, Entry, entry_named, entry_of_file
from flows.listener import Listener
from flows.urls import is_url, split_url, without_secrets
from imin_core.errors import InputError, did_you_mean
from imin_core.graphs.graph import Graph
from imin_core.reading import ReadOptions, ReadSummary, read_input

DEMO = "demo"
_DEMO_NOTE = "This graph is generated from a fixed seed. Its accounts are not real."
_ENDINGS = (
    "gz|bz2|xz|zip|tar|tgz|txt|csv|tsv|dat|edges|edgelist|adjlist|mtx|graphml|gml|net|parquet|xlsx"
)


@dataclass(frozen=True)
class Origin:
    kind: Literal["demo", "snap", "url", "path", "stdin"]
    text: str = field(repr=False)  # A URL may hold a password.

    @property
    def shown(self) -> str:
        return without_secrets(self.text)

    @property
    def file_name(self) -> str:
        if self.kind == "url":
            return unquote(self.shown.rstrip("/").rpartition("/")[2])
        return "stdin" if self.kind == "stdin" else Path(self.text).name

    @property
    def default_name(self) -> str:
        return re.sub(rf"(?i)(?<=.)(\.({_ENDINGS}))+$", "", self.file_name)


@dataclass(frozen=True)
class Reading:
    graph: Graph
    summary: ReadSummary
    name: str  # For the data set, unless the user gives one.
    origin: str


def find_origin(text: str, *, or_stored: bool = False) -> Origin:
    """Tell what `text` names. With `or_stored`, the error also suggests stored data sets."""
    if text == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("'-' means standard input, but nothing is piped in. Name a file.")
        return Origin("stdin", text)
    if text == DEMO:
        return Origin("demo", text)
    if is_url(text) and not text.startswith("file://"):
        split_url(text, "The URL")
        return Origin("url", text)
    path = _existing_path(unquote(text[7:]) if text.startswith("file://") else text)
    if (entry := entry_named(text)) and not (path and path.is_file()):
        entry.locations()  # Refuses a mirror that lacks the file.
        return Origin("snap", entry.name)
    if path:
        return Origin("path", str(path))
    known = [DEMO, *(entry.name for entry in CATALOGUE), *(dataset_names() if or_stored else ())]
    hint = did_you_mean(text, known) or (
        f" Give a path, a URL or one of {', '.join(known[: len(CATALOGUE) + 1])}."
        + (" `imin datasets` lists the stored ones." if or_stored else "")
    )
    raise InputError(f"There is no data set or file {without_secrets(text)!r}.{hint}")


def _existing_path(text: str) -> Path | None:
    try:
        path = Path(text).expanduser()
        return path.absolute() if text and path.exists() else None
    except PermissionError as error:
        raise InputError(f"Cannot read {text!r}: {error.strerror}. Check its rights.") from None
    except (OSError, RuntimeError):
        return None


@contextmanager
def scratch_file() -> Iterator[BinaryIO]:
    """For a download. It has no name, so not even a killed process leaves it behind."""
    with tempfile.TemporaryFile(dir=private_folder("downloads")) as file:
        yield file


def locations_of(origin: Origin) -> list[str]:
    entry = entry_named(origin.text) if origin.kind == "snap" else None
    return entry.locations() if entry else [origin.text]


def download_fix(origin: Origin) -> str:
    if origin.kind == "url":
        return "Check the address, or download the file and ingest that."
    return (
        f"Check the connection, or set {MIRROR} to a folder or URL that holds SNAP's files, "
        "or try `imin run demo`, which needs no download."
    )


def read_origin(
    origin: Origin, location: str, file: BinaryIO | None, options: ReadOptions, listener: Listener
) -> Reading:
    """Read the graph at `location`, which is already in `file` if it is a URL."""
    if origin.kind == "demo":
        return _read_demo(options)
    if origin.kind == "stdin":
        graph, summary = read_input(sys.stdin.buffer, options, listener.progress)
        return Reading(graph, summary, origin.file_name, "standard input")

    def read(undirected: bool) -> tuple[Graph, ReadSummary]:
        if file:
            file.seek(0)
        chosen = options.model_copy(update={"undirected": undirected})
        return read_input(file or Path(location), chosen, listener.progress)

    named = origin.kind == "snap"
    entry = entry_named(origin.text) if named else entry_of_file(origin.file_name)
    guessed = entry is not None and entry.undirected and not options.undirected
    graph, summary = read(options.undirected or guessed)
    name = origin.default_name
    if entry and entry.matches(summary):
        name, summary = entry.name, _noted(summary, *_catalogue_notes(entry, options))
    elif entry and named:
        raise InputError(
            f"{without_secrets(location)} is not SNAP's {entry.name}: {_counts(entry, summary)}. "
            f"Get the file again, check {MIRROR}, or ingest it by its path under another --name."
        )
    elif entry:
        if guessed:
            graph, summary = read(undirected=False)
        summary = _noted(
            summary,
            f"The file is named like SNAP's {entry.name}, but {_counts(entry, summary)}, "
            "so it was read as any other file.",
        )
    return Reading(graph, summary, name, without_secrets(location))


def _read_demo(options: ReadOptions) -> Reading:
    from imin_core.graphs.demo import demo_graph

    if options != ReadOptions.checked({}):
        raise InputError("The demo graph is generated, not read. Leave out the reading options.")
    graph = demo_graph()
    lines = graph.arcs + graph.self_loops
    summary = ReadSummary(
        format="a generated social graph",
        lines=lines,
        self_loops=graph.self_loops,
        repeats=0,
        added_by_direction=0,
        distinct_lines=lines,
        nodes=graph.nodes,
        arcs=graph.arcs,
        undirected=False,
        notes=(_DEMO_NOTE,),
    )
    return Reading(graph, summary, DEMO, "generated")


def _catalogue_notes(entry: Entry, options: ReadOptions) -> list[str]:
    found = f"The name and counts are those of SNAP's {entry.name}, which the catalogue lists as "
    found += "undirected." if entry.undirected else "directed."
    if options.undirected and not entry.undirected:
        found += " It was read as undirected, as asked."
    return [found, *([entry.note] if entry.note and not options.reverse else [])]


def _counts(entry: Entry, summary: ReadSummary) -> str:
    return (
        f"it has {summary.nodes:,} nodes and {summary.distinct_lines:,} distinct lines, "
        f"not {entry.nodes:,} and {entry.distinct_lines:,}"
    )


def _noted(summary: ReadSummary, *notes: str) -> ReadSummary:
    return replace(summary, notes=(*summary.notes, *notes))
