"""What a stage may use: the network, streams of samples, threads and a progress line."""

import ctypes
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from imin_core.model.network import Network
from imin_core.records import Chunk, Note, SampleStore, StreamId, StreamUse
from imin_core.sampling.streams import Ceilings, Sampler, Stream
from imin_core.workers import Workers

# A stage holds at most two shares of samples, and an index.
_SHARES_OF_MEMORY = 3
_SMALLER_FOR_ARCS = 4  # With a node for each arc, the tables take the room.
_MOST_BYTES_IN_A_STREAM = 15 * 10**9  # Entries are numbered in 32 bits.
_SECONDS_BETWEEN_REPORTS = 0.1
_SHARE_OF_WORK_IN_VAIN = 0.01
_NODES_OF_A_LARGE_NETWORK = 10**6


@dataclass
class Context:
    """The last three options are None unless the stage's entry in the plan reads them."""

    stage: str
    network: Network
    workers: Workers
    store: SampleStore | None = None
    progress: Callable[[Note, int, int], None] | None = None
    random_seed: int | None = None
    max_work: int | None = None
    max_memory: int | None = None
    _streams: list[Stream] = field(default_factory=list)
    _last_report: float = -_SECONDS_BETWEEN_REPORTS

    @property
    def seed(self) -> int:
        assert self.random_seed is not None
        return self.random_seed

    @property
    def ceilings(self) -> Ceilings:
        """For each stream that takes one share of the memory."""
        assert self.max_work is not None and self.max_memory is not None
        nbytes = self.max_memory // _SHARES_OF_MEMORY
        if self.network.problem.block != "nodes":
            nbytes //= _SMALLER_FOR_ARCS
        return Ceilings(self.max_work, min(nbytes, _MOST_BYTES_IN_A_STREAM))

    def holds_two_streams(self, nbytes: int) -> bool:
        """Whether a stage with a stream of this size keeps a second one.

        Reading it again costs less than the memory does, once the two would pass one share.
        """
        return 2 * nbytes <= self.ceilings.nbytes

    def spare_bytes(self, nbytes: int) -> int:
        """What is left for the index of such a stage."""
        held = 2 * nbytes if self.holds_two_streams(nbytes) else nbytes
        return _SHARES_OF_MEMORY * self.ceilings.nbytes - held

    def searched_in_vain(self, use: StreamUse) -> bool:
        """Whether to give up on a stream that has shown no saving at all.

        Only with values of 0 can there be nothing to save although something may be blocked.
        """
        limit = _SHARE_OF_WORK_IN_VAIN * self.ceilings.steps
        return self.network.values is not None and use.steps > limit

    def stream(
        self,
        name: str,
        sampler: Sampler[Any],
        inspect: Callable[[Chunk], Any] | None = None,
        *,
        listed: bool = True,
        shares: float = 1,
    ) -> Stream:
        """Open a stream. `inspect` runs on each chunk in the thread that fetched it.

        Its samples may take so many `shares` of the stage's memory.
        """

        def report(done: int, total: int) -> None:
            self.report("drawing", done, total, kind=sampler.kind)

        name += sampler.variant + sampler.layout
        identity = StreamId(self.network.problem.digest, self.seed, name, sampler.kind)
        nbytes = min(int(shares * self.ceilings.nbytes), _MOST_BYTES_IN_A_STREAM)
        ceilings = replace(self.ceilings, nbytes=nbytes)
        stream = Stream(identity, sampler, ceilings, self.workers, self.store, report, inspect)
        if listed:
            self._streams.append(stream)
        return stream

    def return_free_memory(self) -> None:
        """glibc keeps what was freed in its heaps, where other threads and large arrays miss it."""
        is_due = sys.platform == "linux" and self.network.root >= _NODES_OF_A_LARGE_NETWORK
        if is_due and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
            libc.malloc_trim(0)

    def close(self) -> tuple[StreamUse, ...]:
        """Let go of the streams, and say how much of each was read."""
        streams, self._streams = self._streams, []
        return tuple(stream.use for stream in streams)

    def report(self, code: str, done: int = 0, total: int = 0, **arguments: Any) -> None:
        now = time.monotonic()
        if self.progress is not None and now - self._last_report >= _SECONDS_BETWEEN_REPORTS:
            self._last_report = now
            self.progress(Note(code, **arguments), done, total)

    def at_ceiling(self, code: str, limit: str, **arguments: Any) -> Note:
        """A note on what this stage gave up for the option `limit`."""
        return Note(code, stage=self.stage, limit=limit, **arguments)
