"""Who may be blocked, and the requests whose best answer needs no sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.jit import Counts
from imin_core.model.problem import Problem
from imin_core.records import Outcome


class Budget:
    """Up to k nodes of A: those that the rumour can reach, less the protected ones."""

    def __init__(self, problem: Problem, k: int, protect: Sequence[int]) -> None:
        self.problem = problem
        self.allowed = problem.reachable & ~problem.mask(protect)
        self.nodes = np.flatnonzero(self.allowed)
        self.neighbours = problem.neighbours[self.allowed[problem.neighbours]]  # ON within A.
        self.k = min(k, len(self.nodes))

    def best_by(self, *scores: NDArray[Any], among: Counts | None = None) -> tuple[int, ...]:
        """The k nodes with the highest first score; later scores, then labels, break ties."""
        nodes = self.nodes if among is None else among
        order = np.lexsort([-score[nodes].astype(float) for score in reversed(scores)])
        return tuple(nodes[order[: self.k]].tolist())

    def nearest_first(self) -> tuple[int, ...]:
        """The k nodes with the highest Pr[s→v] · out-degree, out-neighbours before others."""
        chance, degree = self.problem.direct_chance, self.problem.out_degree
        among = self.neighbours if len(self.neighbours) >= self.k else None
        return self.best_by(chance * degree, chance > 0, degree, chance, among=among)

    def filled(self, blockers: Sequence[int]) -> tuple[int, ...]:
        """The blockers, topped up to k where the samples showed nothing more to gain."""
        spare = self.nearest_first() if len(blockers) < self.k else ()
        return tuple(dict.fromkeys([*blockers, *spare]))[: self.k]

    def sure_saving(self) -> float:
        """OPT^L: the k largest chances of hearing the rumour from a source."""
        chances = self.problem.direct_chance[self.neighbours]
        return float(np.sort(chances)[::-1][: self.k].sum())

    def is_surely_best(self, blockers: Sequence[int]) -> bool:
        blocked = self.problem.mask(blockers)
        return bool(
            self.k == 0 or blocked[self.problem.neighbours].all() or blocked[self.nodes].all()
        )

    def shortcut(self, *, by_neighbours: bool = True) -> Outcome | None:
        """The best answer, if it is plain. Rivals and baselines do not know the one by ON."""
        neighbours = self.problem.neighbours
        if not len(neighbours):
            return _plain((), "The sources reach nobody, so there is nothing to save.")
        if not len(self.nodes):
            return _plain((), "Everyone whom the rumour can reach is protected: nobody is blocked.")
        if self.k == 0:
            return _plain((), "k is 0, so nobody is blocked.")
        if by_neighbours and self.k >= len(neighbours) and self.allowed[neighbours].all():
            return _plain(
                self.nearest_first()[: len(neighbours)],
                f"k is enough to block all {len(neighbours):,} out-neighbours of the sources, "
                "which stops the rumour outright.",
            )
        if self.k == len(self.nodes):
            return _plain(
                self.nearest_first(),
                f"k is enough to block all {self.k:,} accounts that the rumour can reach and that "
                "may be blocked.",
            )
        return None


def _plain(blockers: tuple[int, ...], note: str) -> Outcome:
    return Outcome(figures={"ratio": None}, blockers=blockers, notes=(note,))
