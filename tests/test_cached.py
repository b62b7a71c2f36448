from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from calr_core.cached import cached_property


def test_two_objects_work_out_their_values_at_once_and_keep_them():
    both_at_work = Barrier(2, timeout=60)

    class Fit:
        @cached_property
        def score(self):
            return both_at_work.wait()

    fits = [Fit(), Fit()]
    with ThreadPoolExecutor(2) as threads:
        scores = list(threads.map(lambda fit: fit.score, fits))
    assert sorted(scores) == [0, 1]
    assert [fit.score for fit in fits] == scores
