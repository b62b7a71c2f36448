"""One page is drawn at a time. Python runs one thread at a time, so visitors who ran together would all be last."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# In seconds: how long one page, such as one that reads a large file, may hold up the others.
LONGEST_TURN = 1.5

_turn = threading.Lock()
_own = threading.local()
_began = 0.0


@contextmanager
def taken() -> Iterator[None]:
    _take()
    try:
        yield
    finally:
        _give_up()


@contextmanager
def given_up() -> Iterator[None]:
    """For a page that only waits. One that is interrupted meanwhile needs no further turn."""
    _give_up()
    yield
    _take()


def _take() -> None:
    global _began
    while not _turn.acquire(timeout=LONGEST_TURN):
        if time.monotonic() - _began > LONGEST_TURN:
            return
    _own.has_the_turn = True
    _began = time.monotonic()


def _give_up() -> None:
    if getattr(_own, "has_the_turn", False):
        _own.has_the_turn = False
        _turn.release()
