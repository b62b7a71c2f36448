"""Compiling the kernels on two cores: ahead of the first fit, as the app does, or while a fit needs them.

numba compiles one function at a time in a process. So a helper process works through the list from its far end, and
leaves each kernel in the cache on disk, where this process finds it.
"""

import atexit
import subprocess
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any, cast

from joblib import cpu_count
from numba.core import event

from calr_core.solvers.kernels.signatures import SIGNATURES
from calr_core.workers.process import python_running

KERNELS = {kernel for kernel, _ in SIGNATURES}


@cache
def compiler() -> threading.Thread:
    """The thread that compiles, started by the first call. It is alive until every kernel is ready."""
    thread = threading.Thread(target=compile_kernels, name="calr-compiler", daemon=True)
    thread.start()
    return thread


def is_compiling() -> bool:
    """Whether the thread is at work on kernels that it did not find on the disk."""
    return compiler().is_alive() and _start_the_helper.cache_info().currsize > 0


def compile_kernels() -> None:
    """Compile every kernel, or load it from the disk."""
    with on_two_cores():
        for kernel, signature in SIGNATURES:
            cast(Any, kernel).compile(signature)


def compile_from_the_far_end() -> None:
    """The helper's life."""
    for kernel, signature in reversed(SIGNATURES):
        cast(Any, kernel).compile(signature)


def on_two_cores() -> AbstractContextManager:
    """Within this, the helper starts as soon as a kernel must be compiled."""
    return announced(_start_the_helper)


@cache
def _start_the_helper() -> None:
    # The helper only saves time, so all goes on without it if it cannot start.
    with suppress(OSError):
        if cpu_count() > 1:
            helper = python_running(compile_from_the_far_end, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            atexit.register(helper.wait)
            atexit.register(helper.kill)


def announced(say: Callable[[], None]) -> AbstractContextManager:
    """Within this, ``say`` is called once if a kernel must be compiled, and not for one that loads from disk."""
    return event.install_listener("numba:compile", _FirstCompile(say))


class _FirstCompile(event.Listener):
    def __init__(self, say: Callable[[], None]) -> None:
        self.say_once = cache(say)

    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] in KERNELS:
            self.say_once()

    def on_end(self, _: event.Event) -> None:
        pass
