"""Slow work: it shows progress, can be stopped, gives way to a later change, and is remembered."""

import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from calr_core.errors import CALRError
from calr_core.solvers.compiling import compiler
from calr_core.solvers.monitor import Progress
from pages.shared import state

T = TypeVar("T")
REPORT_SECONDS = 0.1


def slow(name: str, key: Hashable, job: Callable[[Progress], T], size: int = 4, place: str = "") -> T | None:
    """The job's result, or None if the visitor stopped it. A CALRError is remembered like a result.

    ``place`` tells apart two calls for the same job on one page.
    """
    state.publish()
    stopped, slot = state.cache("stopped"), st.empty()
    if stopped.get(name) == key:
        slot.button(
            "Stopped. Go on",
            key=f"resume-{name}{place}",
            icon=":material/play_arrow:",
            on_click=stopped.pop,
            args=(name, None),
        )
        return None
    stopped.pop(name, None)
    bar, reported = None, -REPORT_SECONDS

    def report(share: float, doing: str) -> None:
        # Streamlit interrupts a run only where it draws, so each report is also the chance to give way.
        nonlocal bar, reported
        if time.monotonic() - reported >= REPORT_SECONDS:
            if bar is None:
                row = slot.container(key=f"working-{name}{place}", horizontal=True, vertical_alignment="center")
                bar = row.empty()
                row.button("Stop", key=f"stop-{name}{place}", on_click=stopped.__setitem__, args=(name, key))
            bar.progress(min(share, 1.0), doing)
            reported = time.monotonic()

    def attempt() -> Any:
        try:
            while compiler().is_alive():
                report(0, "Compiling the solver. Only the first start takes long.")
                compiler().join(REPORT_SECONDS)
            return job(report)
        except CALRError as error:
            return CALRError(str(error))

    result = state.remembered(name, key, attempt, size)
    if bar is not None:
        slot.empty()
    if isinstance(result, CALRError):
        raise CALRError(str(result))
    return result
