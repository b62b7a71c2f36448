"""Planes from patches of neighbouring rows, for tables with few predictors.

A mixture of planes ignores where the rows lie, so one of its planes may run through parts of several areas.
Here a row is judged together with its neighbours, which a plane that only passes through cannot fit.
"""

import numpy as np
from scipy.spatial import KDTree

from calr_core.arrays import Array, sample_rows
from calr_core.solvers.common.space import Space
from calr_core.solvers.problem import robust_deviation
from calr_core.solvers.slanted.planes_first import COST_CAP, LEAST_NOISE, capped_cost

# A trial plane is fitted to each of so many patches, which have so many rows for each of its terms.
PATCHES = 200
ROWS_PER_TERM = 10
# A row is judged together with so many rows, itself included.
NEIGHBOURS = 8
# In units of the noise variance: a plane fits a row's neighbours if their mean cost is below this.
FITTING_COST = 4.0
# A plane must gain the price of about so many cuts, since its area will need them.
CUTS_FOR_AN_AREA = 3
REFITS = 4


class Patches:
    """The rows' neighbours, and the planes that fit them. ``noise`` is the rows' deviation about their own planes."""

    def __init__(self, space: Space, most_planes: int, rough_noise: float, rng: np.random.Generator) -> None:
        self.space = space
        self.noise = rough_noise
        self._points = space.Z[:, space.axes]
        self._tree = KDTree(self._points)
        self._neighbours = self._tree.query(self._points, min(NEIGHBOURS, space.n))[1]
        self._least_gain = CUTS_FOR_AN_AREA * space.prices.one_cut
        self.planes = self._without_idle_planes(self._chosen_greedily(most_planes, rng))
        if len(self.planes):
            own_planes = self.cost_nearby(self.planes).argmin(axis=0)
            residuals = space.residuals(self.planes)[own_planes, np.arange(space.n)]
            self.noise = max(robust_deviation(residuals), LEAST_NOISE)

    def cost_nearby(self, planes: Array) -> Array:
        """Shape (planes, rows): each plane's mean cost on each row's neighbours."""
        cost = capped_cost(self.space, planes, self.noise)
        total = np.zeros_like(cost)
        for neighbour in self._neighbours.T:
            total += cost[:, neighbour]
        return total / self._neighbours.shape[1]

    def _chosen_greedily(self, most_planes: int, rng: np.random.Generator) -> Array:
        """Each plane is that of the patch which lowers the rows' cost most, given the planes before it."""
        space = self.space
        centres = self._points[sample_rows(space.n, PATCHES, rng)]
        patches = self._tree.query(centres, min(ROWS_PER_TERM * space.p, space.n))[1]
        trials = space.planes(space.products[patches].sum(axis=1))
        trial_costs = self.cost_nearby(trials)

        planes = np.zeros((0, space.p))
        while len(planes) < most_planes:
            gains = (self._least_cost(planes) - trial_costs).clip(min=0).sum(axis=1)
            if gains.max() < self._least_gain:
                break
            planes = self._refitted(np.vstack([planes, trials[gains.argmax()]]))
        return planes

    def _without_idle_planes(self, planes: Array) -> Array:
        """A plane that was chosen early may have lost its rows to later ones."""
        while len(planes) > 2:
            fewer = [self._refitted(np.delete(planes, k, axis=0)) for k in range(len(planes))]
            totals = [self._least_cost(each).sum() for each in fewer]
            if min(totals) > self._least_cost(planes).sum() + self._least_gain:
                break
            planes = fewer[int(np.argmin(totals))]
        return planes

    def _least_cost(self, planes: Array) -> Array:
        return self.cost_nearby(planes).min(axis=0, initial=FITTING_COST)

    def _refitted(self, planes: Array) -> Array:
        """Give each row to the plane that fits its neighbours best, and refit each plane to its rows, a few times."""
        space = self.space
        for _ in range(REFITS):
            nearby = self.cost_nearby(planes)
            is_best = nearby == nearby.min(axis=0, initial=FITTING_COST)
            own_rows = is_best & (capped_cost(space, planes, self.noise) < COST_CAP)
            has_enough_rows = own_rows.sum(axis=1) >= space.min_rows
            refitted = space.planes(own_rows.astype(float) @ space.products)
            planes = np.where(has_enough_rows[:, None], refitted, planes)
        return planes
