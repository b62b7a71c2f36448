"""What any fit of a layout knows: which rows lie where, and what moving a cut would cost each of them."""

from abc import ABC, abstractmethod

import numpy as np

from calr_core.arrays import Array
from calr_core.model.polyhedron import without_redundant_facets
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.kernels.sides import behind_facets, either_side, extra_costs, located


class LayoutFit(ABC):
    """A layout over some rows. Region 0 is the default, and area k has the label k + 1.

    Attributes
    ----------
    above : shape (cuts, rows). Which rows lie above each cut.
    violations : shape (areas, rows). How many facets shut each row out of each area.
    labels : each row's region.
    """

    def __init__(self, layout: Layout, above: Array) -> None:
        self.layout = layout
        self.n_areas = layout.n_areas
        self.above = above
        self.violations, self.labels = located(above, layout.sides)

    @property
    @abstractmethod
    def mse(self) -> float: ...

    @property
    def dispersion(self) -> float:
        """The fall in the summed cost that lowers the score by 1. For least squares it is the MSE."""
        return self.mse

    @property
    @abstractmethod
    def cost(self) -> Array:
        """Shape (regions, rows): the weighted squared error of each row under each region's plane."""

    def either_side(self, index: int) -> Array:
        """Shape (2, rows): the region that each row would be in below one cut, and above it."""
        return either_side(self.above, self.layout.sides, self.violations, index)

    def extra_cost_below(self, index: int) -> Array:
        """How many MSEs more each row costs below one cut than above it; NaN where the cut decides nothing."""
        return extra_costs(self.either_side(index), self.cost, self.dispersion)

    def behind_facets(self, values: Array) -> Array:
        """Shape (areas, cuts): the sum of an area's ``values`` over the rows that this facet alone keeps out."""
        return behind_facets(self.above, self.layout.sides, self.violations, values)

    def has_more_facets_than(self, limit: int | None) -> bool:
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
