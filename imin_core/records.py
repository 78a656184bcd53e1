"""What stages return and what a sample store keeps. Nodes are indices here, never labels."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True, init=False)
class Note:
    """What the engine has to say, without words: `wording.notes` has a sentence for each code."""

    code: str
    arguments: Mapping[str, Any]  # Plain numbers and text.

    def __init__(self, code: str, /, **arguments: Any) -> None:
        vars(self).update(code=code, arguments=arguments)

    def as_json(self) -> list[Any]:
        return [self.code, dict(self.arguments)]

    @classmethod
    def from_json(cls, stored: Any) -> Note:
        return cls(stored[0], **stored[1])


class Refusal(Exception):
    """The engine cannot answer this request. Whoever runs it words that as an `InputError`."""

    def __init__(self, code: str, /, **arguments: Any) -> None:
        self.note = Note(code, **arguments)


@dataclass(frozen=True)
class Progress:
    """A report from a running stage: `done` of `total` samples in its current round."""

    stage: str
    message: str
    done: int = 0
    total: int = 0  # 0 if not known.


OnProgress = Callable[[Progress], None]


@dataclass(frozen=True)
class Round:
    """One doubling round. Both bounds are in accounts saved."""

    number: int  # From 1.
    samples: int  # In each stream that the round read.
    lower: float
    upper: float
    ratio: float


@dataclass(frozen=True)
class StreamId:
    """Names an endless sequence of samples, whatever k and ε they will serve."""

    problem: str  # Its digest.
    random_seed: int
    name: str
    kind: str  # "trees", "cones" or "worlds"; `imin_core.sampling.<kind>` draws them.

    @property
    def module(self) -> str:
        """The module whose code decides what the samples are."""
        return f"imin_core.sampling.{self.kind}"


@dataclass(frozen=True)
class StreamUse:
    """A stage read the first `samples` samples of a stream, which lie in its first `chunks`."""

    stream: StreamId
    samples: int
    chunks: int
    steps: int
    nbytes: int


@dataclass(frozen=True, eq=False)
class Chunk:
    """Samples `first` to `first + count - 1` of a stream, and the steps spent on them."""

    first: int
    count: int
    steps: int
    arrays: Mapping[str, NDArray[Any]]  # Flat, writable and of whole numbers.

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())


class SampleStore(Protocol):
    """Keeps chunks between runs. Several threads call it at once."""

    def load(self, stream: StreamId, index: int) -> Chunk | None:
        """Return the chunk, or None if it is missing or damaged."""

    def save(self, stream: StreamId, index: int, chunk: Chunk) -> None: ...


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finding as it is stored. It depends on the stage's key alone, so it holds no times."""

    figures: Mapping[str, Any] = field(default_factory=dict)  # Finite numbers, text, bool, None.
    blockers: tuple[int, ...] | None = None  # In pick order; None if the stage picks none.
    gains: tuple[float, ...] | None = None  # Of each pick, on the method's own objective.
    rounds: tuple[Round, ...] = ()
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # Flat.
    notes: tuple[Any, ...] = ()  # As JSON.
    streams: tuple[StreamUse, ...] = ()
