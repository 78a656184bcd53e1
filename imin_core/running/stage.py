"""What the plan says about a stage, which is all that the engine knows of it."""

from dataclasses import dataclass

SAMPLING = ("random_seed", "max_work", "max_memory")
BUDGET = ("k", "budget", "until_saved", "costs", "protect")
FIRST = "sources"  # Every later stage reads what this one finds.


@dataclass(frozen=True)
class Stage:
    name: str
    reads: tuple[str, ...]  # Parameters.
    serves: tuple[str, ...]  # The ways to leave the paper's problem that it has been taught.
    inputs: tuple[str, ...] = ()  # Earlier stages, besides the first.
    wraps: tuple["Stage", ...] = ()  # Stages that it runs itself, as often as it needs.
    is_polish: bool = False  # Slow, and only improves on the stage before it.
    is_own: bool = False  # It calls the user's function.
    answer_is_users: bool = False  # Given, or found by their function, which may know the seed.

    @property
    def module(self) -> str:
        return f"imin_core.stages.{'own' if self.is_own else self.name.replace('-', '_')}"

    @property
    def calls_own(self) -> bool:
        return any(stage.is_own for stage in (self, *self.wraps))

    @property
    def modules(self) -> tuple[str, ...]:
        """With those of the stages that it wraps, and the one that runs a user's code."""
        own = ("imin_core.own.loading",) if self.calls_own else ()
        return (*(stage.module for stage in (self, *self.wraps)), *own)
