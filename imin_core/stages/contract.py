"""What a stage is: a function of its context and of what it is given, which returns a finding."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from imin_core.findings import Finding, Selection
from imin_core.model.account_table import AccountTable, Name
from imin_core.model.budget import Budget
from imin_core.model.elements import Elements
from imin_core.model.log import Log
from imin_core.records import Outcome
from imin_core.sampling.context import Context

if TYPE_CHECKING:
    from imin_core.own.instance import Instance

UsersFunction = Callable[["Instance", Elements], list[Name]]  # Its answer has been checked.
Found = TypeVar("Found", bound=Finding)


class Settings:
    """Resolved parameters. A stage has only those that the plan says it reads, as its key has."""

    sources: tuple[int, ...] | None
    blockers: tuple[int, ...]
    draw_sources: int
    method: object  # As text, its name.
    protect: tuple[Name, ...]
    costs: AccountTable | None
    budget: float | None
    until_saved: str | float | None
    epsilon: float
    beta: float
    gamma: float
    delta: float
    target_ratio: float
    simulations: int | None
    worlds: int
    log: Log | None

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)


class Method(Protocol):
    def __call__(self, limit: float, *, roughly: bool) -> Selection:
        """Run the method's stages on this budget; `roughly` leaves out a slow polish."""


@dataclass(frozen=True)
class Given:
    settings: Settings
    inputs: Mapping[str, Outcome]  # By stage. An answer to judge comes first.
    budget_of: Callable[[float], Budget]  # With the run's costs and protection, up to this limit.
    limit: float | None  # None if the run looks for one.
    method: Method  # For a stage that wraps others.
    for_reports: bool  # Whether to find what only a stored run's reports show.
    answer_is_users: bool
    users_function: UsersFunction | None

    @property
    def budget(self) -> Budget:
        """Without a limit of its own, a run has the cost of its answer."""
        if self.limit is not None:
            return self.budget_of(self.limit)
        return self.budget_of(self.budget_of(0).cost_of(self.answer.blockers))

    @property
    def answer(self) -> Selection:
        return Selection.of(next(iter(self.inputs.values())))

    def finding(self, stage: str, kind: type[Found]) -> Found:
        return kind.of(self.inputs[stage])


Code = Callable[[Context, Given], Found]
Picking = Callable[[Context, Given, Budget], Selection]


def stage(run: Code[Found]) -> Code[Found]:
    """Marks a module's `run`, and has mypy hold it to the contract."""
    return run


def method(*, by_neighbours: bool = True) -> Callable[[Picking], Code[Selection]]:
    """A stage that picks blockers, and is called only if the best ones are not plain."""

    def decorate(pick: Picking) -> Code[Selection]:
        @wraps(pick)
        def run(context: Context, given: Given) -> Selection:
            budget = given.budget
            if plain := budget.shortcut(by_neighbours=by_neighbours):
                # The note is about the budget, which a search only tries.
                notes = plain[1:] if given.settings.until_saved is None else ()
                return Selection(blockers=plain[0], notes=notes)
            return pick(context, given, budget)

        return run

    return decorate
