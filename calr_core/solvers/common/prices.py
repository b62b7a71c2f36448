"""What each part of a layout must gain, in units of n log(MSE). Every proposer pays these same prices.

They only rank layouts. Whether an area stays is decided by τ and δ.
"""

import math

from calr_core.arrays import Array
from calr_core.solvers.common.axes import SEPARATE_PLACES

# What any term of the regression costs. On benchmarks.whole_tables, values from 2 to 4 do about as well.
TERM_PRICE = 3.0
# Each condition of a rule must win this share of the MSE, since with many rows everything is significant.
# benchmarks.real chose it, for steady rules.
CONDITION_SHARE = 0.008
# A condition that another rule has already is no new edge to read, and costs this share of that.
# At the full price, benchmarks.shapes loses a third step in one table of ten.
REPEATED_CONDITION = 0.5
# Each weight of a slanted cut multiplies the number of cuts tried by about (rows × axes) to this power.
SLANTED_CHOICES = 0.75
# A layout with slanted edges pays this times log n, for being the best of a second, far wider search.
SECOND_SEARCH = 4.0
# For being harder to read, it also pays this share of the error.
SLANTING_SHARE = 0.1
# Where most of the error is noise that nothing can win, as with a yes/no, it pays only this share of what it gains.
SLANTING_SHARE_OF_GAIN = 0.2
# Where little error is left, a share of it is too little to matter. So it pays a share of the target's variance too.
# That is at most so many MSEs, so that a small area in faint noise still pays.
SLANTING_SHARE_OF_VARIANCE = 0.003
MOST_SLANTING_MSES = 0.4
# The full price is for slants on so many predictors. One map shows those on two, and they pay a quarter.
HARD_TO_READ = 5


class Prices:
    """The prices on ``n`` rows, where an edge may lie on so many ``axes``.

    A cut costs twice the logarithm of the number of cuts that it was chosen from.
    """

    def __init__(self, n: float, axes: int) -> None:
        self.n = n
        self.log_axes = math.log(max(axes, 1))
        self.condition = CONDITION_SHARE * n + 0.5
        self.weight = 2 * SLANTED_CHOICES * (math.log(n) + self.log_axes)

    def threshold(self, log_places: float = math.log(SEPARATE_PLACES)) -> float:
        """The price of a cut on one axis."""
        return 2 * (self.log_axes + log_places)

    def cuts(self, cuts: Array) -> Array:
        """The price of each cut on numbers."""
        widths = (cuts[..., 1:] != 0).sum(axis=-1)
        return (widths > 1) * self.weight * widths + (widths <= 1) * self.threshold()

    @property
    def bend(self) -> float:
        """Edges that lie where the planes cross cannot follow the noise. They pay this once, and nothing each."""
        return 2 * math.log(self.n)

    @property
    def second_search(self) -> float:
        return SECOND_SEARCH * math.log(self.n)

    def reading_slants(self, predictors: int, mse: float, mse_of_one_plane: float) -> float:
        """What a layout with this error pays for being harder to read, if its slanted cuts use so many predictors."""
        share = min(SLANTING_SHARE, SLANTING_SHARE_OF_GAIN * max(1 - mse / mse_of_one_plane, 0))
        share += min(SLANTING_SHARE_OF_VARIANCE / mse, MOST_SLANTING_MSES)
        return self.n * share * min((predictors - 1) / (HARD_TO_READ - 1), 1)
