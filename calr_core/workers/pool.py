"""Processes that fit side by side. Python runs one thread at a time, so threads alone gain little.

No library does this job. multiprocessing and the pools built on it, such as Pebble, run the parent's main script again
in each worker, and stop a task only by killing its process, which then takes seconds to start again. loky does not
run that script, but can neither report a task's progress, nor stop it, nor let one task go before another.
"""

import gc
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from joblib import cpu_count

from calr_core.errors import CALRError
from calr_core.solvers.monitor import Progress
from calr_core.workers.process import REPORT_SECONDS, Gone, Work, Worker

T = TypeVar("T")
Runner = Callable[[Work[Any], Progress], Any]

# Each worker takes about 200 MB.
MOST_WORKERS = 4
# A larger table stays where it is, since sending it would take longer than waiting, and double its memory.
MOST_CELLS = 3_000_000
# Of a table that is larger still, there is room for only one fit at a time.
MOST_CELLS_AT_ONCE = 20_000_000
KILLED = "The fit stopped suddenly, perhaps for want of memory. Try fewer rows or fewer predictors."

_runner: ContextVar[Runner | None] = ContextVar("runner", default=None)


def runner_for(cells: int) -> Runner | None:
    """What runs work on a table of this size in a worker; or None, where no pool is in use."""
    return _runner.get() if cells <= MOST_CELLS else None


def fits_at_once(cells: int = 0) -> int:
    """For a table of this size. One too large to send is fitted in threads, whose long sums run side by side."""
    return min(cpu_count(), MOST_WORKERS) if cells <= MOST_CELLS_AT_ONCE else 1


class Pool:
    """Workers, of which each first runs ``warm_up``. Until one is ready, work is done by whoever asks for it."""

    def __init__(self, count: int, warm_up: Callable[[], None] | None = None) -> None:
        self._warm_up = warm_up
        self._changed = threading.Condition()
        self._started: list[Worker] = []
        self._ready: set[Worker] = set()
        self._idle: list[Worker] = []
        self._line: list[tuple[bool, int]] = []
        self._arrivals = itertools.count()
        self._line_moved = 0.0
        for _ in range(count):
            self._start_one()

    @contextmanager
    def in_use(self, patience: float, can_wait: bool = False) -> Iterator[None]:
        """Within this, solvers run in the workers. Work that ``can_wait`` goes after all other work.

        If the line has stood still for ``patience`` seconds, whoever is first in it does their own work.
        """
        token = _runner.set(partial(self._run, patience=patience, can_wait=can_wait))
        try:
            yield
        finally:
            _runner.reset(token)

    def close(self) -> None:
        workers, self._started = self._started, []
        for worker in workers:
            worker.end()

    def _start_one(self) -> None:
        def once_ready(worker: Worker) -> None:
            with suppress(Gone):
                worker.run(partial(_warmed_up, self._warm_up), lambda *_: None)
                with self._changed:
                    self._ready.add(worker)
                    self._idle.append(worker)
                    self._changed.notify_all()

        # Where no process can be started, all work is done here.
        with suppress(OSError):
            self._started.append(Worker())
            threading.Thread(target=once_ready, args=(self._started[-1],), daemon=True).start()

    def _run(self, work: Work[T], progress: Progress, patience: float, can_wait: bool) -> T:
        while (worker := self._next_free(progress, patience, can_wait)) is not None:
            try:
                # One that ended while it was idle is no fault of this work.
                if not worker.has_ended():
                    return worker.run(work, progress)
                self._replace(worker)
            except Gone:
                self._replace(worker)
                # To do the same work here could end the whole server.
                raise CALRError(KILLED) from None
            finally:
                with self._changed:
                    self._idle += [worker] if worker in self._ready else []
                    self._changed.notify_all()
        token = _runner.set(None)
        try:
            return work(progress)
        finally:
            _runner.reset(token)

    def _replace(self, worker: Worker) -> None:
        self._ready.discard(worker)
        worker.end()
        if worker in self._started:
            self._start_one()

    def _next_free(self, progress: Progress, patience: float, can_wait: bool) -> Worker | None:
        """Wait in line for a worker. None means that the work is to be done here."""
        place = can_wait, next(self._arrivals)
        joined = time.monotonic()
        with self._changed:
            self._line.append(place)
            try:
                while self._ready:
                    has_stood_still = time.monotonic() - max(joined, self._line_moved) >= patience
                    if place == min(self._line) and (self._idle or has_stood_still):
                        self._line_moved = time.monotonic()
                        return self._idle.pop() if self._idle else None
                    # This is the waiting work's chance to be stopped.
                    progress(0, "Waiting for a free core")
                    self._changed.wait(2 * REPORT_SECONDS)
                return None
            finally:
                self._line.remove(place)
                self._changed.notify_all()


def _warmed_up(warm_up: Callable[[], None] | None, _: Progress) -> None:
    if warm_up is not None:
        warm_up()
    # The libraries hold a million objects, which the garbage collector would walk again and again.
    gc.freeze()
