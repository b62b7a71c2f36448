"""ε and δ, as given or as estimated, and the size of an area that δ is compared with."""

import math

from calr_core.arrays import Array
from calr_core.solvers.problem import Problem, robust_deviation
from calr_core.solvers.settings import Settings

# δ, as a share of an ε that is given. The paper's solvers use 1/3, which here would merge real bends away.
DELTA_SHARE = 1 / 9
# Otherwise δ is a third of the RMSE, which for normal noise is the same.
# Where little noise is left, it rises toward this share of the target's deviation, up to so many RMSEs.
TARGET_SHARE = 0.08
MOST_RMSES = 0.5
# It is at most this share of the largest area's size. So a significant area is never dropped for want of a δ, and
# neither is a second step of about the size of the first.
LARGEST_SHARE = 0.6
# An area must move the predictions by this share of δ, as a root mean square over all rows.
# benchmarks.real chose it: 0.5 gives rules twice as long and less steady, for 0.001 in R².
MOVED_SHARE = 0.6


class Limits:
    """All values are in deviations of the target, except those of ``in_units``."""

    def __init__(self, settings: Settings, problem: Problem) -> None:
        self.settings = settings
        self.problem = problem

    def epsilon(self, residuals: Array) -> float:
        in_units = self.problem.tolerances(self.settings.epsilon, None, robust_deviation(residuals))[0]
        return in_units / self.problem.y_scale

    def delta(self, residuals: Array, largest: float) -> float:
        """As given, or from the noise. Where even the ``largest`` areas are small, it is a share of their size."""
        if self.settings.delta is not None:
            return self.settings.delta / self.problem.y_scale
        if self.settings.epsilon is not None:
            return DELTA_SHARE * self.epsilon(residuals)
        rmse = math.sqrt(residuals @ residuals / len(residuals))
        usual = min(max(rmse / 3, TARGET_SHARE), MOST_RMSES * rmse)
        return min(usual, LARGEST_SHARE * largest) if largest else usual

    def in_units(self, residuals: Array, largest: float) -> tuple[float, float]:
        """ε and δ in the target's units."""
        epsilon = self.settings.epsilon
        delta = self.settings.delta
        return (
            float(self.epsilon(residuals) * self.problem.y_scale if epsilon is None else epsilon),
            float(self.delta(residuals, largest) * self.problem.y_scale if delta is None else delta),
        )

    def size(self, fall_in_mse: float, areas: float, distance: float) -> float:
        """The largest δ at which so many further areas would still be mentioned.

        ``distance`` is the least between an area's plane and its neighbour's.
        """
        size = size_by_gain(fall_in_mse, areas)
        # With M given, the user has said how long the rules may be.
        if self.settings.n_areas is not None and size:
            return distance
        return min(distance, size)

    def is_large(self, size: float, residuals: Array, earlier_size: float) -> bool:
        """``earlier_size`` is that of the areas that the model has already."""
        return size >= self.delta(residuals, max(size, earlier_size)) and (size > 0 or self.settings.delta == 0)


def size_by_gain(fall_in_mse: float, areas: float) -> float:
    """The size of an average one of so many areas, from how far they move the predictions."""
    return math.sqrt(max(fall_in_mse, 0) / max(areas, 1)) / MOVED_SHARE
