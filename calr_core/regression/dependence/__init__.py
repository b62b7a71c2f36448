"""Noise that rows share can pass for an area. Each kind of such dependence repeats the test, allowing for itself.

No one method serves for all kinds: a block bootstrap in their place failed. So they share only this interface.
None of them changes an estimate.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from calr_core.regression.fit import Regression


class Nested(NamedTuple):
    """Two regressions of the same rows, of which the larger has more areas or edges.

    Attributes
    ----------
    log_choices : the logarithm of about how many models the larger was chosen from.
    places : how many separate places for an edge those choices count, or 0 if the edge was given.
    may_jump : False if the planes must meet.
    """

    smaller: Regression
    larger: Regression
    log_choices: float
    places: int = 0
    may_jump: bool = True


class Dependence(Protocol):
    def p_value(self, models: Nested) -> float | None:
        """That of the larger model against the smaller, or None if the residuals show no dependence of this kind."""


def p_allowing_for(dependences: Iterable[Dependence], models: Nested) -> float:
    """The p-value under the first kind that the residuals show, or 0 if they show none."""
    p_values = (dependence.p_value(models) for dependence in dependences)
    return next((p for p in p_values if p is not None), 0.0)
