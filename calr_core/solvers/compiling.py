"""Compiling the general solver: ahead of the first fit, as the app does, or with a word to whoever waits."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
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
    """A few small fits that between them use every kernel."""
    X = np.random.default_rng(0).normal(size=(80, 2))
    y = X.sum(axis=1) + 5.0 * (X.sum(axis=1) > 0)
    with_a_category = replace(Observations.of(np.c_[X, np.eye(3)[np.arange(80) % 3]], y), categories=((2, 3, 4),))
    for data, settings in (
        (with_a_category, Settings(max_areas=2, edges="boxes")),
        (Observations.of(X, y), Settings(max_areas=2, edges="any")),
        (Observations.of(X, np.sin(3 * X).prod(axis=1)), Settings(max_areas=2, edges="any")),
        (Observations.of(X[:, :1], y), Settings(n_areas=2, tau=1, delta=0)),
    ):
        solve("search", Problem(data), settings, Monitor())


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
