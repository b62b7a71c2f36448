"""A change as a few terms of a regression, each of which holds on one side of some edges."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array, with_ones


class Cut(NamedTuple):
    """Where a weighted sum of predictors passes a ``place``, on the model's scale.

    Attributes
    ----------
    weights : pairs of a predictor's position and its weight. The first leads, and has the weight 1.
    is_closed : whether a row that lies at the very place counts as above it.
    parts_levels : whether it lies between the levels of a category, or between the only two values of a number.
    is_known : whether the user gave it, so that it was not sought.
    """

    weights: tuple[tuple[int, float], ...]
    place: float
    is_closed: bool = False
    parts_levels: bool = False
    is_known: bool = False

    @classmethod
    def on(cls, predictor: int, place: float = 0.0) -> "Cut":
        return cls(((predictor, 1.0),), place)

    @property
    def lead(self) -> int:
        return self.weights[0][0]

    @property
    def predictors(self) -> list[int]:
        return [j for j, _ in self.weights]

    @property
    def is_upright(self) -> bool:
        """Whether it is a threshold on one number."""
        return len(self.weights) == 1 and not self.parts_levels

    def distances(self, X: Array) -> Array:
        return np.subtract(sum(weight * X[:, j] for j, weight in self.weights), self.place)


class Side(NamedTuple):
    """One side of a cut."""

    cut: Cut
    is_above: bool = True

    def holds(self, X: Array) -> Array:
        distances = self.cut.distances(X)
        return (distances >= 0 if self.cut.is_closed else distances > 0) == self.is_above


class Term(NamedTuple):
    """On the rows that lie on all the sides ``where``: 1, or else the distance from the cut ``along``. Elsewhere 0.

    A term of the plane has no sides.
    """

    where: tuple[Side, ...]
    along: Cut | None = None

    @classmethod
    def of_the_plane(cls, predictor: int) -> "Term":
        return cls((), Cut.on(predictor))

    @property
    def kind(self) -> str:
        if self.along is None:
            return "step"
        return "bend" if self.along in (side.cut for side in self.where) else "slope"

    @property
    def cut(self) -> Cut:
        """The edge that it is told by. For a box that is its first threshold, if it has one."""
        if self.kind == "bend":
            assert self.along is not None
            return self.along
        return min((side.cut for side in self.where), key=lambda cut: (cut.parts_levels, not cut.is_upright))

    @property
    def predictors(self) -> list[int]:
        """Those whose slope it changes."""
        return [] if self.along is None else self.along.predictors

    def values(self, X: Array) -> Array:
        inside = are_inside(self.where, X)
        return inside * 1.0 if self.along is None else inside * self.along.distances(X)


class Change(NamedTuple):
    """What one sentence tells: pieces along one number, or one region.

    Attributes
    ----------
    told : one term for each edge of the pieces, in their order; or the one term of the region.
    others : what else differs at those edges. These terms keep the told ones from standing in for them.
    """

    told: tuple[Term, ...]
    others: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.told + self.others

    @property
    def is_along_a_number(self) -> bool:
        first = self.told[0]
        return len(first.where) == 1 and first.cut.is_upright and first.kind != "slope"

    def only(self, told: Iterable[Term]) -> "Change":
        """With some of its edges."""
        told = tuple(term for term in self.told if term in set(told))
        places = {term.where for term in told}
        return Change(told, tuple(term for term in self.others if term.where in places))


def are_inside(sides: Iterable[Side], X: Array) -> Array:
    inside = np.ones(len(X), dtype=bool)
    for side in sides:
        inside &= side.holds(X)
    return inside


def values_of(terms: Sequence[Term], X: Array) -> Array:
    """Shape (rows, terms)."""
    values = np.empty((len(X), len(terms)), order="F")
    for k, term in enumerate(terms):
        values[:, k] = term.values(X)
    return values


def design_of(terms: Sequence[Term], X: Array) -> Array:
    """An intercept and the terms, each of which is standardised."""
    values = values_of(terms, X)
    return with_ones((values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0))


def terms_of(changes: Iterable[Change]) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(term for change in changes for term in change.terms))
