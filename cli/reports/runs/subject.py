"""The run that a report is about, with the words for its problem and its accounts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cli.output.render import Row
from cli.output.run_view import Run, lacks
from cli.reports.model import shortened
from db.queries.run_data import stage_arrays
from db.store.account_tables import with_tables
from imin_core.running.plan import SCORE
from imin_core.running.problem_wording import blocked_noun, has_values
from imin_core.running.wording import accounts

_BLOCKS = {
    "account": "A blocked account neither hears the rumour nor passes it on.",
    "arc": "A blocked arc carries nothing in its direction; both accounts stay open.",
    "tie": "A blocked tie carries nothing in either direction; both accounts stay open.",
}


@dataclass(frozen=True)
class Subject:
    run: Run
    names: Mapping[str, str]  # Display names, by label.

    @property
    def asked(self) -> Mapping[str, Any]:
        """Its parameters. A run of an earlier release lacks the later options."""
        parameters: Mapping[str, Any] = self.run["parameters"]
        return parameters

    @property
    def title(self) -> str:
        name = f" ({self.run['name']})" if self.run["name"] else ""
        return f"Run {self.run['id']}{name} on {self.run['dataset']}"

    @property
    def noun(self) -> str:
        """What is blocked: an account, an arc or a tie."""
        return blocked_noun(self.asked)

    @property
    def what_blocking_does(self) -> str:
        return _BLOCKS[self.noun]

    @property
    def unit(self) -> str:
        """What spreads and savings count."""
        return "value" if has_values(self.asked) else "accounts"

    @property
    def lacks_reasons(self) -> str | None:
        """A word on it, for a run of an earlier release."""
        lacking = any(row["loss"] is None for row in self.run["savings"])
        return lacks(self.run, "the reasons for each block") if lacking else None

    @cached_property
    def score(self) -> Mapping[str, NDArray[Any]] | None:
        return stage_arrays(self.run["id"], SCORE.name)

    @cached_property
    def costs(self) -> list[float] | None:
        """Of each pick. None unless the run has costs."""
        if not (costs := self.table("costs")):
            return None
        return [costs.get(name_of(row), 1.0) for row in self.run["savings"]]

    @property
    def budgets(self) -> NDArray[Any]:
        """What each prefix of the picks costs, the empty one first."""
        return np.cumsum([0, *(self.costs or [1] * len(self.run["savings"]))])

    @property
    def budget_axis(self) -> str:
        return "Budget spent" if self.costs else f"Budget ({self.noun}s blocked)"

    def table(self, option: str) -> Mapping[Any, float]:
        """The run's suspects, values or costs."""
        return with_tables(self.asked).get(option) or {}

    def amount(self, number: float) -> str:
        """A spread or a saving, with its unit."""
        return f"{accounts(number)} {'in value' if self.unit == 'value' else 'accounts'}"

    def named(self, name: str | Sequence[str], longest: int = 300) -> str:
        """An account or a pair, with display names beside ids, cut to `longest` characters each."""
        if not isinstance(name, str):
            sign = " ↔ " if self.noun == "tie" else " → "
            return sign.join(self.named(end, longest) for end in name)
        display, label = self.names.get(name), shortened(name, longest)
        return f"{shortened(display, longest)} ({label})" if display else label

    def listed(self, names: Sequence[Any], room: int, longest: int) -> str:
        """As many as fit into about `room` characters, and the number of the rest."""
        shown: list[str] = []
        while len(shown) < len(names) and sum(len(item) + 2 for item in shown) < room:
            words = self.named(names[len(shown)], longest)
            shown.append(f"“{words}”" if ";" in words else words)
        rest = len(names) - len(shown)
        return "; ".join(shown) + (f"; and {rest:,} more" if rest else "")


def name_of(pick: Row) -> Any:
    """The label of a row of `savings`, or the pair of them for an arc or a tie."""
    return (pick["from"], pick["to"]) if pick.get("from") is not None else pick["label"]
