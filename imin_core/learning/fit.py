"""How well a learned model fits: its cascades' sizes, and the likelihood of logged ones."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.findings import Score
from imin_core.graphs.graph import Graph
from imin_core.learning.model import Model
from imin_core.learning.splitting import Split
from imin_core.logs.estimating import MOST, Trials, constant_chance
from imin_core.logs.neighbours import nodes_of
from imin_core.model.probabilities import arc_chances
from imin_core.records import Outcome
from imin_core.running.engine import Engine
from imin_core.running.parameters import Parameters
from imin_core.running.plan import GIVEN, SCORE
from imin_core.running.resolve import resolve
from imin_core.wording.figures import accounts, counted, share

_SIMULATIONS = 5_000


@dataclass(frozen=True)
class Sizes:
    mean: float
    median: float
    top_tenth: float  # A tenth of the cascades are at least as large.

    @classmethod
    def of(cls, sizes: NDArray[Any]) -> "Sizes":
        return cls(float(np.mean(sizes)), *map(float, np.quantile(sizes, [0.5, 0.9])))

    def __str__(self) -> str:
        top = f"90th percentile {self.top_tenth:,.0f}"
        return f"mean {accounts(self.mean)}, median {self.median:,g}, {top}"


@dataclass(frozen=True)
class Fit:
    """On the cascades held out or, without any, on those that it was learned from."""

    cascades: int
    held_out: int
    by_time: bool
    strength: float
    discount: float
    simulated: Sizes
    logged: Sizes
    unexplained: float  # The share of relayed shares that no arc of the model can have caused.
    new_starters: float  # The share of starts by accounts that never start in the model.
    log_likelihood: dict[str, float]  # For each cascade: "learned", "in-degree" and "constant".
    constant: float

    def sentences(self) -> list[str]:
        judged = "held-out" if self.held_out else "logged"
        learned, by_degree, constant = self.log_likelihood.values()
        return [
            self._split(),
            "Each account starts the rumour as often as it started cascades"
            + f", less {self.discount:g}, as those with one start seldom had another"
            * bool(self.discount)
            + ".",
            f"Sizes of {_SIMULATIONS:,} simulated cascades: {self.simulated}.",
            f"Sizes of the {judged} cascades: {self.logged}.",
            *[
                f"Of the {judged} cascades, {share(self.new_starters)} had a new starter, and "
                f"{share(self.unexplained)} of their reshares came over no arc of the model. The "
                "model lacks those, so it promises more than a list will do."
            ]
            * bool(self.unexplained or self.new_starters),
            f"Log-likelihood of a {judged} cascade, where higher is better: {learned:,.2f} as "
            f"learned, {by_degree:,.2f} under 1 / in-degree (at most {MOST:g}), and "
            f"{constant:,.2f} under the best constant ({self.constant:.3g}).",
        ]

    def _split(self) -> str:
        learned = f"Learned from {counted(self.cascades, 'cascade')}"
        if not self.held_out:
            return f"{learned}. None is held out, so the fit flatters, and runs have no replay."
        if self.by_time:
            return f"{learned}, and held out the {self.held_out:,} that began last."
        return (
            f"{learned}. Most begin at one time, which gives them no order, so {self.held_out:,} "
            "were held out at random, by a hash of their names."
        )


def fit_of(model: Model, parts: Split) -> Fit:
    graph, log = model.graph, parts.held_out or parts.learned
    evidence = Trials(log, graph).evidence()
    constant = constant_chance(model.evidence)
    assert graph.probabilities is not None and graph.starts is not None
    rivals = {
        "learned": graph.probabilities,
        "in-degree": arc_chances(graph, "in-degree", 0)[0],
        "constant": np.full(graph.arcs, constant),
    }
    weights = np.append(graph.starts, 0)[nodes_of(log, graph)[log.is_start]]
    return Fit(
        cascades=len(parts.learned),
        held_out=len(parts.held_out or ()),
        by_time=parts.by_time,
        strength=model.strength,
        discount=model.discount,
        simulated=Sizes.of(_simulated_sizes(graph)),
        logged=Sizes.of(np.diff(log.offsets)),
        unexplained=evidence.unexplained / max(int((~log.is_start).sum()), 1),
        new_starters=float((weights == 0).sum() / max(len(weights), 1)),
        log_likelihood={name: evidence.log_likelihood(p) / len(log) for name, p in rivals.items()},
        constant=constant,
    )


def _simulated_sizes(graph: Graph) -> NDArray[Any]:
    """The score of blocking nobody."""
    options = {"method": GIVEN, "blockers": (), "simulations": _SIMULATIONS}
    asked = resolve(graph, Parameters.checked(options)).parameters
    outcomes: dict[str, Outcome] = {}
    with closing(Engine(graph, vars(asked), for_reports=False)) as engine:
        for stage in asked.stages():
            outcomes[stage.name] = engine.run(stage, outcomes)
            if stage.name == SCORE.name:
                break
    return Score.of(outcomes[SCORE.name]).before
