"""A thread pool that hands results back in order, so that threads change no result."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar

Job = TypeVar("Job")
Done = TypeVar("Done")

_JOBS_AHEAD_FOR_A_THREAD = 3
_FEWEST_STEPS_TO_SHARE = 2**14  # Waking a thread costs more than fewer do.
_BYTES_SCANNED_IN_A_STEP = 64


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class PerThread(threading.local, Generic[Done]):
    """Something that each thread makes for itself, on first use."""

    _made: Done | None = None

    def get(self, make: Callable[[], Done]) -> Done:
        if self._made is None:
            self._made = make()
        return self._made


class _Offer(Generic[Done]):
    """A job in the pool's queue, which the caller may still take back."""

    def __init__(self, call: Callable[[], Done], future: Future[Done]) -> None:
        self.future = future
        self._call = call

    def do_here(self) -> bool:
        """Returns False if the job has been started already."""
        if not self.future.cancel():
            return False
        self.future = Future()
        try:
            self.future.set_result(self._call())
        except Exception as error:  # It is raised in its turn, if that comes.
            self.future.set_exception(error)
        return True


class Workers:
    """The caller is one of the threads: it takes jobs where it would otherwise wait for them."""

    def __init__(self, threads: int | None) -> None:
        self.threads = threads or usable_cores()
        self._pool = ThreadPoolExecutor(self.threads - 1, "imin") if self.threads > 1 else None
        self._unfinished: set[Future[Any]] = set()

    def map(
        self, work: Callable[[Job], Done], jobs: Iterable[Job], ahead: int = 0
    ) -> Iterator[Done]:
        """Like `map`, but at once and a few jobs ahead, or `ahead` many. `jobs` may be endless."""
        if self._pool is None:
            return map(work, jobs)
        offers = (self._offer(self._pool, partial(work, job)) for job in jobs)
        ahead = max(ahead, _JOBS_AHEAD_FOR_A_THREAD * self.threads)
        return _in_order(deque(islice(offers, ahead)), offers)

    def threads_for(self, steps: float) -> int:
        """How many threads a piece of work is worth. A step is a node or arc visited."""
        return self.threads if steps >= _FEWEST_STEPS_TO_SHARE else 1

    def scan(self, work: Callable[[Job], Done], jobs: Iterable[Job], nbytes: int) -> Iterator[Done]:
        """`map` for one quick pass over so many bytes in all."""
        is_shared = self.threads_for(nbytes / _BYTES_SCANNED_IN_A_STEP) > 1
        return self.map(work, jobs) if is_shared else map(work, jobs)

    def settle(self) -> None:
        """Drop the jobs that nobody waits for any more, and let those under way finish."""
        wait([future for future in self._unfinished.copy() if not future.cancel()])

    def close(self) -> None:
        """The caller does any later work alone."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _offer(self, pool: Executor, call: Callable[[], Done]) -> _Offer[Done]:
        future = pool.submit(call)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return _Offer(call, future)


def _in_order(offered: deque[_Offer[Done]], more: Iterator[_Offer[Done]]) -> Iterator[Done]:
    try:
        while offered:
            offered.extend(islice(more, 1))
            while not offered[0].future.done() and any(offer.do_here() for offer in offered):
                pass
            yield offered.popleft().future.result()
    finally:
        for offer in offered:
            offer.future.cancel()
