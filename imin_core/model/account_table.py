"""A number for each of some accounts, or for each of some arcs."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sized
from functools import cached_property
from typing import Any

Pair = tuple[str, str]
Name = str | Pair  # An account's label, or those of an arc's two ends.


class NoPair(ValueError):
    pass


def _label(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value)


def ends_of(name: Name) -> tuple[str, ...]:
    return (name,) if isinstance(name, str) else name


def name_of(value: Any, as_pair: bool) -> Name:
    """From what a user gives."""
    if not as_pair:
        return _label(value)
    if isinstance(value, str | bytes) or not isinstance(value, Sized) or len(value) != 2:
        raise NoPair(value)
    tail, head = value  # type: ignore[misc]
    return _label(tail), _label(head)  # type: ignore[has-type]


class AccountTable(Mapping[Any, float]):
    """Immutable, and in an order that depends on its content alone."""

    def __init__(self, numbers: Mapping[Any, float]) -> None:
        self._numbers = dict(sorted(numbers.items()))

    def __getitem__(self, name: Name) -> float:
        return self._numbers[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return f"<table {self.digest}>"

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.rows()).encode()).hexdigest()

    def brief(self) -> dict[str, Any]:
        """What stands for it in a run's stored parameters."""
        return {"digest": self.digest, "rows": len(self)}

    def rows(self) -> list[list[Any]]:
        """As JSON holds it: [label, number], or [from, to, number]."""
        return [
            [name, number] if isinstance(name, str) else [*name, number]
            for name, number in self._numbers.items()
        ]


NO_TABLE = AccountTable({})
