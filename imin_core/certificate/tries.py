"""A stream of aimed tries, with each cone's weight and what some blocker sets do to it."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from imin_core.certificate.aim import Aim
from imin_core.kernels.jit import Mask, Reals
from imin_core.kernels.packed import Packed
from imin_core.records import Chunk
from imin_core.sampling.cones import ConeSampler, cones_of, judge, span_of
from imin_core.sampling.context import Context

_STEPS_IN_ROUND_ONE = 2**17
_SHARE_OF_LIMITS_IN_ROUND_ONE = 1 / 64
# Of a stage's three. Charges for pairs can take 1.6 times the memory of their cones.
_SHARES_OF_MEMORY, _SHARES_BESIDE_PAIRS = 1.8, 0.6


class Drawn(NamedTuple):
    """Some tries. Their non-empty cones are those from `first` on, as many as there are weights."""

    tries: int
    cones: Packed
    first: int
    weights: Reals
    verdicts: list[NDArray[np.uint8]]  # For each blocker set.


class Tries:
    def __init__(self, context: Context, name: str, aim: Aim, sets: Sequence[Mask] = ()) -> None:
        self.sets = list(sets)
        self.watch: Callable[[Drawn], None] = lambda drawn: None  # Sees all that is read.
        # Of the limit on work or on memory. Bets rest on it, so it counts no later try.
        self.share_used = 0.0
        self._aim = aim
        self._context = context
        self._limits = context.ceilings
        self._room = context.ceilings.nbytes * _SHARES_OF_MEMORY
        self._sampler = ConeSampler(context.network, aim.targets)
        if len(aim.targets) > len(context.network.targets):
            # Stored cones serve only the list of targets that they were drawn from.
            name += f"-aimed-{hashlib.sha256(aim.targets.tobytes()).hexdigest()[:16]}"
        self.stream = context.stream(name, self._sampler, self._judge, shares=_SHARES_OF_MEMORY)

    @property
    def first_round(self) -> int:
        cost = self._sampler.cost
        affordable = min(self._limits.steps / cost.steps, self._limits.nbytes / cost.nbytes)
        wanted = max(int(_STEPS_IN_ROUND_ONE / cost.steps), len(self._aim.targets))
        return max(1, min(wanted, int(affordable * _SHARE_OF_LIMITS_IN_ROUND_ONE)))

    @property
    def effort(self) -> float:
        """As a share of the limit on work. Naming paths takes about a step for each byte held."""
        return (self.stream.use.steps + self.stream.use.nbytes) / self._limits.steps

    @property
    def is_in_vain(self) -> bool:
        """Whether to give up, if no try has shown any saving."""
        return self._context.searched_in_vain(self.stream)

    def leave_room_for_pairs(self) -> None:
        self._room = self._limits.nbytes * _SHARES_BESIDE_PAIRS

    def hold_no_more(self) -> None:
        """From here on cones are only counted, so the room for pairs is no limit."""
        self._room, self.stream.ceiling = math.inf, None

    def read(self, until: int) -> Iterator[Drawn]:
        for piece in self.stream.read(until):
            cones, span = cones_of(piece.chunk), span_of(piece)
            weights = self._aim.weights[cones.nodes[cones.first_node[span]]]
            verdicts = [found[span] for found in piece.found]
            drawn = Drawn(piece.stop - piece.start, cones, span.start, weights, verdicts)
            if piece.stop == piece.chunk.count:
                use, limits = self.stream.use, self._limits
                self.share_used = max(use.steps / limits.steps, use.nbytes / self._room)
            self.watch(drawn)
            yield drawn
            if self.stream.use.nbytes > self._room:
                self.stream.ceiling = "max_memory"

    def _judge(self, chunk: Chunk) -> list[NDArray[np.uint8]]:
        return [judge(chunk, blocked) for blocked in self.sets]
