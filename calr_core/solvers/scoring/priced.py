"""A layout over a search's rows, before any plane is fitted: its regions, its limits, and the price of its rules."""

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression.terms import Terms
from calr_core.solvers.common.axes import Axis
from calr_core.solvers.common.layout import Layout, default_cells
from calr_core.solvers.common.layout_fit import LayoutFit
from calr_core.solvers.common.prices import REPEATED_CONDITION
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.kernels.sides import located, members_of


class PricedLayout(LayoutFit):
    """The part of a fit that needs no regression.

    Attributes
    ----------
    regions, counts : how many regions there are, with the default, and how many rows each has.
    members : shape (regions, rows). Marks each region's rows.
    axes, widths, kink_columns, places : for each cut, as in ``CrossedAxis``.
    region_sides : shape (regions, cuts). 1 where all of a region's rows are below a cut, -1 where all are above, or 0.
        Below is positive because an area is where its inequalities are at most 0.
    """

    def __init__(self, rows: Rows, layout: Layout, labels: Array | None = None) -> None:
        """``labels`` has each row's region. It is needed only where rows may lie exactly on a cut."""
        layout = layout.compact()
        super().__init__(layout, rows.above(layout.cuts))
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
    def above(self) -> Array:  # type: ignore[override]
        return self.rows.above(self.layout.cuts)

    @cached_property
    def violations(self) -> Array:  # type: ignore[override]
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
    def has_sets(self) -> bool:
        """Whether some cut names several levels of a category."""
        return any(axis is not None and width > 1 for axis, width in zip(self.axes, self.widths, strict=True))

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
        return min(self.counts.tolist()) >= self.rows.min_rows and not self.has_more_facets_than(
            self.rows.settings.max_facets
        )
