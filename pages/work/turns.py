"""Whose turn it is to compute. Python runs one thread at a time, so visitors who ran together would all be last."""

import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

# In seconds: how long a run keeps its place in line; when it counts as long, and waits among the folds; and how long
# one that cannot give way, such as the reading of a large file, may hold up the others.
SLICE = 3.0
LONG = 10.0
SILENT = 1.5
_arrivals = itertools.count()


@dataclass(eq=False)
class _Run:
    can_wait: bool = False
    used: float = 0.0
    since: float = 0.0
    arrival: int = field(default_factory=lambda: next(_arrivals))

    @property
    def place(self) -> tuple[bool, float, int]:
        return self.can_wait or self.used > LONG, self.used // SLICE, self.arrival


_changed = threading.Condition()
_own = threading.local()
_waiting: set[_Run] = set()
_running: set[_Run] = set()


@contextmanager
def taken() -> Iterator[None]:
    """Run the block in turn. Pictures go before anyone's folds, and otherwise the first to come is the first served."""
    _own.run = run = _Run()
    give_way()
    try:
        yield
    finally:
        with _changed:
            _running.discard(run)
            _changed.notify_all()


@contextmanager
def behind_pictures(can_wait: bool = True) -> Iterator[None]:
    _own.run.can_wait = can_wait
    try:
        give_way()
        yield
    finally:
        _own.run.can_wait = False


def give_way(until: threading.Event | None = None, seconds: float = 0.0) -> None:
    """Let whoever is ahead go first. With ``until``, first stand aside for that, or for so many seconds."""
    run = _own.run
    with _changed:
        if run in _running:
            run.used += time.monotonic() - run.since
            _running.remove(run)
        if until is not None:
            _changed.notify_all()
    if until is not None:
        until.wait(seconds)
    with _changed:
        _waiting.add(run)
        if min(_waiting, key=lambda other: other.place) is not run:
            _changed.notify_all()
        while _is_taken() or min(_waiting, key=lambda other: other.place) is not run:
            _changed.wait(SILENT / 3)
        _waiting.remove(run)
        _running.add(run)
        run.since = time.monotonic()


def _is_taken() -> bool:
    return any(time.monotonic() - run.since < SILENT for run in _running)
