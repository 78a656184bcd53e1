"""From the data set that a user names to a request, ingesting it first if need be."""

from collections.abc import Callable
from pathlib import Path

from db.store.datasets import find_dataset
from flows.ingest.named_files import file_comes_first, options_for, staleness
from flows.ingest.origins import find_origin
from flows.listener import Listener
from flows.runs.requests import (
    RunRequest,
    check_name,
    check_options,
    new_request,
    parameters_of,
)
from flows.unread import Options
from imin_core.graphs.graph import Graph
from imin_core.running.resolve import resolve


def prepare_run(
    dataset: str,
    options: Options,
    name: str | None,
    listener: Listener,
    before_ingest: Callable[[], object] = lambda: None,
    folder: Path | None = None,
) -> RunRequest:
    """`dataset` is a stored name, or anything that can be ingested.

    `before_ingest` is called once all that can be checked without the graph has passed. It is the
    moment to start the service. A file in the user's `folder` comes before a stored name.
    """
    check_name(name)
    stored = find_dataset(dataset)
    if stored and not (folder and file_comes_first(stored, folder / dataset)):
        return new_request(stored, options, name, notes=staleness(stored))
    check_options(options)
    origin = find_origin(dataset, or_stored=True)
    if origin.kind == "snap" and (stored := find_dataset(origin.text)):
        return new_request(stored, options, name)
    before_ingest()
    from flows.ingest.ingest_flow import ingest  # Imports Prefect.

    resolved = []

    def check(graph: Graph) -> None:
        resolved.append(resolve(graph, parameters_of(options, graph.labels)))

    read_options, sentences = options_for(origin)
    for sentence in sentences:
        listener.note(sentence)
    ingested = ingest(origin, read_options, listener=listener, check=check, any_name=True)
    for sentence in ingested.sentences():
        listener.note(sentence)
    return new_request(ingested.dataset, resolved[0], name)
