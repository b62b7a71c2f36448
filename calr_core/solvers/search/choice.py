"""Which layout is the answer: τ says whether an area is more than chance, and δ whether it is worth a mention."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calr_core.solvers.common.limits import Limits
from calr_core.solvers.common.trial_planes import distance_between
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.fit import SharedFit
from calr_core.solvers.search.path import Path
from calr_core.solvers.settings import Settings

# The search looks this many steps past a failed one while their gains grow, and further while each gains clearly.
LOOK_AHEAD = 2
CLEAR_GAIN = 20.0


class Refusal(NamedTuple):
    """The best layout that was turned down, with its p-value and its size. ``by`` is "tau" or "delta"."""

    fit: SharedFit
    by: str
    p: float
    size: float


class Choice(NamedTuple):
    """``epsilon`` and ``delta`` are in the target's units. ``steps`` of the path's fits were looked at.

    ``least_size`` is about the δ at which the weakest area would go.
    """

    fit: SharedFit
    epsilon: float
    delta: float
    steps: int
    refusal: Refusal | None
    least_size: float | None = None


class Chooser:
    """Applies one M, τ and δ to a path."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path = path
        self.settings = settings
        self.most = settings.max_areas if settings.n_areas is None else settings.n_areas
        self.limits = Limits(settings, path.rows.problem)

    def choice(self, monitor: Monitor, looks_ahead: bool = True) -> Choice:
        """Follow the path while its steps pass, and then take away each area that does not."""
        path = self.path
        last_passed, steps, refusal = self._followed(monitor, looks_ahead)
        choice = self.pruned(path.fits[last_passed], refusal)

        # Taking areas away can do worse than an earlier stop at the same size would have.
        earlier = [fit for fit in path.fits[: last_passed + 1] if fit.n_areas == choice.fit.n_areas]
        best = min([choice.fit, *earlier], key=lambda fit: fit.score)
        if best is not choice.fit and self.settings.n_areas in (None, best.n_areas):
            choice = self.pruned(best, choice.refusal)
        return choice._replace(steps=steps)

    def _followed(self, monitor: Monitor, looks_ahead: bool) -> tuple[int, int, Refusal | None]:
        """The last step that passed, the number of steps looked at, and the first refusal since that step."""
        path = self.path
        last_passed = 0
        refusal = None
        step = 1
        while True:
            has_failed_since = step > last_passed + 1
            # The path may go past the limit on M, since pruning back finds what growing alone does not.
            limit = self.most + 1 if has_failed_since else self.most
            larger = path.fit_at(step, monitor) if path.fits[step - 1].n_areas <= limit else None
            if larger is None:
                return last_passed, step, refusal

            smaller = path.fits[last_passed]
            if _is_plainer(larger, smaller):
                objection = None
            else:
                objection = self.objection(smaller, larger, one_step=not has_failed_since)

            if objection is None:
                last_passed = step
                refusal = None
            else:
                refusal = refusal or objection
                if not (looks_ahead and self._looks_further(last_passed, step, objection)):
                    return last_passed, step + 1, refusal
            step += 1

    def _looks_further(self, last_passed: int, failed: int, objection: Refusal) -> bool:
        """An island shows only after several cuts, so the search looks past a step that fails."""
        gain = self.path.gain_at(failed)
        if objection.by == "tau" and gain > CLEAR_GAIN:
            # Areas that are still missing pass for drifting noise, until all of them are in the model.
            return True
        if failed == last_passed + 1:
            return True
        gains_are_growing = gain > max(self.path.gain_at(failed - 1), 0)
        return gains_are_growing and failed <= last_passed + LOOK_AHEAD

    def pruned(self, fit: SharedFit, refusal: Refusal | None = None) -> Choice:
        """The fit without its weakest area, for as long as there are too many, or that one fails."""
        while True:
            smaller = self.path.smaller_than(fit)
            if smaller is None:
                break
            if fit.n_areas <= self.most:
                objection = self.objection(smaller, fit, one_step=True)
                if objection is None:
                    smaller = self._without_a_near_copy(fit)
                    if smaller is None:
                        break
                    objection = self.objection(smaller, fit, one_step=True)
                if objection is None:
                    break
                refusal = objection
            fit = smaller
        epsilon, delta = self.limits.in_units(fit.residuals)
        return Choice(fit, epsilon, delta, steps=1, refusal=refusal, least_size=self._least_size(fit))

    def _least_size(self, fit: SharedFit) -> float | None:
        """About the δ at which the weakest area would go."""
        smaller = self.path.smaller_than(fit)
        if smaller is None:
            return None
        return self.limits.size(smaller.mse - fit.mse, 1, self._distance(smaller, fit))

    def _without_a_near_copy(self, fit: SharedFit) -> SharedFit | None:
        """The fit less an area whose plane is within δ of the default's. A large one need not be the weakest."""
        band = self.limits.epsilon(fit.residuals)
        delta = self.limits.delta(fit.residuals)
        for area in range(fit.n_areas):
            if distance_between(fit.residuals_by_plane[[0, area + 1]], band) < delta:
                smaller = SharedFit(fit.rows, fit.layout.without_areas(area))
                if smaller.score < math.inf:
                    return smaller
        return None

    def objection(self, smaller: SharedFit, larger: SharedFit, one_step: bool) -> Refusal | None:
        """Why the larger layout should not replace the smaller, or None.

        ``one_step`` says that the larger has just one more area, which the bootstrap can then test if it is a box.
        """
        limits = self.limits
        tau = self.settings.tau
        if not smaller.n_areas:
            limits.forget_areas()
        can_bootstrap = one_step and None not in larger.axes

        # The distance between the planes can only lower the size, and takes long, so it is measured only if it matters.
        size = limits.size(smaller.mse - larger.mse, larger.n_areas - smaller.n_areas, distance=math.inf)
        if limits.is_large(size, larger.residuals):
            size = min(size, self._distance(smaller, larger))
        if not can_bootstrap and not limits.is_large(size, larger.residuals):
            return Refusal(larger, "delta", math.nan, size)

        p = 0.0 if tau == 1 else self.path.p_value(smaller, larger, can_bootstrap, tau)
        if p > tau:
            return Refusal(larger, "tau", p, size)
        if not limits.accepts(size, larger.residuals):
            return Refusal(larger, "delta", p, size)
        return None

    def _distance(self, smaller: SharedFit, larger: SharedFit) -> float:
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


def _is_plainer(fit: SharedFit, other: SharedFit) -> bool:
    """A layout that is no longer and scores better claims nothing new, and needs no test."""
    return fit.n_areas <= other.n_areas and fit.rule_length <= other.rule_length and fit.score < other.score
