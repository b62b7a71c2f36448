"""The rows of a fit, checked and encoded: what the solvers and the analyses are handed."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pandas.util import hash_array

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.model.families import GAUSSIAN, Family
from calr_core.model.polyhedron import Polyhedron, first_that_holds, rows_inside

# Identical rows are copies once there are this many times as many pairs of them as chance would give.
BEYOND_CHANCE = 2
# They are copies too if so many pairs should differ by chance and none does, in so many places or more.
TELLING_PAIRS = 10
TELLING_PLACES = 30
# So many rows are hashed at a time, which the processor's cache can hold.
HASHED_ROWS = 2048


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

    def with_copies_as_weights(self) -> "Observations":
        """Each row once, with the weight of all its copies. That gives the same least-squares fit."""
        first = self.first_copies
        if len(first) == len(self):
            return self
        totals = np.bincount(np.unique(self._copy_codes, return_inverse=True)[1], self.weights).astype(float)
        return self.take(first)._with_weights(totals)

    @property
    def first_copies(self) -> Array:
        """The positions of the rows that ``with_copies_as_weights`` keeps."""
        return np.unique(self._copy_codes, return_index=True)[1]

    @property
    def _copy_codes(self) -> Array:
        return self.originals if self.groups is None else self.originals * (self.groups.max() + 1) + self.groups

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
    def originals(self) -> Array:
        """For each row, the position of the first row that it is a copy of, or its own.

        Where every column is coarse, as with ratings, rows coincide by chance. Those are no copies.
        """
        own = np.arange(len(self))
        levels = np.unique(self.y)
        if len(levels) == len(self):
            return own
        # A place is a distinct row of X.
        places = _row_codes(self.X)
        if places.max() + 1 == len(self):
            return own

        targets = levels.searchsorted(self.y)
        codes, first, code_of_row, counts = np.unique(
            places * (len(levels) + 1) + targets, return_index=True, return_inverse=True, return_counts=True
        )
        identical_pairs = _pairs(counts)
        pairs_in_one_place = _pairs(np.bincount(places))

        # One sign of chance is how often rows in different places share a target.
        pairs_in_two_places = max(_pairs(np.array([len(self)])) - pairs_in_one_place, 1)
        share_with_one_target = (_pairs(np.bincount(targets)) - identical_pairs) / pairs_in_two_places
        # Another is how often the targets of rows in one place differ by just one step.
        steps = np.diff(levels, append=np.inf)
        step_to_next = steps[codes[:-1] % (len(levels) + 1)]
        is_next_a_step_away = (np.diff(codes) == 1) & (step_to_next < 1.5 * steps.min())
        pairs_a_step_apart = (counts[:-1] * counts[1:]) @ is_next_a_step_away

        by_chance = max(share_with_one_target * pairs_in_one_place, pairs_a_step_apart / 2)
        # Among two answers half of all pairs agree by chance. Copies then show in that no pair in one place differs.
        never_differ = identical_pairs == pairs_in_one_place and pairs_in_one_place - by_chance > TELLING_PAIRS
        are_copies = identical_pairs > BEYOND_CHANCE * by_chance or (never_differ and len(codes) > TELLING_PLACES)
        # With more columns than places, the columns are not coarse, whatever the target is.
        are_copies = are_copies or (identical_pairs == pairs_in_one_place and len(codes) < self.X.shape[1])
        return first[code_of_row] if are_copies else own


def _if_shared(groups: Array | None) -> Array | None:
    """A level for each group says nothing if there is one group, or if each row is a group by itself."""
    return groups if groups is not None and 1 < len(np.unique(groups)) < len(groups) else None


def _row_codes(X: Array) -> Array:
    """A code from 0 for each distinct row. Hashing is many times faster than sorting whole rows."""
    multipliers = hash_array(np.arange(1, X.shape[1] + 1)) | np.uint64(1)
    hashes = np.empty(len(X), dtype=np.uint64)
    for start in range(0, len(X), HASHED_ROWS):
        # Adding 0 turns -0 into 0, which would hash differently.
        block = X[start : start + HASHED_ROWS] + 0.0
        hashes[start : start + len(block)] = hash_array(block.ravel()).reshape(block.shape) @ multipliers
    return np.unique(hashes, return_inverse=True)[1]


def _pairs(counts: Array) -> float:
    """How many pairs there are within sets of these sizes."""
    return float(counts @ (counts - 1) / 2)
