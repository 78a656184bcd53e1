"""The run that a report is about, with the words for its problem and its accounts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cli.output.command_line import command_of
from cli.output.formats import percent
from cli.output.run_view import lacks, measured_in
from cli.reports.cutting import cut_apart, shortened
from cli.reports.runs.vocabulary import Vocabulary
from db.queries.run_data import stage_arrays, start_chance
from db.queries.stored_run import StoredRun
from db.store.datasets import Dataset, find_by_digest
from imin_core.model.account_table import NO_TABLE, Name, ends_of
from imin_core.running.plan import SCORE
from imin_core.wording.figures import accounts
from imin_core.wording.problem import blocked_noun, unit_of

_BLOCKS = {
    "account": "A blocked account neither hears the rumour nor passes it on.",
    "arc": "A blocked arc carries nothing in its direction; both accounts stay open.",
    "tie": "A blocked tie carries nothing in either direction; both accounts stay open.",
}


@dataclass(frozen=True)
class Subject:
    run: StoredRun
    names: Mapping[str, str]  # Display names, by label.
    longest_label: int = 300  # In characters.
    longest_name: int = 300
    words: Vocabulary = field(default_factory=Vocabulary)

    @property
    def noun(self) -> str:
        """What is blocked: an account, an arc or a tie."""
        return blocked_noun(self.run.asked)

    @property
    def what_blocking_does(self) -> str:
        return _BLOCKS[self.noun]

    @property
    def unit(self) -> str:
        return measured_in(self.run)

    @property
    def lacks_reasons(self) -> str | None:
        """A word on it, for a run of an earlier release."""
        return lacks(self.run, "the reasons for each block") if self.run.lacks_reasons else None

    @cached_property
    def score(self) -> Mapping[str, NDArray[Any]] | None:
        return stage_arrays(self.run.id, SCORE.name)

    @property
    def if_it_starts(self) -> list[str]:
        """What must be said before the sizes of cascades, if a start is rare."""
        if (chance := start_chance(self.score or {})) == 1:
            return []
        return [
            f"The rumour starts at all with a chance of {chance:.3g}, which every saving and "
            "spread takes in. The sizes that follow are those of a rumour that does start."
        ]

    @cached_property
    def dataset(self) -> Dataset | None:
        return find_by_digest(self.run.dataset_digest, self.run.dataset)

    @cached_property
    def costs(self) -> list[float] | None:
        """Of each pick. None unless the run has costs."""
        asked = self.run.asked
        return [asked.cost_of([pick.name]) for pick in self.run.picks] if asked.costs else None

    @property
    def budgets(self) -> NDArray[Any]:
        """What each prefix of the picks costs, the empty one first."""
        return np.cumsum([0, *(self.costs or [1] * len(self.run.picks))])

    @property
    def budget_axis(self) -> str:
        return self.words("Budget spent" if self.costs else f"Budget ({self.noun}s blocked)")

    def made_by(self, room: int) -> str:
        """The run's command, if it has at most `room` characters."""
        if len(command := command_of(self.run)) <= room:
            return f"The command that makes this run: {command}"
        return f"This prints the run's long command: imin show {self.run.id} --command"

    def amount(self, number: float) -> str:
        """A spread or a saving, with its unit."""
        return f"{accounts(number)} {unit_of(self.run.asked)}"

    def named(self, name: Name) -> str:
        """An account or a pair, with display names beside ids."""
        return (" ↔ " if self.noun == "tie" else " → ").join(map(self._account, ends_of(name)))

    def listed(
        self, names: Sequence[Name], room: int, chances: Mapping[Name, float] = NO_TABLE
    ) -> str:
        """As many as fit into about `room` characters, and the number of the rest."""
        shown: list[str] = []
        while len(shown) < len(names) and sum(len(item) + 2 for item in shown) < room:
            name = names[len(shown)]
            words = self.named(name) + (f": {percent(chances[name])}" if chances else "")
            shown.append(f"“{words}”" if ";" in words else words)
        rest = len(names) - len(shown)
        return "; ".join(shown) + (f"; and {rest:,} more" if rest else "")

    def _account(self, label: str) -> str:
        display, cut = self.names.get(label), self._cut_labels.get(label, label)
        return f"{shortened(display, self.longest_name)} ({cut})" if display else cut

    @cached_property
    def _cut_labels(self) -> dict[str, str]:
        asked = self.run.asked
        labels = [*(self.run.sources or ()), *(asked.suspects or ()), *(asked.one_of or ())]
        labels += [end for name in asked.already_blocked for end in ends_of(name)]
        for pick in self.run.picks:
            labels += [*ends_of(pick.name), *(shield["label"] for shield in pick.shields or ())]
        return cut_apart(labels, partial(shortened, most=self.longest_label))
