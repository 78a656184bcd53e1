"""How much a run that looks for the least budget must save."""

from typing import NamedTuple


class Target(NamedTuple):
    """One of the two is 0."""

    share: float  # Of the spread beyond the sure sources.
    amount: float

    @classmethod
    def of(cls, until_saved: str | float) -> "Target":
        """From "50%" or 120."""
        if isinstance(until_saved, str):
            return cls(float(until_saved.removesuffix("%")) / 100, 0.0)
        return cls(0.0, until_saved)

    def saving(self, spread_beyond_sources: float) -> float:
        return self.share * spread_beyond_sources + self.amount
