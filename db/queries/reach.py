"""Each account's chance of being reached in a run, from the counts that its score stored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from db.queries.run_data import stage_arrays, start_chance
from db.queries.stored_run import StoredRun
from imin_core.graphs.labels import Labels
from imin_core.model.account_table import NO_TABLE
from imin_core.running.plan import SCORE


@dataclass(frozen=True)
class Reach:
    """A chance for each node. The first release stored only `saved`."""

    saved: NDArray[np.float64]
    before: NDArray[np.float64] | None
    after: NDArray[np.float64] | None


def start_chances(run: StoredRun, nodes: int) -> tuple[dict[str, float], float]:
    """The chance of starting the rumour for each account that the run names, and for the others."""
    asked, other = run.asked, run.asked.anyone_starts / nodes
    suspects, weights = asked.suspects or NO_TABLE, asked.one_of or NO_TABLE
    total = sum(weights.values())
    chances = {label: weight / total for label, weight in weights.items()}
    chances |= {label: p + (1 - p) * chances.get(label, other) for label, p in suspects.items()}
    return chances | dict.fromkeys(run.sources or (), 1.0), other


def reach_of(run: StoredRun, labels: Labels) -> Reach | None:
    """None if the run has no score."""
    if run.saving is None or not (arrays := stage_arrays(run.id, SCORE.name)):
        return None

    def counts(name: str) -> NDArray[np.int64]:
        dense = np.zeros(len(labels), np.int64)
        dense[arrays[f"{name}_nodes"]] = arrays[f"{name}_counts"]
        return dense

    saved, cascades = counts("saved"), run.saving.simulations / start_chance(arrays)
    if "reached_nodes" not in arrays:
        return Reach(saved / cascades, None, None)
    reached = counts("reached")
    return Reach(saved / cascades, reached / cascades, (reached - saved) / cascades)
