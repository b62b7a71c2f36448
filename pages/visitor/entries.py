"""What a visitor has entered, and the app has yet to act on.

Streamlit stops a run wherever it next touches the session's state, once a newer request has come. A callback that did
its work at once could so be cut short, and its entry lost. Our callbacks only join a queue, which any run empties.
"""

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st


class _Queue(deque[Callable[[], Any]]):
    def __init__(self) -> None:
        super().__init__()
        self.lock = threading.RLock()


def queued(act: Callable[..., Any], *args: Any) -> Callable[[], None]:
    """A widget's callback that has ``act`` called when the next run begins."""
    return partial(_queue().append, partial(act, *args))


def take() -> None:
    """Act on the entries in their order. One that a stop interrupts stays first in line."""
    queue = _queue()
    with queue.lock:
        while queue:
            try:
                queue[0]()
            except Exception:
                queue.popleft()
                raise
            queue.popleft()


def _queue() -> _Queue:
    return st.session_state.setdefault("entries", _Queue())
