"""One page is drawn at a time. Python runs one thread at a time, so visitors who ran together would all be last."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# In seconds: how long one page, such as one that reads a large file, may hold up the others.
LONGEST_TURN = 1.5

_changed = threading.Condition()
# The threads in the order of their turns. The first has its turn.
_line: deque[threading.Thread] = deque()
_turn_began = 0.0


@contextmanager
def taken() -> Iterator[None]:
    _wait_for_a_turn()
    try:
        yield
    finally:
        _leave(threading.current_thread())


@contextmanager
def given_up() -> Iterator[None]:
    """For a page that only waits. One that is interrupted meanwhile needs no further turn."""
    _leave(threading.current_thread())
    yield
    _wait_for_a_turn()


def give_way() -> None:
    """Go to the back of the line, as a page does once its pictures are drawn."""
    with given_up():
        pass


def _wait_for_a_turn() -> None:
    global _turn_began
    own = threading.current_thread()
    with _changed:
        if not _line:
            _turn_began = time.monotonic()
        _line.append(own)
        while own in _line and _line[0] is not own:
            if time.monotonic() - _turn_began > LONGEST_TURN:
                # That page runs on, beside the next.
                _leave(_line[0])
            else:
                _changed.wait(LONGEST_TURN / 3)


def _leave(thread: threading.Thread) -> None:
    global _turn_began
    with _changed, suppress(ValueError):
        if _line.index(thread) == 0:
            _turn_began = time.monotonic()
        _line.remove(thread)
        _changed.notify_all()
