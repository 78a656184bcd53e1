import threading
from itertools import count, islice

import pytest

from imin_core.workers import Workers


@pytest.fixture(params=[1, 2, 5])
def workers(request):
    workers = Workers(request.param)
    yield workers
    workers.close()


def test_each_job_is_done_once_and_handed_back_in_order(workers):
    done = []

    def square(job):
        done.append(job)
        return job * job

    assert list(workers.map(square, range(500))) == [job * job for job in range(500)]
    assert sorted(done) == list(range(500))


def test_as_many_jobs_run_at_once_as_there_are_threads_and_the_caller_is_one(workers):
    together = threading.Barrier(workers.threads, timeout=30)

    def meet(_):
        together.wait()
        return threading.get_ident()

    threads = set(workers.map(meet, range(workers.threads)))
    assert len(threads) == workers.threads
    assert threading.get_ident() in threads


def test_an_error_waits_for_its_turn(workers):
    results = workers.map(lambda job: 6 // (3 - job), count())
    assert list(islice(results, 3)) == [2, 3, 6]
    with pytest.raises(ZeroDivisionError):
        next(results)
