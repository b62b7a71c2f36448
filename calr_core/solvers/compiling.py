"""Compiling the general solver: ahead of the first fit, as the app does, or with a word to whoever waits."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache

import numpy as np
from numba.core import event

from calr_core.observations import Observations
from calr_core.solvers import solve
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings


@cache
def compiler() -> threading.Thread:
    """The thread that compiles, started by the first call. It is alive until every kernel is ready."""
    thread = threading.Thread(target=compile_kernels, name="calr-compiler", daemon=True)
    thread.start()
    return thread


def compile_kernels() -> None:
    """Two small fits that between them use every kernel."""
    X = np.random.default_rng(0).normal(size=(80, 2))
    for points in (X, X[:, :1]):
        y = points.sum(axis=1) + 5.0 * (points.sum(axis=1) > 0)
        solve("search", Problem(Observations.of(points, y)), Settings(max_areas=2), Monitor())


def announced(say: Callable[[], None]) -> AbstractContextManager:
    """Within this, ``say`` is called once if a kernel must be compiled, and not for one that loads from disk."""
    return event.install_listener("numba:compile", _FirstCompile(say))


class _FirstCompile(event.Listener):
    def __init__(self, say: Callable[[], None]) -> None:
        self.say_once = cache(say)

    def on_start(self, _: event.Event) -> None:
        self.say_once()

    def on_end(self, _: event.Event) -> None:
        pass
