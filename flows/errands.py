"""Calls to the Prefect server that only adorn a page. They go on a thread, so no stage waits."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial

Errand = Callable[[], object]


class _Errands:
    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "errands")
        self.waiting: list[Errand] = []

    def start(self) -> None:
        while self.waiting:
            self.thread.submit(self.waiting.pop(0))


_current: ContextVar[_Errands] = ContextVar("errands")


@contextmanager
def running_errands() -> Iterator[None]:
    """The outermost block waits for them at its end. So a sweep does, but not each of its cells."""
    if outer := _current.get(None):
        outer.start()
        yield
        return
    token = _current.set(errands := _Errands())
    try:
        yield
    finally:
        _current.reset(token)
        errands.start()
        errands.thread.shutdown()


def send(errand: Errand) -> None:
    """Errands are done in order. The work matters more, so one that fails is given up."""
    send_later(errand)
    _current.get().start()


def send_later(errand: Errand) -> None:
    """While the next cell computes, if there is one: between two cells the server is busy."""
    _current.get().waiting.append(partial(copy_context().run, errand))
