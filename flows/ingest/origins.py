"""What a user's word for a graph stands for, and reading the graph from there."""

import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal
from urllib.parse import unquote

from db.postgres.home import private_folder
from db.store.datasets import dataset_names
from flows.ingest.mirror import MIRROR, locations
from flows.listener import Listener
from flows.urls import is_url, split_url, without_secrets
from imin_core.errors import InputError, did_you_mean, option
from imin_core.graphs.graph import Graph
from imin_core.reading import ReadOptions, ReadSummary, read_input
from imin_core.reading.catalogue import CATALOGUE, entry_named, entry_of_file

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
        locations(entry)  # Refuses a mirror that lacks the file.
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
    return locations(entry) if entry else [origin.text]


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

    entry = entry_named(origin.text) if origin.kind == "snap" else entry_of_file(origin.file_name)
    if entry and origin.kind == "snap" and not options.directed and not options.undirected:
        # So that a damaged copy is refused for its counts, and not asked about.
        options = options.model_copy(update={"un" * entry.undirected + "directed": True})
    file_name = entry.file_name if entry else ""
    graph, summary = read_input(file or Path(location), options, listener.progress, file_name)
    if entry and entry.matches(summary):
        return Reading(graph, summary, entry.name, without_secrets(location))
    if entry and origin.kind == "snap":
        raise InputError(
            f"{without_secrets(location)} is not SNAP's {entry.name}: it has {summary.nodes:,} "
            f"nodes and {summary.distinct_lines:,} distinct lines, not {entry.nodes:,} and "
            f"{entry.distinct_lines:,}. Get the file again, check {MIRROR}, or ingest it by its "
            f"path, and set {option('name')}."
        )
    return Reading(graph, summary, origin.default_name, without_secrets(location))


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
        remarks=(_DEMO_NOTE,),
    )
    return Reading(graph, summary, DEMO, "generated")
