"""Areas that are disjoint by construction: a pool of hyperplanes, and the side of each that an area takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.solvers.search.kernels.sides import dominated


@dataclass(frozen=True, eq=False)
class Layout:
    """``cuts`` has a hyperplane in each row, offset first. ``signs`` has shape (areas, cuts).

    Area k is where ``signs[k, h] * cuts[h] @ (1, z) <= 0`` for every h. Two areas are disjoint when they take
    opposite sides of some cut. Areas are indexed from 0 here, and labelled from 1. ``bent`` says that the cuts lie
    where the planes cross; a layout derived from such a one is not bent.
    """

    cuts: Array
    signs: Array
    bent: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "signs", np.ascontiguousarray(self.signs, dtype=float))

    @classmethod
    def empty(cls, p: int) -> "Layout":
        return cls(np.zeros((0, p)), np.zeros((0, 0)))

    @classmethod
    def of(cls, areas: Sequence[Array]) -> "Layout":
        """Areas that each have cuts of their own, and so are not yet kept apart."""
        return cls(np.vstack(areas), block_diag(*(np.ones((1, len(cuts))) for cuts in areas)))

    @property
    def n_areas(self) -> int:
        return len(self.signs)

    @cached_property
    def widths(self) -> Array:
        """How many predictors each cut uses."""
        return (self.cuts[:, 1:] != 0).sum(axis=1)

    def dominated(self) -> Array:
        """Shape (areas, cuts): the facets that a tighter one on the same predictor makes idle, as x ≤ 3 does x ≤ 5."""
        return dominated(self.cuts, self.signs)

    def conditions(self) -> Array:
        """How many conditions each area's rule has."""
        return ((self.signs != 0) > self.dominated()).sum(axis=1)

    def separators(self) -> Array:
        """Shape (areas, areas): how many cuts keep each pair apart."""
        below, above = self.signs.clip(min=0), (-self.signs).clip(min=0)
        return below @ above.T + above @ below.T

    def is_disjoint(self) -> bool:
        return bool((self.separators() + np.eye(self.n_areas)).all())

    def droppable(self) -> Array:
        """Shape (areas, cuts): the facets that no pair of areas needs in order to stay apart."""
        opposite = self.signs[:, None] * self.signs[None] < 0
        return (self.signs != 0) & ~(opposite & (self.separators() == 1)[..., None]).any(axis=1)

    def region(self, area: int) -> Polyhedron:
        used = np.flatnonzero(self.signs[area])
        facets = self.signs[area, used, None] * self.cuts[used]
        return Polyhedron(facets[:, 1:], -facets[:, 0])

    def with_cut(self, cut: Array, sides: dict[int, int]) -> "Layout":
        """One more cut, and the side of it that some areas take."""
        column = np.zeros(self.n_areas)
        column[list(sides)] = list(sides.values())
        return Layout(np.vstack([self.cuts, cut]), np.column_stack([self.signs, column]))

    def with_area(self, signs: Array) -> "Layout":
        return Layout(self.cuts, np.vstack([self.signs, signs]))

    def with_moved(self, index: int, cut: Array) -> "Layout":
        cuts = self.cuts.copy()
        cuts[index] = cut
        return Layout(cuts, self.signs)

    def with_sign(self, area: int, index: int, sign: float) -> "Layout":
        signs = self.signs.copy()
        signs[area, index] = sign
        return Layout(self.cuts, signs)

    def without_areas(self, *areas: int) -> "Layout":
        return Layout(self.cuts, np.delete(self.signs, areas, axis=0))

    def compact(self) -> "Layout":
        """Without the cuts that no area uses."""
        used = self.signs.any(axis=0)
        return self if used.all() else Layout(self.cuts[used], self.signs[:, used])
