"""A solver's link to its caller: progress, cancelling, the time limit and the recorded steps."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from calr_core.model import LinearFunction, Polyhedron

Progress = Callable[[float, str], None]


class Monitor:
    """``progress`` gets the share done and a phrase; an exception that it raises cancels the fit.

    ``memo`` is where a solver may leave work for the next fit of the same rows with another M.
    """

    def __init__(
        self,
        progress: Progress | None = None,
        time_limit: float | None = None,
        record: bool = False,
        memo: dict[str, Any] | None = None,
    ) -> None:
        self.recording = record
        self.steps: list[dict[str, Any]] = []
        self.memo = {} if memo is None else memo
        self.keeps_memo = memo is not None
        self.timed_out = False
        self._progress = progress
        self._deadline = time.monotonic() + (np.inf if time_limit is None else time_limit)
        self._share = 0.0

    def report(self, share: float, doing: str) -> None:
        self._share = min(1.0, max(self._share, share))
        if self._progress is not None:
            self._progress(self._share, doing)

    def advance(self, part: float, doing: str) -> None:
        """Report a step that takes this part of what is left, for work whose length is not known ahead."""
        self.report(self._share + part * (0.9 - self._share), doing)

    def quiet(self) -> "Monitor":
        """For a solver within a solver: the same deadline and the same chance to cancel, but no steps or share."""
        return Monitor(lambda _, doing: self.report(0, doing), self.seconds_left())

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def out_of_time(self) -> bool:
        self.timed_out = self.timed_out or self.seconds_left() <= 0
        return self.timed_out

    def record(self, step: str, **facts: Any) -> None:
        """Keep one step as plain data that JSON can hold."""
        if self.recording:
            self.steps.append({"step": step} | {name: _plain(value) for name, value in facts.items()})


def part_of(progress: Progress | None, done: int, parts: int, doing: str) -> Progress | None:
    """The progress of one of several equal parts of a job."""
    return progress and (lambda share, _: progress((done + share) / parts, doing))


def _plain(value: Any) -> Any:
    if isinstance(value, LinearFunction):
        return {"intercept": value.intercept, "coef": value.coef.tolist()}
    if isinstance(value, Polyhedron):
        return {"A": value.A.tolist(), "b": value.b.tolist()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
