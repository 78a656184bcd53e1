"""From the word that a user gives for a graph to a stored data set, ingesting it if need be."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from db.store.datasets import Dataset, find_dataset
from flows.ingest.named_files import file_comes_first, options_for, staleness
from flows.ingest.origins import find_origin
from flows.listener import Listener
from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.reading import ReadOptions
from imin_core.reading.catalogue import entry_named


def dataset_for(
    word: str,
    typed: Mapping[str, Any],
    listener: Listener,
    *,
    folder: Path | None = None,
    before_ingest: Callable[[], object] = lambda: None,
    check: Callable[[Graph], object] | None = None,
) -> tuple[Dataset, list[str]]:
    """The data set, and warnings that belong with a run on it.

    `word` is a stored name, or anything that can be ingested; a file in the user's `folder` comes
    before a stored name. `typed` are the reader's options, which are remembered for that file.
    `before_ingest` is the moment to start the service. `check` sees a graph that was read before
    it is stored, and may refuse it.
    """
    typed = ReadOptions.checked(typed).given
    stored = find_dataset(word)
    if stored and not (folder and file_comes_first(stored, folder / word)):
        if typed.items() <= (stored.read_options or {}).items():
            return stored, staleness(stored)
        if not entry_named(word):
            raise InputError(
                f"{word!r} is a stored data set, so {', '.join(map(option, typed))} cannot change "
                f"how it is read. Name its file ({stored.origin}), or leave that out."
            )
    origin = find_origin(word, or_stored=True)
    if origin.kind == "snap" and not typed and (stored := find_dataset(origin.text)):
        return stored, []
    options, sentences = options_for(origin, typed)
    if stored and stored.origin != origin.shown and origin.kind == "path":
        listener.note(
            f"{word!r} is both a file and a data set from {stored.origin}. Using the file."
        )
    before_ingest()
    from flows.ingest.ingest_flow import ingest  # Imports Prefect.

    for sentence in sentences:
        listener.note(sentence)
    ingested = ingest(origin, options, listener=listener, check=check, any_name=True)
    for sentence in ingested.sentences():
        listener.note(sentence)
    return ingested.dataset, []
