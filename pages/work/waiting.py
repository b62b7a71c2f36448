"""Slow work: it shows progress, can be stopped, gives way to a later change, and is remembered."""

import copy
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from calr_core.errors import CALRError
from calr_core.solvers.compiling import compiler
from calr_core.solvers.monitor import Progress
from pages.visitor import caches
from pages.work import turns

T = TypeVar("T")
REPORT_SECONDS = 0.25
KEPT = 8


@dataclass
class _Job:
    """Work that some visitor is doing, which others who want the same wait for."""

    progress: tuple[float, str] = (0.0, "Waiting")
    over: threading.Event = field(default_factory=threading.Event)


_jobs: dict[Hashable, _Job] = {}


def slow(
    name: str,
    key: Hashable,
    work: Callable[[Progress], T],
    shared: bool = False,
    can_wait: bool = False,
    place: str = "",
) -> T | None:
    """The work's result, or None if the visitor stopped it. A CALRError is remembered like a result.

    Work that ``can_wait`` goes after everyone's pictures. ``place`` tells apart two calls for it on one page.
    """
    stopped = caches.cache("stopped")
    slot = st.empty()
    results = caches.cache(name, shared)
    if stopped.get(name) == key and key not in results:
        resume: dict[str, Any] = {"on_click": stopped.pop, "args": (name, None), "icon": ":material/play_arrow:"}
        slot.button("Stopped. Go on", key=f"resume-{name}{place}", **resume)
        return None
    stopped.pop(name, None)
    bar = None
    reported = time.monotonic()
    own = _Job()

    def show(share: float, doing: str) -> None:
        # Streamlit interrupts a run only where it draws, so each report is also the chance to be stopped.
        nonlocal bar, reported
        if time.monotonic() - reported >= REPORT_SECONDS:
            if bar is None:
                row = slot.container(key=f"working-{name}{place}", horizontal=True, vertical_alignment="center")
                bar = row.empty()
                row.button("Stop", key=f"stop-{name}{place}", on_click=stopped.__setitem__, args=(name, key))
            bar.progress(min(share, 1.0), doing)
            reported = time.monotonic()

    def report(share: float, doing: str) -> None:
        own.progress = share, doing
        turns.give_way()
        show(share, doing)

    def attempt() -> Any:
        while compiler().is_alive():
            show(0, "Compiling the solver. Only the first start takes long.")
            turns.give_way(own.over, REPORT_SECONDS / 2)
        with turns.behind_pictures(can_wait), _only_one(own, (id(results), key), while_waiting=show):
            return caches.remembered(name, key, lambda: _outcome(work, report), KEPT, shared)

    result = caches.remembered(name, key, attempt, KEPT, shared)
    if bar is not None:
        slot.empty()
    if isinstance(result, CALRError):
        raise copy.copy(result)
    return result


def in_turn(results: dict[Hashable, Any], key: Hashable, work: Callable[[Progress], T]) -> T:
    """For work outside a page's run, as for a download. It queues like any other, and shares the page's ``results``."""
    own = _Job()

    def report(share: float, doing: str) -> None:
        own.progress = share, doing
        turns.give_way()

    with turns.taken(), turns.behind_pictures(), _only_one(own, (id(results), key)):
        if key not in results:
            results[key] = work(report)
        return results[key]


@contextmanager
def _only_one(own: _Job, key: Hashable, while_waiting: Progress | None = None) -> Iterator[None]:
    """Wait until nobody else is doing this work, and then hold it. ``while_waiting`` hears of the other's progress."""
    while True:
        holder = _jobs.setdefault(key, own)
        if holder is own:
            break
        turns.give_way(holder.over, 2 * REPORT_SECONDS)
        if while_waiting is not None:
            while_waiting(*holder.progress)
    try:
        yield
    finally:
        _jobs.pop(key).over.set()


def _outcome(work: Callable[[Progress], T], report: Progress) -> T | CALRError:
    try:
        return work(report)
    except CALRError as error:
        # A copy has no traceback, which would keep the work's rows in memory.
        return copy.copy(error)
