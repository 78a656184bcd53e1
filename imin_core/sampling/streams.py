"""Endless, repeatable sequences of samples, read in chunks up to a ceiling."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count as count_from
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from imin_core.records import Chunk, SampleStore, StreamId, StreamUse
from imin_core.workers import PerThread, Workers

Scratch = TypeVar("Scratch")

# Chunks grow from about a millisecond's work to a twentieth of a second's. Small ones waste
# little past a stopping rule, and large ones cost little to store.
_PILOT_STEPS = 2**14
_FIRST_CHUNK_STEPS = 2**17
_CHUNKS_OF_A_SIZE = 10
_MOST_DOUBLINGS = 6
_MOST_CHUNKS_AHEAD = 64
_CHUNKS_IN_A_TAPER = 4


def stream_key(random_seed: int, name: str) -> int:
    digest = hashlib.sha256(f"{random_seed}:{name}".encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


class Cost(NamedTuple):
    """Of one sample, roughly."""

    steps: float
    nbytes: float


class Sampler(ABC, Generic[Scratch]):
    """Draws any stretch of a stream. Sample i depends on the stream's key and i alone."""

    kind: ClassVar[str] = "worlds"
    stored: ClassVar[bool] = False  # If not, a chunk is a summary, and no burden on memory.
    variant = ""  # Ends the names of its streams, if the problem alone does not fix its samples.
    layout = ""  # Follows that, if it stores the same samples in another form.

    def __init__(self) -> None:
        self._scratch: PerThread[Scratch] = PerThread()

    @abstractmethod
    def new_scratch(self) -> Scratch: ...

    @abstractmethod
    def draw(self, key: int, first: int, count: int) -> Chunk: ...

    @property
    def scratch(self) -> Scratch:
        """The calling thread's own."""
        return self._scratch.get(self.new_scratch)

    @cached_property
    def cost(self) -> Cost:
        """From a pilot with a key of its own, so it tells nothing about any stream's samples."""
        samples = steps = nbytes = 0
        while steps < _PILOT_STEPS // 2:
            wanted = min(15 * samples, _PILOT_STEPS * samples // steps - samples) if steps else 0
            chunk = self.draw(stream_key(0, "pilot"), samples, max(wanted, samples // 4, 1))
            samples += chunk.count
            steps += chunk.steps
            nbytes += chunk.nbytes
        return Cost(steps / samples, nbytes / samples)


@dataclass(frozen=True)
class Ceilings:
    steps: int
    nbytes: int

    def passed_by(self, steps: float, nbytes: float) -> str | None:
        """The option that would have to be raised, if any."""
        if nbytes > self.nbytes:
            return "max_memory"
        return "max_work" if steps > self.steps else None


class Piece(NamedTuple):
    """Samples `start` to `stop` of a chunk, counted from the chunk's first."""

    chunk: Chunk
    start: int
    stop: int
    found: Any  # What the stream's `inspect` made of the whole chunk.


class Stream:
    """Reads a stream from its start. What it reads never depends on threads or on the store."""

    def __init__(
        self,
        identity: StreamId,
        sampler: Sampler[Any],
        ceilings: Ceilings,
        workers: Workers,
        store: SampleStore | None,
        report: Callable[[int, int], None],
        inspect: Callable[[Chunk], Any] | None,
    ) -> None:
        self.ceiling: str | None = None  # The option whose ceiling ended the stream.
        self._identity = identity
        self._key = stream_key(identity.random_seed, identity.name.removesuffix(sampler.layout))
        self._sampler = sampler
        self._ceilings = ceilings
        self._workers = workers
        self._store = store if sampler.stored else None
        self._report = report
        self._inspect = inspect
        self.rewind()

    def rewind(self) -> None:
        self.samples = 0  # Handed out so far.
        self._chunks = self._drawn = self._steps = self._nbytes = 0
        self._unfinished: Piece | None = None

    @property
    def use(self) -> StreamUse:
        return StreamUse(self._identity, self.samples, self._chunks, self._steps, self._nbytes)

    def affords(self, samples: int) -> bool:
        """Whether so many samples will fit, going by those so far. If not, the stream ends."""
        if samples > self._drawn > 0:
            growth = samples / self._drawn
            self.ceiling = self._ceilings.passed_by(self._steps * growth, self._nbytes * growth)
        return self.ceiling is None

    def read(self, until: int | None = None, *, eagerly: bool = False) -> Iterator[Piece]:
        """Go on to sample `until`, or for ever; a ceiling ends it sooner.

        Drawing starts at once. With `eagerly` it does not wait for the pieces to be taken, so the
        caller can do other work meanwhile.
        """
        ahead = 0
        if eagerly and until is not None:
            cost = self._sampler.cost
            fits = not self._ceilings.passed_by(2 * until * cost.steps, 2 * until * cost.nbytes)
            ahead = _MOST_CHUNKS_AHEAD if fits else 0
        return self._pieces(self._workers.map(self._fetch, self._schedule(until), ahead), until)

    def _pieces(self, fetched: Iterator[Piece], until: int | None) -> Iterator[Piece]:
        if self._unfinished is not None:
            yield self._hand_out(self._unfinished, until)
        if self.samples == until or self._is_spent():
            return
        for piece in fetched:
            self._chunks += 1
            self._drawn += piece.chunk.count
            self._steps += piece.chunk.steps
            self._nbytes += piece.chunk.nbytes if self._sampler.stored else 0
            self._report(min(self._drawn, until or self._drawn), until or 0)
            yield self._hand_out(piece, until)
            if self.samples == until or self._is_spent():
                return

    def _is_spent(self) -> bool:
        self.ceiling = self.ceiling or self._ceilings.passed_by(self._steps, self._nbytes)
        return self.ceiling is not None

    def _hand_out(self, piece: Piece, until: int | None) -> Piece:
        stop = piece.stop if until is None else min(piece.stop, until - piece.chunk.first)
        self._unfinished = piece._replace(start=stop) if stop < piece.stop else None
        self.samples = piece.chunk.first + stop
        return piece._replace(stop=stop)

    def _schedule(self, until: int | None) -> Iterator[tuple[int, int, int]]:
        """The index, first sample and count of each chunk still to come."""
        smallest = max(1, int(_FIRST_CHUNK_STEPS / self._sampler.cost.steps))
        first = self._drawn
        for index in count_from(self._chunks):
            count = smallest << min(index // _CHUNKS_OF_A_SIZE, _MOST_DOUBLINGS)
            if until is not None:
                if first >= until:
                    return
                # A stored chunk must serve later runs too. Others taper, so threads end together.
                if not self._sampler.stored:
                    left = until - first
                    count = min(count, left, max(smallest, left // _CHUNKS_IN_A_TAPER))
            yield index, first, count
            first += count

    def _fetch(self, place: tuple[int, int, int]) -> Piece:
        index, first, count = place
        draw = partial(self._sampler.draw, self._key, first, count)
        if self._store is None:
            chunk = draw()
        elif (kept := self._store.load(self._identity, index)) is not None:
            chunk = kept
        else:
            chunk = draw()
            self._store.save(self._identity, index, chunk)
        return Piece(chunk, 0, count, self._inspect(chunk) if self._inspect else None)
