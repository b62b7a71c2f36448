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
# It is at most this share of the largest area's size, so that a significant area is never dropped for want of a δ.
LARGEST_SHARE = 0.8
# An area must move the predictions by this share of δ, as a root mean square over all rows.
# benchmarks.real chose it: 0.5 gives rules twice as long and less steady, for 0.001 in R².
MOVED_SHARE = 0.6


class Limits:
    """All values are in deviations of the target, except those of ``in_units``."""

    def __init__(self, settings: Settings, problem: Problem) -> None:
        self.settings = settings
        self.problem = problem
        self._largest = 0.0

    def epsilon(self, residuals: Array) -> float:
        in_units = self.problem.tolerances(self.settings.epsilon, None, robust_deviation(residuals))[0]
        return in_units / self.problem.y_scale

    def delta(self, residuals: Array, size: float = 0.0) -> float:
        """As given, or from the noise. Where even the largest area is small, it is a share of that area's size."""
        if self.settings.delta is not None:
            return self.settings.delta / self.problem.y_scale
        if self.settings.epsilon is not None:
            return DELTA_SHARE * self.epsilon(residuals)
        rmse = math.sqrt(residuals @ residuals / len(residuals))
        usual = min(max(rmse / 3, TARGET_SHARE), MOST_RMSES * rmse)
        largest = max(self._largest, size)
        return min(usual, LARGEST_SHARE * largest) if largest else usual

    def in_units(self, residuals: Array) -> tuple[float, float]:
        """ε and δ in the target's units."""
        epsilon = self.settings.epsilon
        delta = self.settings.delta
        return (
            float(self.epsilon(residuals) * self.problem.y_scale if epsilon is None else epsilon),
            float(self.delta(residuals) * self.problem.y_scale if delta is None else delta),
        )

    def size(self, fall_in_mse: float, areas: float, distance: float) -> float:
        """The largest δ at which so many further areas would still be mentioned.

        ``distance`` is the least between an area's plane and its neighbour's.
        """
        moved = math.sqrt(max(fall_in_mse, 0) / max(areas, 1))
        # With M given, the user has said how long the rules may be.
        if self.settings.n_areas is not None and moved:
            return distance
        return min(distance, moved / MOVED_SHARE)

    def forget_areas(self) -> None:
        """An area that stands alone is the largest, whatever the size of others that were tried before it."""
        self._largest = 0.0

    def is_large(self, size: float, residuals: Array) -> bool:
        return size >= self.delta(residuals, size) and (size > 0 or self.settings.delta == 0)

    def accepts(self, size: float, residuals: Array) -> bool:
        """Whether a significant area is large enough. If so, it counts toward the largest."""
        if not self.is_large(size, residuals):
            return False
        self._largest = max(self._largest, size)
        return True
