"""What each part of a layout must gain, in units of n log(MSE). docs/search.md gives the reasons."""

import math

from calr_core.arrays import Array
from calr_core.solvers.layout import Layout

# Against flukes. The first four are multiplied by log n, as in the BIC.
CUT, WEIGHT, PAIR, DENSE = 0.8, 1.5, 0.5, 1.5
AREA, COEFFICIENT, FACET = 10.0, 0.5, 0.5
# Times coefficients² / rows: an area with few rows for its plane is where a search finds most flukes.
CROWDING = 12.0
# A bent layout has no free edge to find a fluke with. It pays once, times log n.
BEND = 9.0
# Times log n, for the best of a second, far wider search.
SECOND_SEARCH = 4.0
# Against long rules, since with many rows everything is significant. Each is a share of the MSE, plus a share of
# the target's variance that is capped as a share of the MSE, so that a small area in faint noise still pays.
CONDITION = (0.001, 0.0005, 0.03)
# Where a few planes fit every row, the areas are no approximation, and each facet that they have is worth its place.
TRUE_CONDITION = (0.001, 0.0005, 0.005)
SLANTING = (0.1, 0.003, 0.4)
# Boxes are rearranged only for this share of the MSE, since smaller gains differ from sample to sample.
REARRANGING = 0.03


class Prices:
    """The prices on ``n`` rows. ``free`` marks the predictors with more than one place for an edge."""

    def __init__(self, n: int, free: Array) -> None:
        self.log_n, self.free, self.n = math.log(n), 1.0 * free, n
        self.weight, self.rearranging = WEIGHT * self.log_n, REARRANGING * self.n
        self.condition_shares = CONDITION
        self.one_cut = CUT * self.log_n + self.weight

    def cuts(self, cuts: Array) -> Array:
        widths = (cuts[..., 1:] != 0) @ self.free
        return self.weight * widths + self.log_n * (CUT + PAIR * (widths > 1) + DENSE * (widths > 2))

    def condition(self, mse: float) -> float:
        return FACET + _plainness(self.condition_shares, self.n, mse)

    def layout(self, layout: Layout, coefficients: Array, counts: Array, mse: float) -> float:
        """For a layout whose functions have these numbers of coefficients and rows."""
        reading = self.condition(mse) * layout.conditions().sum()
        if layout.bent:
            return float(reading + BEND * self.log_n + COEFFICIENT * coefficients.sum())
        planes = coefficients @ (COEFFICIENT + CROWDING * coefficients / (counts + 1e-9))
        return float(reading + planes + AREA * layout.n_areas + self.cuts(layout.cuts).sum())


def slanting_price(n: int, boxes_mse: float) -> float:
    """By how much a slanted layout must beat the boxes, since it is harder to read and came from a wider search."""
    return SECOND_SEARCH * math.log(n) + _plainness(SLANTING, n, boxes_mse)


def _plainness(shares: tuple[float, float, float], n: int, mse: float) -> float:
    return n * (shares[0] + min(shares[1] / mse, shares[2]))
