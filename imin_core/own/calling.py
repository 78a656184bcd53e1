"""A user's method as the engine calls it: a function here, or a file in a process of its own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from imin_core.model.account_table import Name
from imin_core.model.elements import Elements
from imin_core.own.checks import answer_of, checked_answer
from imin_core.own.files_read import FIGURE
from imin_core.own.instance import Instance
from imin_core.own.method import OwnFile, OwnFunction
from imin_core.own.process import started


@dataclass(frozen=True)
class UsersMethod:
    name: str
    call: Callable[[Instance], list[Name]]
    pid: int | None = None
    files_read: Callable[[], dict[str, str]] = dict

    def __call__(self, instance: Instance, elements: Elements) -> list[Name]:
        return checked_answer(self.call, self.name, instance, elements)

    def figures(self) -> dict[str, Any]:
        """What its stage's outcome must hold, for the cache to know when that is stale."""
        files = self.files_read()
        return {FIGURE: files} if files else {}


@contextmanager
def users_method(method: object, waiting: Callable[[], None]) -> Iterator[UsersMethod]:
    """`waiting` is called while a file's process works, and may raise to stop it."""
    if isinstance(method, OwnFunction):
        yield UsersMethod(method.name, partial(answer_of, method.function, method.name))
        return
    assert isinstance(method, OwnFile)
    with started(method, waiting) as process:
        yield UsersMethod(method.name, process, process.pid, process.files_read)
