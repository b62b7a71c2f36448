"""Processes that fit side by side. Python runs one thread at a time, so threads alone gain little.

A worker reads pickled work from its standard input, and writes its progress and its result to its standard output.
It ends when that input does, so none outlives its parent. multiprocessing would run the parent's main script again in
each, and joblib's pool can neither report progress nor stop one task.
"""

import gc
import itertools
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import IO, Any, TypeVar, cast

from joblib import cpu_count

from calr_core.errors import CALRError
from calr_core.solvers.monitor import Progress

T = TypeVar("T")
Work = Callable[[Progress], T]
Runner = Callable[[Work[Any], Progress], Any]

# Each worker takes about 200 MB.
MOST_WORKERS = 4
# A larger table stays where it is, since sending it would take longer than waiting, and double its memory.
MOST_CELLS = 3_000_000
# Of a table that is larger still, there is room for only one fit at a time.
MOST_CELLS_AT_ONCE = 20_000_000
# So often a worker reports, and can be stopped.
REPORT_SECONDS = 0.2
# A busy parent reads a pipe only now and then, so each time it should get much.
PIPE_BYTES = 2**20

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
        self._started: list[_Worker] = []
        self._ready: set[_Worker] = set()
        self._idle: list[_Worker] = []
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
        def once_ready(worker: _Worker) -> None:
            with suppress(_Gone):
                worker.run(partial(_warmed_up, self._warm_up), lambda *_: None)
                with self._changed:
                    self._ready.add(worker)
                    self._idle.append(worker)
                    self._changed.notify_all()

        # Where no process can be started, all work is done here.
        with suppress(OSError):
            self._started.append(_Worker())
            threading.Thread(target=once_ready, args=(self._started[-1],), daemon=True).start()

    def _run(self, work: Work[T], progress: Progress, patience: float, can_wait: bool) -> T:
        worker = self._next_free(progress, patience, can_wait)
        if worker is not None:
            try:
                return worker.run(work, progress)
            except _Gone:
                self._ready.discard(worker)
                worker.end()
                if worker in self._started:
                    self._start_one()
            finally:
                with self._changed:
                    self._idle += [worker] if worker in self._ready else []
                    self._changed.notify_all()
        token = _runner.set(None)
        try:
            return work(progress)
        finally:
            _runner.reset(token)

    def _next_free(self, progress: Progress, patience: float, can_wait: bool) -> "_Worker | None":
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


class _Gone(Exception):
    """The process at the other end has ended."""


class _Stopped(BaseException):
    """Whoever asked for the work no longer wants it."""


class _Worker:
    def __init__(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        # The parent handles Ctrl+C, and may get it while the worker is still importing.
        ignoring = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
        command = [sys.executable, "-P", "-c", f"{ignoring}; from {__name__} import serve; serve()"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, pipesize=PIPE_BYTES
        )
        self._orders = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def run(self, work: Work[T], progress: Progress) -> T:
        """An exception that ``progress`` raises stops the work, as it would in this process."""
        _send(self._orders, work)
        stop: BaseException | None = None
        kind, content = _received(self._answers)
        while kind == "progress":
            try:
                progress(*content)
            except BaseException as raised:
                stop = raised
            _send(self._orders, stop is None)
            kind, content = _received(self._answers)
        if stop is not None or kind == "error":
            raise stop or content
        return content

    def end(self) -> None:
        self._process.kill()
        self._process.wait()


def serve() -> None:
    """A worker's life."""
    orders = sys.stdin.buffer
    # Whatever a library prints must not mix with the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if hasattr(os, "nice"):
        # The page and the browser go first.
        os.nice(5)
    reported = 0.0

    def progress(share: float, doing: str) -> None:
        nonlocal reported
        if time.monotonic() - reported >= REPORT_SECONDS:
            _send(answers, ("progress", (share, doing)))
            if not _received(orders):
                raise _Stopped
            reported = time.monotonic()

    def outcome(work: Work[Any]) -> tuple[str, Any]:
        try:
            return "result", work(progress)
        except (Exception, _Stopped) as error:
            if not isinstance(error, CALRError | _Stopped):
                # A pickled error loses its traceback.
                error.add_note(traceback.format_exc())
            return "error", error

    with suppress(_Gone):
        while True:
            _send(answers, outcome(_received(orders)))
    # Nothing is left to save, and Python would complain that it cannot flush to a parent that has gone.
    os._exit(0)


def _warmed_up(warm_up: Callable[[], None] | None, _: Progress) -> None:
    if warm_up is not None:
        warm_up()
    # The libraries hold a million objects, which the garbage collector would walk again and again.
    gc.freeze()


def _send(stream: IO[bytes], message: Any) -> None:
    packed = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    try:
        stream.write(packed)
        stream.flush()
    except OSError as error:
        raise _Gone from error


def _received(stream: IO[bytes]) -> Any:
    try:
        return pickle.load(stream)
    except (EOFError, OSError, pickle.UnpicklingError) as error:
        raise _Gone from error
