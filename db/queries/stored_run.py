"""A stored run as one typed value: the `Result` that `solve` would return, and its record."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from db.store import tables
from imin_core.model.account_table import Name
from imin_core.records import Note
from imin_core.running.result import Result, StageTime
from imin_core.wording.figures import shown

Json = dict[str, Any]
KEPT_DRAW = Note("kept-draw")  # A rerun or a score keeps drawn sources by naming them.


@dataclass(frozen=True)
class StoredStage(StageTime):
    peak_memory: int | None
    cached_from: int | None  # The run that computed it.
    reused_chunks: int
    samples: int | None
    figures: Json | None
    error: str | None


@dataclass(frozen=True)
class Pick:
    """One blocker of the answer, and why it is there. The first release stored no reasons."""

    position: int  # From 1.
    name: Name
    saved: float  # By the picks up to this one.
    saved_margin: float
    added: float
    heard: float | None
    loss: float | None
    shields: list[Json] | None  # Each has a `label` and a `chance`.

    def as_json(self) -> Json:
        """An arc has `from` and `to`, under which names its export is read back."""
        figures = asdict(self)
        name = figures.pop("name")
        ends = {} if isinstance(name, str) else {"from": name[0], "to": name[1]}
        return {"position": self.position, "label": shown(name), **ends, **figures}


@dataclass(frozen=True)
class StreamRead:
    """The first `samples` samples of a stream, which a stage read from its first `chunks`."""

    stage: str
    name: str
    kind: str
    samples: int
    steps: int
    bytes: int
    chunks: int
    key: str | None  # None if the run kept no samples.


@dataclass(frozen=True, kw_only=True, repr=False)
class StoredRun(Result):
    """One from a list of runs lacks its picks, rounds and streams."""

    id: int
    name: str | None
    dataset: str
    dataset_digest: str
    error: str | None
    started_at: str
    finished_at: str | None
    seconds: float | None
    used_cache: bool
    versions: Json
    flow_run_id: str | None
    repeats: int | None  # The run that it is a rerun of.
    replaced_by: int | None
    sweep: str | None
    tags: list[str]
    note: str | None  # The user's; `notes` are imin's.
    method_file: str | None
    method_digest: str | None
    came_from: str | None  # None if it was made here; else "restore" or "merge".
    stages: Sequence[StoredStage] = ()
    picks: Sequence[Pick] = ()
    gains: dict[str, list[float | None]] = field(default_factory=dict)  # By stage.
    streams: Sequence[StreamRead] = ()

    @property
    def lacks_reasons(self) -> bool:
        return any(pick.loss is None for pick in self.picks)

    @property
    def has_drawn_sources(self) -> bool:
        return not self.asked.has_start or any(n.code == KEPT_DRAW.code for n in self.remarks)

    def as_row(self) -> Json:
        """As `imin history` prints it."""
        names = (*tables.runs_view.c.keys(), "replaced_by")
        return {name: getattr(self, name) for name in names} | {
            "stages": [dict(vars(stage)) for stage in self.stages]
        }

    def as_json(self) -> Json:
        """As `imin show` prints it."""
        of_a_stream = ("stage", "name", "kind", "samples", "steps", "bytes")
        return self.as_row() | {
            "candidates": self.candidates,
            "gains": self.gains,
            "replay": self.replay and asdict(self.replay),
            "rounds": {stage: self.round_rows(stage) for stage in self.rounds},
            "savings": [pick.as_json() for pick in self.picks],
            "streams": [{n: getattr(stream, n) for n in of_a_stream} for stream in self.streams],
        }

    def round_rows(self, stage: str) -> list[Json]:
        rows = map(asdict, self.rounds[stage])
        return [{"round": row.pop("number"), **row} for row in rows]
