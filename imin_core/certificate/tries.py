"""A stream of tries, with each cone's importance and what some blocker sets do to it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.jit import Mask, Reals
from imin_core.kernels.packed import Packed
from imin_core.model.values import SinkList
from imin_core.records import Chunk
from imin_core.sampling.cone_samplers import TrimmedSampler, cone_sampler, sampler_to_judge
from imin_core.sampling.cones import ConeSampler, cones_of, judge, span_of
from imin_core.sampling.context import Context

_STEPS_IN_ROUND_ONE = 2**17
_SHARE_OF_LIMITS_IN_ROUND_ONE = 1 / 64
# Of a stage's three. Charges for pairs can take 1.6 times the memory of their cones.
_SHARES_OF_MEMORY, _SHARES_BESIDE_PAIRS = 1.8, 0.6
_LEAST_IMPORTANCE = 2**-7  # Cones below it would fill the memory, and show next to nothing.


class Drawn(NamedTuple):
    """Some tries. Their non-empty cones are those from `first` on, one for each importance."""

    tries: int
    cones: Packed
    first: int
    importance: Reals
    verdicts: list[NDArray[np.uint8]]  # For each blocker set.


class Tries:
    def __init__(
        self,
        context: Context,
        name: str,
        sinks: SinkList,
        sets: Sequence[Mask] = (),
        *,
        in_turn: bool = False,
        ways: int | None = None,
    ) -> None:
        """With `ways`, large cones are trimmed as `sampler_to_judge` says."""
        self.sets = list(sets)
        self.watch: Callable[[Drawn], None] = lambda drawn: None  # Sees all that is read.
        self._sinks = sinks
        self._context = context
        self._limits = context.ceilings
        self._room = context.ceilings.nbytes * _SHARES_OF_MEMORY
        self._least_importance = 0 if in_turn else _LEAST_IMPORTANCE
        if in_turn:
            self._sampler = ConeSampler(context.network, sinks, in_turn=True)
        elif ways is None:
            self._sampler = cone_sampler(context.network, sinks, _LEAST_IMPORTANCE)
        else:
            self._sampler = sampler_to_judge(context.network, sinks, sets, ways, _LEAST_IMPORTANCE)
        self.are_trimmed = isinstance(self._sampler, TrimmedSampler)
        self.stream = context.stream(name, self._sampler, self._judge, shares=_SHARES_OF_MEMORY)
        # Up to the last whole chunk. Bets rest on it, so it must count no try that is still unread.
        self.use = self.stream.use

    @property
    def first_round(self) -> int:
        cost = self._sampler.cost
        affordable = min(self._limits.steps / cost.steps, self._limits.nbytes / cost.nbytes)
        wanted = max(int(_STEPS_IN_ROUND_ONE / cost.steps), len(self._sinks.entries))
        return max(1, min(wanted, int(affordable * _SHARE_OF_LIMITS_IN_ROUND_ONE)))

    def affords(self, tries: int) -> bool:
        cost = self._sampler.cost
        return not self._limits.passed_by(tries * cost.steps, tries * cost.nbytes)

    @property
    def share_used(self) -> float:
        """Of the limit on work or on memory."""
        return max(self.use.steps / self._limits.steps, self.use.nbytes / self._room)

    @property
    def effort(self) -> float:
        """As a share of the limit on work. Choosing paths takes about a step for each byte held."""
        return (self.use.steps + self.use.nbytes) / self._limits.steps

    @property
    def is_in_vain(self) -> bool:
        """Whether to give up, if no try has shown any saving."""
        return self._context.searched_in_vain(self.use)

    def leave_room_for_pairs(self) -> None:
        self._room = self._limits.nbytes * _SHARES_BESIDE_PAIRS

    def hold_no_more(self) -> None:
        """From here on cones are only counted, so the room for pairs is no limit."""
        self._room, self.stream.ceiling = math.inf, None

    def read(self, until: int) -> Iterator[Drawn]:
        for piece in self.stream.read(until):
            cones, span = cones_of(piece.chunk), span_of(piece)
            importance = self._sinks.importance_of(cones.nodes[cones.first_node[span]])
            importance = np.maximum(importance, self._least_importance)
            verdicts = [found[span] for found in piece.found]
            drawn = Drawn(piece.stop - piece.start, cones, span.start, importance, verdicts)
            if piece.stop == piece.chunk.count:
                self.use = self.stream.use
            self.watch(drawn)
            yield drawn
            if self.stream.use.nbytes > self._room:
                self.stream.ceiling = "max_memory"

    def _judge(self, chunk: Chunk) -> list[NDArray[np.uint8]]:
        return [judge(chunk, blocked) for blocked in self.sets]
