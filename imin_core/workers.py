"""A thread pool that hands results back in order, so that threads change no result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, TypeVar

Job = TypeVar("Job")
Done = TypeVar("Done")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """With one thread, everything runs on the caller's."""

    def __init__(self, threads: int | None) -> None:
        self.threads = threads or usable_cores()
        self._pool = ThreadPoolExecutor(self.threads, "imin") if self.threads > 1 else None
        self._unfinished: set[Future[Any]] = set()

    def map(
        self, work: Callable[[Job], Done], jobs: Iterable[Job], ahead: int = 0
    ) -> Iterator[Done]:
        """Like `map`, but at once and a few jobs ahead, or `ahead` many. `jobs` may be endless."""
        if self._pool is None:
            return map(work, jobs)
        futures = (self._submit(self._pool, work, job) for job in jobs)
        return _in_order(deque(islice(futures, max(ahead, 2 * self.threads))), futures)

    def settle(self) -> None:
        """Drop the jobs that nobody waits for any more, and let those under way finish."""
        wait([future for future in self._unfinished.copy() if not future.cancel()])

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _submit(self, pool: Executor, work: Callable[[Job], Done], job: Job) -> Future[Done]:
        future = pool.submit(work, job)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future


def _in_order(started: deque[Future[Done]], more: Iterator[Future[Done]]) -> Iterator[Done]:
    try:
        while started:
            started.extend(islice(more, 1))
            yield started.popleft().result()
    finally:
        for future in started:
            future.cancel()
