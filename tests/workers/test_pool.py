import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from calr_core import CALRegressor, CALRError
from calr_core.errors import NotSeparableError
from calr_core.workers.pool import MOST_CELLS, Pool, runner_for
from demo_data.shapes import sample


def process_id(progress):
    print("A library may print.", flush=True)
    return os.getpid()


def until_stopped(progress):
    while True:
        progress(0.5, "Working")
        time.sleep(0.01)


def crash(witness, server, progress):
    with witness.open("a") as runs:
        print(os.getpid(), file=runs)
    if os.getpid() != server:
        os._exit(1)


def run(pool, work, progress=lambda *_: None, patience=600, can_wait=False):
    with pool.in_use(patience, can_wait):
        return runner_for(0)(work, progress)


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def started():
    with closing(Pool(1)) as pool:
        yield pool


@pytest.fixture
def pool(started):
    wait_until(lambda: run(started, process_id) != os.getpid())
    return started


def test_a_workers_fits_and_refusals_are_those_of_this_process(pool):
    rows = sample("islands", 400).table.to_numpy()
    X, y = rows[:, :2], rows[:, 2]
    warm = CALRegressor(warm_start=True, record_steps=True)
    for changes in ({"n_areas": 1}, {"n_areas": 3, "tau": 0.2}):
        with pool.in_use(600):
            warm.set_params(**changes).fit(X, y)
            assert runner_for(MOST_CELLS + 1) is None
        here = CALRegressor(record_steps=True, **changes).fit(X, y)
        assert (warm.model_, warm.notes_, warm.details_) == (here.model_, here.notes_, here.details_)
        assert warm.steps_[-1] == here.steps_[-1]
    with pool.in_use(600):
        assert "time limit" in "".join(CALRegressor(time_limit=1e-6).fit(X, y).notes_)
        with pytest.raises(NotSeparableError) as refusal:
            CALRegressor(solver="cas", epsilon=1e-3).fit(X, np.sin(X).prod(axis=1))
    assert refusal.value._epsilon == 1e-3


def test_pictures_go_first_slow_work_holds_nobody_up_and_it_can_be_stopped(pool):
    worker = run(pool, process_id)
    working, unwanted, order = threading.Event(), threading.Event(), []

    def stop_when_unwanted(share, doing):
        working.set()
        if unwanted.is_set():
            raise CALRError("Stopped")

    def queued(threads, name, can_wait):
        in_line = threading.Event()
        done = threads.submit(run, pool, when_run, lambda *_: in_line.set(), can_wait=can_wait)
        assert in_line.wait(200)
        order.append((name, done))

    with ThreadPoolExecutor(3) as threads:
        slow = threads.submit(run, pool, until_stopped, stop_when_unwanted)
        try:
            assert working.wait(200)
            assert run(pool, process_id, patience=0.05) == os.getpid()
            queued(threads, "folds", can_wait=True)
            queued(threads, "pictures", can_wait=False)
        finally:
            unwanted.set()
        with pytest.raises(CALRError, match="Stopped"):
            slow.result()
    assert [name for name, _ in sorted(order, key=lambda each: each[1].result())] == ["pictures", "folds"]
    assert run(pool, process_id) == worker


def when_run(progress):
    return time.perf_counter()


def test_work_that_kills_its_worker_is_not_run_again_and_another_worker_takes_its_place(pool, tmp_path):
    worker = run(pool, process_id)
    with pytest.raises(CALRError, match="stopped suddenly"):
        run(pool, partial(crash, tmp_path / "runs", os.getpid()))
    assert (tmp_path / "runs").read_text().split() == [str(worker)]
    wait_until(lambda: run(pool, process_id) not in (worker, os.getpid()))


def test_a_worker_that_ended_while_idle_costs_the_next_work_nothing(pool):
    worker = run(pool, process_id)
    os.kill(worker, signal.SIGKILL)
    os.waitid(os.P_PID, worker, os.WEXITED | os.WNOWAIT)
    assert run(pool, process_id) != worker


def test_where_no_worker_can_start_the_work_is_done_here(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such python")
    assert run(Pool(1), process_id) == os.getpid()


def test_a_worker_ends_quietly_with_its_parent():
    """The worker shares the parent's standard error, so this returns only once both have ended."""
    code = "import os; from calr_core.workers.pool import Pool; Pool(1); os._exit(0)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=200).stderr == b""
