import threading
import time

from calr_core import CALRError
from pages.visitor.caches import Cache
from pages.work import jobs


def test_a_job_runs_once_for_all_who_want_it_and_outlasts_the_one_who_began_it():
    results, starts, may_end = Cache(), [], threading.Event()

    def work(progress):
        starts.append(1)
        while not may_end.wait(0.005):
            progress(0.5, "Working")
        progress(1, "Done")
        return "verdict"

    first = jobs.claim(results, "key", work, can_wait=True)
    second = jobs.claim(results, "key", work, can_wait=True)
    del first
    may_end.set()
    assert second.job.over.wait(200)
    assert (starts, dict(results)) == ([1], {"key": "verdict"})


def test_a_job_that_nobody_wants_stops_and_leaves_nothing():
    def endless(progress):
        while True:
            progress(0.5, "Working")
            time.sleep(0.005)

    results = Cache()
    job = jobs.claim(results, "key", endless, can_wait=False).job
    assert job.over.wait(200) and job.was_stopped
    assert not results


def test_a_refusal_is_remembered_and_a_fault_is_not():
    results = Cache()
    for error in (CALRError("Too few rows."), ZeroDivisionError()):

        def work(_, error=error):
            raise error

        claim = jobs.claim(results, type(error), work, can_wait=False)
        assert claim.job.over.wait(200)
        assert type(claim.job.error or claim.job.result) is type(error)
    assert list(results) == [CALRError]
