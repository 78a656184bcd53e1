"""The log of cascades on which a run's answer is replayed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from imin_core.model.account_table import Name


@dataclass(frozen=True)
class Log:
    """With no fields set, it is the cascades that the run's data set has held out."""

    digest: str | None = None
    origin: str | None = None  # Where it was read,
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)  # and how.
    more_blockers: tuple[Name, ...] = ()  # Of a given list, those that the run cannot block.
    load: Callable[[], Any] = field(default=type(None), compare=False, repr=False)  # The cascades.

    def brief(self) -> dict[str, Any]:
        more = [name if isinstance(name, str) else list(name) for name in self.more_blockers]
        named = {"digest": self.digest, "origin": self.origin, "options": dict(self.options)}
        return named | {"more_blockers": more}


HELD_OUT = Log()
