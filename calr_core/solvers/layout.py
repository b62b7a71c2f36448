"""Areas that are disjoint by construction: a pool of hyperplanes, and the side of each that an area takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.solvers.kernels.sides import dominated, located

DEFAULT_CELLS = 2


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


def grid_layout(cuts: Array, columns: Array) -> Layout:
    """An area for each cell between rising cuts on single predictors, but for the lowest cell, the default."""
    ways = []
    for column in np.unique(columns):
        (own,) = np.nonzero(columns == column)
        sides = np.zeros((len(own) + 1, len(cuts)))
        sides[np.arange(len(own)), own], sides[np.arange(len(own)) + 1, own] = 1, -1
        ways.append(sides)
    return Layout(cuts, np.array([sum(cell) for cell in product(*ways)])[1:].reshape(-1, len(cuts)))


def default_cells(layout: Layout, above: Array, labels: Array, least: int) -> Iterator[tuple[Array, Array]]:
    """Large convex parts of the default region, as signs and rows. Each lies beyond one facet of every area.

    ``above`` says which rows lie above each cut. A part has ``least`` rows at least.
    """
    # A set of rows is held in the bits of an integer, which Python intersects and counts at once.
    default, *higher = (int.from_bytes(bits) for bits in np.packbits(np.vstack([labels == 0, above]), axis=1))
    # For each area, the ways out of it: a cut and its other side, with the default's rows that lie there.
    exits = [
        {(index, -sign): default & (higher[index] if sign > 0 else ~higher[index]) for index, sign in facets if sign}
        for facets in map(enumerate, layout.signs.tolist())
    ]
    uncovered = default
    for _ in range(DEFAULT_CELLS):
        cell, signs, remaining = default, np.zeros((1, len(higher))), exits
        while remaining:
            # The area whose best way out keeps the fewest rows has the least choice, so it chooses first.
            kept, way, rows = min(_best_exit(ways, cell & uncovered) for ways in remaining)
            if not kept:
                return
            signs[0, way[0]] = way[1]
            cell &= rows
            remaining = [ways for ways in remaining if way not in ways]
        if cell.bit_count() < least:
            return
        yield signs[0], located(above, signs)[1] > 0
        uncovered &= ~cell
        if uncovered.bit_count() < least:
            return


def _best_exit(ways: dict[tuple[int, float], int], wanted: int) -> tuple[int, tuple[int, float], int]:
    """The way out of an area that keeps most of the wanted rows: how many, the way, and all its rows."""
    return max(((wanted & rows).bit_count(), way, rows) for way, rows in ways.items())
