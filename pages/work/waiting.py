"""What a visitor sees of slow work: its progress, and a button that stops it."""

import copy
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from calr_core.errors import CALRError
from calr_core.solvers.monitor import Progress
from pages.visitor import caches
from pages.visitor.caches import Cache
from pages.visitor.entries import queued
from pages.work import jobs, turns
from pages.work.jobs import Job

T = TypeVar("T")
REPORT_SECONDS = 0.25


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
    slot = st.empty()
    bar = None
    results = caches.cache(name, shared)
    result = results.recall(key)
    while result is caches.MISSING:
        job = begin(name, key, work, shared, can_wait, place)
        if job is None:
            resume: dict[str, Any] = {"on_click": queued(caches.cache("stopped").pop, name, None)}
            slot.button("Stopped. Go on", key=f"resume-{name}{place}", icon=":material/play_arrow:", **resume)
            return None
        with turns.given_up():
            # Streamlit interrupts a run only where it draws, so each report is also the chance to be interrupted.
            while not job.over.wait(REPORT_SECONDS):
                if bar is None:
                    row = slot.container(key=f"working-{name}{place}", horizontal=True, vertical_alignment="center")
                    bar = row.empty()
                    row.button("Stop", key=f"stop-{name}{place}", on_click=queued(_stop, name, key, place))
                share, doing = job.progress
                bar.progress(min(share, 1.0), doing)
        result = _result_of(job)
    if bar is not None:
        slot.empty()
    caches.cache("claims").pop((name, place), None)
    return _unless_an_error(result)


def begin(
    name: str, key: Hashable, work: Callable[[Progress], Any], shared: bool, can_wait: bool, place: str = ""
) -> Job | None:
    """Start the work without waiting for it, unless the visitor stopped it. It replaces their earlier work so named."""
    if was_stopped(name, key):
        return None
    caches.cache("stopped").pop(name, None)
    claim = caches.cache("claims")[name, place] = jobs.claim(caches.cache(name, shared), key, work, can_wait)
    return claim.job


def was_stopped(name: str, key: Hashable) -> bool:
    return caches.cache("stopped").get(name) == key


def withdraw_all() -> None:
    """The visitor has moved on. Their work stops, unless another visitor wants it too."""
    caches.cache("claims").clear()


def outside_a_page(results: Cache, key: Hashable, work: Callable[[Progress], T]) -> T:
    """For a download, which has no place to show progress in."""
    result = results.recall(key)
    while result is caches.MISSING:
        claim = jobs.claim(results, key, work, can_wait=True)
        claim.job.over.wait()
        result = _result_of(claim.job)
    return _unless_an_error(result)


def _stop(name: str, key: Hashable, place: str) -> None:
    caches.cache("stopped")[name] = key
    caches.cache("claims").pop((name, place), None)


def _result_of(job: Job) -> Any:
    """A job that was stopped just as this visitor joined it has none."""
    if job.error is not None:
        raise job.error
    return caches.MISSING if job.was_stopped else job.result


def _unless_an_error(result: Any) -> Any:
    if isinstance(result, CALRError):
        raise copy.copy(result)
    return result
