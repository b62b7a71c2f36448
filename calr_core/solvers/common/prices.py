"""What each part of a layout with whole planes must gain, in units of n log(MSE).

These prices only rank the layouts that the slanted search and the search for knots meet. Whether an area stays is
decided by τ and δ. The constants were chosen on benchmarks.real and benchmarks.truth.
"""

import math
from typing import NamedTuple

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout

# Against chance. These are multiplied by log n, as in the BIC: for a cut, and for each of its weights; and further
# for a cut on two predictors or more, and for one on three or more.
CUT = 0.8
WEIGHT = 1.5
PAIR = 0.5
DENSE = 1.5
# These are not: for an area, for each coefficient of its plane, and for each facet.
AREA = 10.0
COEFFICIENT = 0.5
FACET = 0.5
# Times coefficients² / rows. An area with few rows for its plane is where a search is most often fooled by chance.
CROWDING = 12.0
# A bent layout has no free edge that could follow the noise. It pays this once, times log n.
BEND = 9.0
# Times log n, for the best of a second, far wider search.
SECOND_SEARCH = 4.0
# Boxes are rearranged only for this share of the MSE, since smaller gains differ from sample to sample.
REARRANGING = 0.03


class ReadingPrice(NamedTuple):
    """A price against long rules, which is needed because with many rows everything is significant.

    It is a share of the MSE, plus a share of the target's variance. The second part is at most ``cap`` times the MSE,
    so that a small area in faint noise still pays.
    """

    of_mse: float
    of_variance: float
    cap: float

    def on(self, n: int, mse: float) -> float:
        return n * (self.of_mse + min(self.of_variance / mse, self.cap))


CONDITION = ReadingPrice(0.001, 0.0005, 0.03)
# Where a few planes fit every row, the areas are no approximation, and each facet that they have is worth its place.
TRUE_CONDITION = ReadingPrice(0.001, 0.0005, 0.005)
SLANTING = ReadingPrice(0.1, 0.003, 0.4)


class Prices:
    """The prices on ``n`` rows. ``free`` marks the predictors with more than one place for an edge."""

    def __init__(self, n: int, free: Array) -> None:
        self.n = n
        self.log_n = math.log(n)
        self.free = free.astype(float)
        self.weight = WEIGHT * self.log_n
        self.one_cut = CUT * self.log_n + self.weight
        self.rearranging = REARRANGING * n
        self.reading = CONDITION

    def cuts(self, cuts: Array) -> Array:
        """The price of each cut. A weight on a two-valued predictor is free, since it offers no choice."""
        widths = (cuts[..., 1:] != 0) @ self.free
        return self.weight * widths + self.log_n * (CUT + PAIR * (widths > 1) + DENSE * (widths > 2))

    def condition(self, mse: float) -> float:
        """The price of one condition in a rule."""
        return FACET + self.reading.on(self.n, mse)

    def layout(self, layout: Layout, coefficients: Array, counts: Array, mse: float) -> float:
        """For a layout whose regions have these numbers of coefficients and rows."""
        conditions = self.condition(mse) * layout.conditions().sum()
        if layout.bent:
            return float(conditions + BEND * self.log_n + COEFFICIENT * coefficients.sum())
        planes = coefficients @ (COEFFICIENT + CROWDING * coefficients / (counts + 1e-9))
        return float(conditions + planes + AREA * layout.n_areas + self.cuts(layout.cuts).sum())


def slanting_price(n: int, boxes_mse: float) -> float:
    """By how much a slanted layout must beat the boxes, since it is harder to read and came from a wider search."""
    return SECOND_SEARCH * math.log(n) + SLANTING.on(n, boxes_mse)
