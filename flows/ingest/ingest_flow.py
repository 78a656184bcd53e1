"""The ingest flow: download, read, store."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, count
from typing import Any, TypeVar

from prefect.client.schemas.objects import State

from db.store.datasets import Dataset, find_dataset, store_dataset
from flows.ingest.download import download
from flows.ingest.origins import (
    Origin,
    Reading,
    download_fix,
    locations_of,
    read_origin,
    scratch_file,
)
from flows.listener import Listener
from flows.orchestration import as_flow, as_task
from flows.ui import artifacts
from flows.urls import is_url
from flows.watch import Watch
from imin_core.graphs.graph import Graph
from imin_core.reading import ReadOptions, ReadSummary
from imin_core.records import Progress

T = TypeVar("T")


@dataclass(frozen=True)
class Ingested:
    dataset: Dataset
    summary: ReadSummary
    created: bool
    taken: str | None = None  # The file's own name, if another graph has it.

    def sentences(self) -> list[str]:
        name = self.dataset.name
        stored = "Stored as {!r}." if self.created else "Already stored as {!r}; nothing changed."
        stored = stored.format(name)
        if self.taken:
            stored += f" The data set {self.taken!r} is another graph or file, and stays as it is."
        return [*self.summary.sentences(), stored]

    def as_json(self) -> dict[str, Any]:
        return {**self.dataset.as_json(), "created": self.created}


class Steps:
    """Does pieces of work as tasks of the current flow, each after the last."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._last: list[State] = []

    def __call__(self, task: str, work: Callable[[], T]) -> T:
        start = time.perf_counter()
        self._listener.progress(Progress(task, "starting"))
        value, state = as_task(task, work, after=self._last)
        self._last = [state]
        self._listener.stage_done(task, time.perf_counter() - start)
        return value


def ingest(
    origin: Origin,
    options: ReadOptions,
    name: str | None = None,
    listener: Listener | None = None,
    check: Callable[[Graph], object] | None = None,
    any_name: bool = False,
) -> Ingested:
    """Store a graph, as a flow run. `check` may refuse it before anything is stored.

    With `any_name`, a file whose own name belongs to another graph gets a number after it.
    """
    form = {"source": origin.shown, "name": name or "", **options.model_dump()}
    return as_flow(
        "ingest",
        f"ingest {name or origin.file_name}",
        form,
        lambda: perform_ingest(origin, options, name, listener or Listener(), check, any_name),
    )


def perform_ingest(
    origin: Origin,
    options: ReadOptions,
    name: str | None,
    listener: Listener,
    check: Callable[[Graph], object] | None = None,
    any_name: bool = False,
) -> Ingested:
    """The flow's body."""
    locations = locations_of(origin)
    location, file = locations[0], None
    with Watch(listener, steps=2 + is_url(location)) as watch, ExitStack() as stack:
        step = Steps(watch)
        if is_url(location):
            file = scratch = stack.enter_context(scratch_file())
            fix = download_fix(origin)
            location = step("download", lambda: download(locations, scratch, watch, fix))
        reading = step("read", lambda: read_origin(origin, location, file, options, watch))
        if check:
            check(reading.graph)
        wanted = name or reading.name
        chosen = _free_name(reading, options) if any_name and not name else wanted
        dataset, created = step(
            "store",
            lambda: store_dataset(
                chosen,
                reading.graph,
                origin=reading.origin,
                summary=reading.summary.as_dict(),
                repeats=reading.summary.repeats,
                read_options=options.given,
            ),
        )
    ingested = Ingested(dataset, reading.summary, created, wanted if chosen != wanted else None)
    artifacts.publish([artifacts.of_ingest(ingested.sentences())])
    return ingested


def _free_name(reading: Reading, options: ReadOptions) -> str:
    """The first of its name, that name with -2 and so on, that is free or has this very graph."""

    def serves(name: str) -> bool:
        if (known := find_dataset(name)) is None:
            return True
        # Options are remembered by origin, so a copy of a file keeps them under its own name.
        remembers = known.origin == reading.origin or not options.given
        return known.digest == reading.graph.digest and remembers

    names = chain([reading.name], (f"{reading.name}-{number}" for number in count(2)))
    return next(filter(serves, names))
