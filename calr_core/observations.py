"""The rows of a fit, checked and encoded: what the solvers and the analyses are handed."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calr_core.arrays import BLOCK_ROWS, Array, sample_rows, varies
from calr_core.cached import cached_property
from calr_core.copies import originals_of
from calr_core.model.families import GAUSSIAN, Family
from calr_core.model.polyhedron import Polyhedron, first_that_holds, rows_inside
from calr_core.near_ties import with_near_ties_joined


@dataclass(frozen=True, eq=False)
class Observations:
    """``X`` and ``y``, and what else is known of the rows.

    Attributes
    ----------
    weights : positive, or None for equal.
    numbers : each row's number, from 1, in the table that it came from.
    categories : for each category of three levels or more, the positions of its indicators in ``X``.
    groups, time : a code for each row's group, and a rising code for its moment; or None.
    family : the kind of the target.
    weight_unit : what a weight of 1 was before the weights were scaled. For a share or a rate, they count trials.
    fills : the position of each numeric predictor whose gaps were filled, with the value that they were given.
    """

    X: Array
    y: Array
    weights: Array | None
    numbers: Array
    categories: tuple[tuple[int, ...], ...] = ()
    groups: Array | None = None
    time: Array | None = None
    family: Family = GAUSSIAN
    weight_unit: float = 1.0
    fills: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, X: Array, y: Array, weights: Array | None = None, numbers: Array | None = None) -> "Observations":
        """The weights are scaled so that the largest is 1."""
        rows = cls(X, y, None, np.arange(1, len(y) + 1) if numbers is None else numbers)
        return rows if weights is None else rows._with_weights(weights)

    def _with_weights(self, weights: Array) -> "Observations":
        largest = float(weights.max())
        scaled = None if weights.min() == largest else weights / largest
        return replace(self, weights=scaled, weight_unit=self.weight_unit * largest)

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Any) -> "Observations":
        weights, groups, time = (
            None if each is None else each[rows] for each in (self.weights, self.groups, self.time)
        )
        X, y, numbers = self.X[rows], self.y[rows], self.numbers[rows]
        return replace(self, X=X, y=y, weights=weights, numbers=numbers, groups=_if_shared(groups), time=time)

    def without(self, rows: Any) -> "Observations":
        """All rows but those at these positions."""
        return self.take(np.delete(np.arange(len(self)), rows))

    def with_copies_as_weights(self) -> "Observations":
        """Each row once, with the weight of all its copies."""
        totals = np.bincount(self.originals, self.weights, len(self)).astype(float)
        return self.take(self.is_original)._with_weights(totals[self.is_original])

    def with_near_ties_joined(self) -> "Observations":
        return self if self._tied_X is self.X else replace(self, X=self._tied_X)

    @cached_property
    def _tied_X(self) -> Array:
        return with_near_ties_joined(self.X)

    def with_groups_and_time(self, groups: Array | None, time: Array | None) -> "Observations":
        return replace(self, groups=_if_shared(groups), time=time)

    def labels_in(self, regions: Sequence[Polyhedron]) -> Array:
        """As ``assign``. The last regions' rows are remembered, since a fit asks for them several times."""
        inside = self._rows_inside[0]
        if not all(region in inside for region in regions):
            inside = dict(zip(regions, rows_inside(regions, self.X), strict=True))
            self._rows_inside[0] = inside
        return first_that_holds([inside[region] for region in regions], len(self))

    @cached_property
    def _rows_inside(self) -> list[dict[Polyhedron, Array]]:
        """One entry, which is replaced whole, so that threads can share it."""
        return [{}]

    @cached_property
    def fingerprint(self) -> bytes:
        """Of the values and the weights alone."""
        digest = hashlib.sha256(repr(self.X.shape).encode())
        for values in (self.X, self.y, self.weights):
            digest.update(b"" if values is None else np.ascontiguousarray(values).data)
        return digest.digest()

    @cached_property
    def sort_keys(self) -> Array:
        """A number for each row, by which samples, folds and the test's draws are dealt.

        It is the same whatever the order of the rows or of the columns, their units, and which answer is the "yes".
        It is also continuous in the values, so that a tiny change of them leaves nearly all rows in their order.
        """
        target = self.y - self.y.mean()
        target /= target.std() or 1.0
        centre = self.X.mean(axis=0)
        blocks = [slice(start, start + BLOCK_ROWS) for start in range(0, len(self), BLOCK_ROWS)]
        variances = sum(np.square(self.X[block] - centre).sum(axis=0) for block in blocks) / len(self)
        variances = np.where(varies(self.X), variances, np.inf)
        slopes = sum(target[block] @ (self.X[block] - centre) for block in blocks) / len(self) / variances

        # Each part tells apart rows that the others cannot. With irrational weights, their sums seldom coincide.
        keys = np.empty(len(self))
        for block in blocks:
            centred = self.X[block] - centre
            keys[block] = np.abs(np.pi * target[block] + centred @ slopes) + np.square(centred) @ (1 / variances) / np.e
        if self.weights is not None:
            keys += np.sqrt(2) * self.weights
        if self.time is not None:
            keys += np.sqrt(3) * self.time / (self.time.max() + 1)
        if self.groups is not None:
            keys += np.sqrt(5) * (np.bincount(self.groups, keys) / np.bincount(self.groups).clip(min=1))[self.groups]
        return keys

    def sample(self, most: int, rng: np.random.Generator) -> Array:
        """The positions of at most so many rows, in a shuffled order that follows from their values alone."""
        rows = self._in_order[sample_rows(len(self), most, rng)]
        # Shuffling leaves a predictor's tied values in no order that the target could be correlated with.
        return np.random.default_rng(0).permutation(rows)

    @cached_property
    def _in_order(self) -> Array:
        return np.argsort(self.sort_keys)

    @cached_property
    def originals(self) -> Array:
        """For each row, the position of the first row that it is a copy of, or its own."""
        # Rows with different weights, trials or exposures are different observations.
        return originals_of(self._tied_X, self.y, self.weights)

    @cached_property
    def is_original(self) -> Array:
        """Marks the rows that are no copy of an earlier one."""
        return self.originals == np.arange(len(self))


def _if_shared(groups: Array | None) -> Array | None:
    """A level for each group says nothing if there is one group, or if each row is a group by itself."""
    return groups if groups is not None and 1 < len(np.unique(groups)) < len(groups) else None
