"""The errors that bad input raises."""

from collections.abc import Iterable
from typing import Any


class CALRError(ValueError):
    """Bad input. The message names the cause and the cure."""


class NotSeparableError(CALRError):
    """The rows are not convex-area separable. ``rows`` holds the positions, from 0, of those in the way."""

    def __init__(self, message: str, rows: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.rows = tuple(int(row) for row in rows)
        # For the app's picture: the planes that the solver had found, and its ε.
        self._planes: list[Any] = []
        self._epsilon = 0.0
