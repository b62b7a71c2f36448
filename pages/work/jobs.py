"""Work that outlives a page's run. It is never started twice, and goes on for as long as some visitor wants it."""

import copy
import threading
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any
from weakref import WeakSet

from calr_core.errors import CALRError
from calr_core.solvers.monitor import Progress
from calr_core.workers.compiling import compile_kernels, compiler
from calr_core.workers.pool import Pool, fits_at_once
from pages.visitor.caches import Cache

KEPT = 8
# In seconds: how long pictures, and work that can wait, stay behind fits that hold all the workers.
PATIENCE = {False: 1.0, True: 10.0}

_running: dict[Hashable, "Job"] = {}
_lock = threading.Lock()


class Claim:
    """A visitor's wish for a job's result. To withdraw it, let go of it."""

    def __init__(self, job: "Job") -> None:
        self.job = job
        job.claims.add(self)


class _Unwanted(BaseException):
    pass


class Job:
    """Once it is ``over``, it has a ``result`` or an ``error``, unless it was stopped."""

    def __init__(self) -> None:
        self.progress = (0.0, "Waiting")
        self.claims: WeakSet[Claim] = WeakSet()
        self.over = threading.Event()
        self.was_stopped = False
        self.result: Any = None
        self.error: Exception | None = None

    def report(self, share: float, doing: str) -> None:
        if not self.claims:
            raise _Unwanted
        self.progress = share, doing


def claim(results: Cache, key: Hashable, work: Callable[[Progress], Any], can_wait: bool) -> Claim:
    """Start the work, or join whoever has. Its result, or its CALRError, is kept in ``results``.

    The work runs in a thread of its own, and so can use nothing of Streamlit's.
    """
    name = id(results), key

    def run(job: Job) -> None:
        try:
            job.result = results[key] if key in results else _outcome(work, job, can_wait)
            if job.claims:
                results.keep(key, job.result, KEPT)
        except _Unwanted:
            job.was_stopped = True
        except Exception as error:
            job.error = error
        finally:
            with _lock:
                del _running[name]
            job.over.set()

    with _lock:
        if name in _running:
            return Claim(_running[name])
        own = Claim(_running.setdefault(name, Job()))
    threading.Thread(target=run, args=(own.job,), name="calr-job", daemon=True).start()
    return own


def _outcome(work: Callable[[Progress], Any], job: Job, can_wait: bool) -> Any:
    while compiler().is_alive():
        job.report(0, "Compiling the solver. Only the first start takes long.")
        compiler().join(0.2)
    with _lock:
        pool = _pool()
    try:
        with pool.in_use(PATIENCE[can_wait], can_wait):
            return work(job.report)
    except CALRError as error:
        # A copy has no traceback, which would keep the work's rows in memory.
        return copy.copy(error)


@cache
def _pool() -> Pool:
    """The workers start once the kernels are compiled, and so only have to load them."""
    return Pool(fits_at_once(), compile_kernels)
