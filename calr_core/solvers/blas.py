"""One BLAS thread while any fit runs, since threads slow the solvers' small products down."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
# For each running fit, the limit that the earliest of them set, or None if it found one thread already.
_limits: list[Any] = []


@cache
def _blas(per_thread: bool) -> ThreadpoolController:
    """MKL and the libraries built on OpenMP keep a limit for each thread. The others have one for the process."""
    libraries = ThreadpoolController().select(user_api="blas")
    paths = [each["filepath"] for each in libraries.info() if is_per_thread(each) == per_thread]
    return libraries.select(filepath=paths)


def is_per_thread(library: dict[str, Any]) -> bool:
    return library["internal_api"] == "mkl" or library.get("threading_layer") == "openmp"


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _for_the_process(), _blas(per_thread=True).limit(limits=1):
        yield


@contextmanager
def _for_the_process() -> Iterator[None]:
    """Of overlapping fits, the first sets the limit and the last lifts it."""
    with _lock:
        if _limits:
            _limits.append(_limits[0])
        elif all(library.num_threads == 1 for library in _blas(per_thread=False).lib_controllers):
            _limits.append(None)
        else:
            _in_a_passing_thread(lambda: _limits.append(_blas(per_thread=False).limit(limits=1)))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if limit is not None and not _limits:
                _in_a_passing_thread(limit.restore_original_limits)


def _in_a_passing_thread(job: Callable[[], None]) -> None:
    """threadpoolctl lets only the thread that set a limit change it, for as long as that thread lives."""
    thread = threading.Thread(target=job)
    thread.start()
    thread.join()
