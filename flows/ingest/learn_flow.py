"""The learn flow: read a log of cascades, learn a graph from it, judge the fit, store it."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from db.store.datasets import Dataset, load_graph, store_dataset
from flows.ingest.ingest_flow import Steps
from flows.ingest.logs import read_log_at
from flows.ingest.origins import Origin
from flows.listener import Listener
from flows.orchestration import as_flow
from flows.ui import artifacts
from flows.watch import Watch
from imin_core.reading.log_options import LogOptions
from imin_core.records import Progress
from imin_core.wording.figures import counted


@dataclass(frozen=True)
class Lesson:
    """What to learn from."""

    log: Origin
    options: LogOptions
    graph: Dataset | None
    hold_out: float
    name: str | None

    @property
    def title(self) -> str:
        return f"learn {self.name or self.log.file_name}"


@dataclass(frozen=True)
class Learned:
    dataset: Dataset
    created: bool
    sentences: list[str]

    def as_json(self) -> dict[str, Any]:
        return {**self.dataset.as_json(), "created": self.created}


def learn(lesson: Lesson, listener: Listener) -> Learned:
    form = {"log": lesson.log.shown, "hold_out": str(lesson.hold_out), "name": lesson.name or ""}
    form |= {"graph": lesson.graph.name if lesson.graph else "", **lesson.options.model_dump()}
    return as_flow("learn", lesson.title, form, partial(perform_learning, lesson, listener))


def perform_learning(lesson: Lesson, listener: Listener) -> Learned:
    """The flow's body."""
    from imin_core.learning.fit import fit_of  # These load numba.
    from imin_core.learning.model import learn_model
    from imin_core.learning.splitting import split

    with Watch(listener, steps=4) as watch:
        step = Steps(watch)
        reading = step("read", partial(read_log_at, lesson.log, lesson.options, watch))
        parts, given = split(reading.cascades, lesson.hold_out), lesson.graph
        tick = partial(watch.progress, Progress("learn", "fitting the probabilities"))
        model = step(
            "learn", lambda: learn_model(parts, load_graph(given) if given else None, tick)
        )
        fit = step("fit", partial(fit_of, model, parts))
        arcs = f"those of {given.name!r}, without its own numbers" if given else "from the parents"
        said = [
            *reading.summary,
            *reading.rules,
            f"The model has {counted(model.graph.arcs, 'arc')}: {arcs}.",
            *fit.sentences(),
        ]
        summary = {"log": reading.cascades.digest, "fit": asdict(fit), "notes": said}
        name = lesson.name or lesson.log.default_name
        details: dict[str, Any] = {"origin": lesson.log.shown, "summary": summary, "repeats": 0}
        dataset, created = step("store", partial(store_dataset, name, model.graph, **details))
    stored = "Stored as {!r}." if created else "Already stored as {!r}; nothing changed."
    learned = Learned(dataset, created, [*said, stored.format(dataset.name)])
    artifacts.publish([artifacts.of_ingest(learned.sentences)])
    return learned
