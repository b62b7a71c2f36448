"""A layout over a search's rows, before any plane is fitted: its regions, its limits, and the price of its rules."""

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.model.polyhedron import without_redundant_facets
from calr_core.regression.terms import Terms
from calr_core.solvers.common.axes import Axis
from calr_core.solvers.common.layout import Layout, default_cells
from calr_core.solvers.common.prices import REPEATED_CONDITION
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.kernels.sides import behind_facets, either_side, located, members_of


class PricedLayout:
    """The part of a fit that needs no regression. Region 0 is the default, and area k has the label k + 1.

    Attributes
    ----------
    above : shape (cuts, rows). Which rows lie above each cut.
    violations : shape (areas, rows). How many facets shut each row out of each area.
    labels : each row's region.
    regions, counts : how many regions there are, with the default, and how many rows each has.
    members : shape (regions, rows). Marks each region's rows.
    axes, widths, kink_columns, places : for each cut, as in ``CrossedAxis``.
    region_sides : shape (regions, cuts). 1 where all of a region's rows are below a cut, -1 where all are above, or 0.
        Below is positive because an area is where its inequalities are at most 0.
    """

    def __init__(self, rows: Rows, layout: Layout, labels: Array | None = None) -> None:
        """``labels`` has each row's region. It is needed only where rows may lie exactly on a cut."""
        self.layout = layout = layout.compact()
        self.n_areas = layout.n_areas
        self.above = rows.above(layout.cuts)
        self.violations, self.labels = located(self.above, layout.sides)
        if labels is not None:
            self.labels = labels.astype(np.int16)
        self.rows = rows
        self.regions = layout.n_areas + 1
        self.members, self.counts, self.region_sides = members_of(self.labels, self.regions, self.above)
        crossed = [rows.crossed_by(cut) for cut in layout.cuts]
        self.axes = [each.axis for each in crossed]
        self.widths = [each.width for each in crossed]
        self.kink_columns = np.array([each.kink_column for each in crossed], dtype=np.intp)
        self.places = np.array([each.place for each in crossed])

    def release(self) -> None:
        """Forget the large arrays. They are worked out again if they are needed."""
        for name in ("above", "violations", "members"):
            self.__dict__.pop(name, None)

    @cached_property
    def above(self) -> Array:
        return self.rows.above(self.layout.cuts)

    @cached_property
    def violations(self) -> Array:
        return located(self.above, self.layout.sides)[0]

    @cached_property
    def members(self) -> Array:
        return members_of(self.labels, self.regions, self.above)[0]

    @cached_property
    def layout_price(self) -> float:
        """What the cuts cost for having been sought, and the conditions for having to be read."""
        return self.price_of_cuts + self.rule_length * self.rows.prices.condition

    @cached_property
    def rule_length(self) -> float:
        """How many conditions the areas' rules have.

        Each further level of a set counts for half, and so does a condition that an earlier rule has too.
        """
        lengths = [1 if axis is None else (1 + width) / 2 for axis, width in zip(self.axes, self.widths, strict=True)]
        uses = self.layout.facets.sum(axis=0)
        return float(np.dot(lengths, np.minimum(uses, 1 + REPEATED_CONDITION * (uses - 1))))

    @cached_property
    def price_of_cuts(self) -> float:
        """Twice the logarithm of about how many sets of cuts the search chose these from."""
        prices = self.rows.prices
        if self.layout.bent:
            return prices.bend
        total = 0.0
        for index in range(len(self.rows.given), len(self.axes)):
            axis = self.axes[index]
            total += prices.weight * self.widths[index] if axis is None else prices.threshold(axis.log_choices)
        return total

    @property
    def is_slanted(self) -> bool:
        return None in self.axes

    def either_side(self, index: int) -> Array:
        """Shape (2, rows): the region that each row would be in below one cut, and above it."""
        return either_side(self.above, self.layout.sides, self.violations, index)

    def behind_facets(self, values: Array) -> Array:
        """Shape (areas, cuts): the sum of an area's ``values`` over the rows that this facet alone keeps out."""
        return behind_facets(self.above, self.layout.sides, self.violations, values)

    @cached_property
    def default_cells(self) -> list[tuple[Array, Array]]:
        """Large convex parts of the default region, from which a further area could be cut."""
        return list(default_cells(self.layout, self.above, self.labels, self.rows.min_rows))

    @cached_property
    def open_axes(self) -> list[Axis]:
        """The axes that a further cut may use: all, until the layout uses as many as it may."""
        most = self.rows.settings.max_edge_features
        if most is None or np.count_nonzero(self.layout.cuts[:, 1:].any(axis=0)) < most:
            return self.rows.axes
        return [axis for axis in dict.fromkeys(self.axes[len(self.rows.given) :]) if axis is not None]

    def are_kinks(self, terms: Terms, first_cut: int = 0) -> Array:
        """Which terms change a slope at a cut, from this one on, and make no jump there."""
        columns = self.kink_columns[first_cut:, None]
        places = self.places[first_cut:, None]
        return ((terms.columns == columns) & (terms.origins == places)).any(axis=0) & (terms.columns > 0)

    def keeps_the_limits(self) -> bool:
        """Whether the known edges still part all regions, and each area has enough rows and few enough facets."""
        given = self.rows.given
        if len(given):
            has_the_known_edges = np.array_equal(self.layout.cuts[: len(given)], given)
            if not has_the_known_edges or not self.region_sides[:, : len(given)].all():
                return False
        if not self.n_areas:
            return True
        has_enough_rows = min(self.counts.tolist()) >= self.rows.min_rows
        return has_enough_rows and not self._has_more_facets_than(self.rows.settings.max_facets)

    def _has_more_facets_than(self, limit: int | None) -> bool:
        """Whether some area needs more facets than this. A facet that the others make redundant does not count."""
        if limit is None:
            return False
        crowded = np.flatnonzero(self.layout.conditions() > limit).tolist()
        if not crowded:
            return False
        rows_kept_out = self.behind_facets(np.ones(self.violations.shape))
        for area in crowded:
            # A facet that alone keeps a row out is surely needed. Only the others take a linear programme.
            is_needed = rows_kept_out[area, self.layout.sides[area] != 0] > 0
            if is_needed.sum() > limit:
                return True
            if len(without_redundant_facets(self.layout.region(area), is_needed).b) > limit:
                return True
        return False
