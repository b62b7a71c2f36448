"""Areas that are disjoint by construction: a pool of hyperplanes, and the side of each that an area takes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.model import Polyhedron
from calr_core.solvers.kernels.sides import located, tightest

# A further area is sought in at most this many convex parts of the default region.
DEFAULT_CELLS = 2


@dataclass(frozen=True, eq=False)
class Layout:
    """A pool of hyperplanes, called cuts, and the side of each that each area takes.

    Two areas are disjoint when they take opposite sides of some cut. Areas are indexed from 0 here, and
    labelled from 1.

    Attributes
    ----------
    cuts : shape (cuts, predictors + 1), offset first. A point z is above a cut where ``cut @ (1, z) > 0``.
    sides : shape (areas, cuts). 1 where an area lies below a cut, -1 where it lies above, and 0 where the cut does not
        bound it. A cut that bounds an area is a facet of that area.
    bent : whether the cuts lie where the planes cross. A layout that is derived from such a one is not bent.
    """

    cuts: Array
    sides: Array
    bent: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "sides", np.ascontiguousarray(self.sides, dtype=float))

    @classmethod
    def empty(cls, p: int) -> "Layout":
        return cls(np.zeros((0, p)), np.zeros((0, 0)))

    @property
    def n_areas(self) -> int:
        return len(self.sides)

    @cached_property
    def key(self) -> tuple[bytes, bytes, bool]:
        """Equal for equal layouts, so that work on one can be remembered."""
        return self.cuts.tobytes(), self.sides.tobytes(), self.bent

    @cached_property
    def widths(self) -> Array:
        """How many predictors each cut uses."""
        return (self.cuts[:, 1:] != 0).sum(axis=1)

    @cached_property
    def facets(self) -> Array:
        """Shape (areas, cuts): the cuts that bound each area, less those that are idle, as x ≤ 5 is beside x ≤ 3."""
        return tightest(self.cuts, self.sides)

    def conditions(self) -> Array:
        """How many conditions each area's rule has."""
        return self.facets.sum(axis=1)

    def separators(self) -> Array:
        """Shape (areas, areas): how many cuts keep each pair apart."""
        below = self.sides.clip(min=0)
        above = (-self.sides).clip(min=0)
        return below @ above.T + above @ below.T

    def is_disjoint(self) -> bool:
        return bool((self.separators() + np.eye(self.n_areas)).all())

    def droppable(self) -> Array:
        """Shape (areas, cuts): the facets that no pair of areas needs in order to stay apart."""
        opposite = self.sides[:, None] * self.sides[None] < 0
        return (self.sides != 0) & ~(opposite & (self.separators() == 1)[..., None]).any(axis=1)

    def region(self, area: int) -> Polyhedron:
        used = np.flatnonzero(self.sides[area])
        facets = self.sides[area, used, None] * self.cuts[used]
        return Polyhedron(facets[:, 1:], -facets[:, 0])

    def with_cut(self, cut: Array, taken: dict[int, int]) -> "Layout":
        """One more cut, and the side of it that some areas take."""
        column = np.zeros((self.n_areas, 1))
        for area, side in taken.items():
            column[area] = side
        return Layout(np.concatenate([self.cuts, cut[None]]), np.concatenate([self.sides, column], axis=1))

    def with_area(self, sides: Array) -> "Layout":
        return Layout(self.cuts, np.concatenate([self.sides, sides[None]]))

    def with_moved(self, index: int, cut: Array) -> "Layout":
        cuts = self.cuts.copy()
        cuts[index] = cut
        return Layout(cuts, self.sides)

    def with_side(self, area: int, index: int, sign: float) -> "Layout":
        sides = self.sides.copy()
        sides[area, index] = sign
        return Layout(self.cuts, sides)

    def without_areas(self, *areas: int) -> "Layout":
        return Layout(self.cuts, self.sides.take([area for area in range(self.n_areas) if area not in areas], axis=0))

    def compact(self) -> "Layout":
        """Without the cuts that no area uses."""
        used = [index for index, sides in enumerate(self.sides.T.tolist()) if any(sides)]
        if len(used) == len(self.cuts):
            return self
        return Layout(self.cuts.take(used, axis=0), self.sides.take(used, axis=1))


def grid_layout(cuts: Array, columns: Array) -> Layout:
    """The grid that cuts on single predictors make. Its lowest cell is the default, and each other cell is an area.

    ``columns`` has each cut's predictor. Each cut must have the coefficient +1.
    """
    if not len(cuts):
        return Layout.empty(cuts.shape[1])
    intervals_by_column = []
    for column in np.unique(columns):
        own_cuts = np.flatnonzero(columns == column)
        own_cuts = own_cuts[np.argsort(-cuts[own_cuts, 0], kind="stable")]
        ranks = np.arange(len(own_cuts))
        # Interval k lies below the column's cut k, and above its cut k - 1.
        sides = np.zeros((len(own_cuts) + 1, len(cuts)))
        sides[ranks, own_cuts] = 1
        sides[ranks + 1, own_cuts] = -1
        intervals_by_column.append(sides)
    # A cell takes one interval of each column. Each names only its own column's cuts, so adding them joins them.
    cells = np.array([sum(intervals) for intervals in product(*intervals_by_column)])
    return Layout(cuts, cells[1:].reshape(-1, len(cuts)))


class _Exit(NamedTuple):
    """A way to stay out of an area: a cut, and the side of it that the area does not take."""

    cut: int
    side: float


def default_cells(layout: Layout, above: Array, labels: Array, least: int) -> Iterator[tuple[Array, Array]]:
    """Large convex parts of the default region, as sides and rows. Each lies beyond one facet of every area.

    ``above`` says which rows lie above each cut. A part has ``least`` rows at least.
    """
    # A set of rows is held in the bits of an integer, which Python intersects and counts at once.
    packed = np.packbits(np.concatenate([labels[None] == 0, above]), axis=1)
    in_default, *above_cut = (int.from_bytes(bits) for bits in packed)

    # For each area, its exits, each with the default's rows that lie there.
    exits_by_area = []
    for sides in layout.sides.tolist():
        exits = {}
        for cut, side in enumerate(sides):
            if side:
                beyond = above_cut[cut] if side > 0 else ~above_cut[cut]
                exits[_Exit(cut, -side)] = in_default & beyond
        exits_by_area.append(exits)

    uncovered = in_default
    for _ in range(DEFAULT_CELLS):
        cell = in_default
        cell_sides = np.zeros((1, len(above_cut)))
        remaining = exits_by_area
        while remaining:
            # The area whose best exit keeps the fewest rows has the least choice, so it chooses first.
            kept, chosen, rows = min(_best_exit(exits, cell & uncovered) for exits in remaining)
            if not kept:
                return
            cell_sides[0, chosen.cut] = chosen.side
            cell &= rows
            remaining = [exits for exits in remaining if chosen not in exits]
        if cell.bit_count() < least:
            return
        yield cell_sides[0], located(above, cell_sides)[1] > 0
        uncovered &= ~cell
        if uncovered.bit_count() < least:
            return


def _best_exit(exits: dict[_Exit, int], wanted: int) -> tuple[int, _Exit, int]:
    """The exit that keeps most of the wanted rows: how many it keeps, the exit itself, and all its rows."""
    options = [((wanted & rows).bit_count(), each, rows) for each, rows in exits.items()]
    return max(options)
