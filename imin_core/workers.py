"""A thread pool that hands results back in order, so that threads change no result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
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

    def map(self, work: Callable[[Job], Done], jobs: Iterable[Job]) -> Iterator[Done]:
        """Like `map`, working a few jobs ahead. `jobs` may be endless."""
        if self._pool is None:
            yield from map(work, jobs)
            return
        ahead: deque[Future[Done]] = deque()
        try:
            for job in jobs:
                future = self._pool.submit(work, job)
                self._unfinished.add(future)
                future.add_done_callback(self._unfinished.discard)
                ahead.append(future)
                if len(ahead) > 2 * self.threads:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()
        finally:
            for future in ahead:
                future.cancel()

    def settle(self) -> None:
        """Drop the jobs that nobody waits for any more, and let those under way finish."""
        wait([future for future in self._unfinished.copy() if not future.cancel()])

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
