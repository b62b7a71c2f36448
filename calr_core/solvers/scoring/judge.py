"""Whether a larger layout replaces a smaller: τ asks if it is more than chance, and δ if it is worth a mention."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calr_core.solvers.problem import distance_between
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.limits import Limits, size_by_gain
from calr_core.solvers.scoring.p_values import AreaTest
from calr_core.solvers.settings import Settings

# An area that adds less than this share to what the earlier ones gained must also beat noise that neighbours share.
# Larger ones stay, since they help to predict even where they only follow a bend.
SMALL_SHARE = 0.05


class Refusal(NamedTuple):
    """The best layout that was turned down, with its p-value and its size. ``by`` is "tau" or "delta"."""

    fit: SharedFit
    by: str
    p: float
    size: float


class Choice(NamedTuple):
    """The fit that a search ends with.

    Attributes
    ----------
    epsilon, delta : in the target's units.
    p_value : that of the areas against one plane, if they were tested against it.
    steps : how many of a path's fits were looked at.
    least_size : about the δ at which the weakest area would go.
    """

    fit: SharedFit
    epsilon: float
    delta: float
    p_value: float | None
    refusal: Refusal | None
    steps: int = 1
    least_size: float | None = None

    def also_shown_by(self, p_value: float | None) -> "Choice":
        """With the p-value of a plainer layout that passed on the way. Any area that passes shows that there is one."""
        if p_value is None or self.p_value is None:
            return self
        return self._replace(p_value=min(p_value, self.p_value))


class Judge:
    """Applies one τ and δ. ``plainest`` is the fit of one plane, or of the known edges alone."""

    def __init__(self, plainest: SharedFit, test: AreaTest, settings: Settings) -> None:
        self.plainest = plainest
        self.test = test
        self.settings = settings
        self.limits = Limits(settings, plainest.rows.problem)

    def objection(self, smaller: SharedFit, larger: SharedFit, one_step: bool) -> Refusal | None:
        """Why the larger layout should not replace the smaller, or None.

        ``one_step`` says that the larger has just one more area or knot, which the bootstrap can test unless it slants.
        """
        limits = self.limits
        earlier_size = self.size_of_areas(smaller)

        only_reshapes = _only_reshapes(smaller, larger)
        size = limits.size(smaller.mse - larger.mse, changes_in(larger) - changes_in(smaller), distance=math.inf)
        is_large = only_reshapes or limits.is_large(size, larger.residuals, earlier_size)
        if is_large and larger.n_areas > smaller.n_areas:
            # The distance between the planes takes long, so it is measured only if it matters.
            distance = self.distance(smaller, larger)
            size = min(size, distance)
            is_large = limits.is_large(distance if only_reshapes else size, larger.residuals, earlier_size)
        if not _can_bootstrap(larger, one_step) and not is_large:
            return Refusal(larger, "delta", math.nan, size)

        p = self.test.p_value(smaller, larger, _can_bootstrap(larger, one_step)) if self.settings.tests_areas else 0.0
        is_small = smaller.mse - larger.mse < SMALL_SHARE * (self.plainest.mse - smaller.mse)
        if self.settings.tests_areas and p <= self.settings.tau and is_large and is_small:
            p = max(p, self.test.p_value_among_neighbours(smaller, larger))
        if p > self.settings.tau:
            return Refusal(larger, "tau", p, size)
        return None if is_large else Refusal(larger, "delta", p, size)

    def choice(self, fit: SharedFit, refusal: Refusal | None) -> Choice:
        epsilon, delta = self.limits.in_units(fit.residuals, self.size_of_areas(fit))
        return Choice(fit, epsilon, delta, self.against_one_plane(fit, one_step=changes_in(fit) == 1), refusal)

    def against_one_plane(self, fit: SharedFit, one_step: bool) -> float | None:
        """The p-value, or None if the search does not test against one plane."""
        if self.plainest.n_areas or not fit.n_areas or not self.settings.tests_areas:
            return None
        return self.test.p_value(self.plainest, fit, _can_bootstrap(fit, one_step))

    def size_of_areas(self, fit: SharedFit) -> float:
        """The size of an average one of the areas that were sought, or 0 if there is none."""
        sought = changes_in(fit) - changes_in(self.plainest)
        return size_by_gain(self.plainest.mse - fit.mse, sought) if sought > 0 else 0.0

    def distance(self, smaller: SharedFit, larger: SharedFit) -> float:
        """How far apart the planes are of the larger layout's regions that are one region in the smaller."""
        pair_codes = larger.labels.astype(int) * smaller.regions + smaller.labels
        shared_rows = np.bincount(pair_codes, minlength=larger.regions * smaller.regions)
        # A region's parent is the region of the smaller layout that holds most of its rows.
        parents = shared_rows.reshape(larger.regions, smaller.regions).argmax(axis=1)
        band = self.limits.epsilon(larger.residuals)
        distances = [
            distance_between(larger.residuals_by_plane[[first, second]], band)
            for first, second in combinations(range(larger.regions), 2)
            if parents[first] == parents[second]
        ]
        return max(distances, default=math.inf)


def changes_in(fit: SharedFit) -> int:
    """The number of areas; or of cuts or knots if that is less, since a few of those make a whole grid of areas."""
    has_knots = fit.rows.settings.continuous and not fit.is_slanted
    return len(fit.axes) if has_knots else min(fit.n_areas, len(fit.axes))


def _only_reshapes(smaller: SharedFit, larger: SharedFit) -> bool:
    """Whether the larger is a better shape with no more areas, or with no more edges. δ has no say in that."""
    adds_area_and_edge = larger.n_areas > smaller.n_areas and len(larger.axes) > len(smaller.axes)
    return not adds_area_and_edge and larger.score < smaller.score


def _can_bootstrap(larger: SharedFit, one_step: bool) -> bool:
    return one_step and not larger.is_slanted
