"""Which layout is the answer: τ says whether an area is more than chance, and δ whether it is worth a mention."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.planes import distance_between
from calr_core.solvers.search.fit import SharedFit
from calr_core.solvers.search.limits import Limits
from calr_core.solvers.search.path import Path
from calr_core.solvers.settings import Settings

# The search looks this many steps past a failed one while their gains grow, and further while each gains clearly.
LOOK_AHEAD, CLEAR_GAIN = 2, 20.0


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


class Judge:
    """Applies one M, τ and δ to a path."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path, self.settings = path, settings
        self.most = settings.max_areas if settings.n_areas is None else settings.n_areas
        self.limits = Limits(settings, path.rows.problem)

    def choice(self, monitor: Monitor, looks_ahead: bool = True) -> Choice:
        """Follow the path while its steps pass, and then take away each area that does not."""
        path, wanted = self.path, self.settings.n_areas
        kept, index, refusal = 0, 1, None
        while path.fits[index - 1].n_areas <= self.most + (index > kept + 1):
            if (larger := path.fit_at(index, monitor)) is None:
                break
            last = path.fits[kept]
            objection = None if _is_plainer(larger, last) else self.objection(last, larger, one_step=index == kept + 1)
            index += 1
            if objection is None:
                kept, refusal = index - 1, None
                continue
            refusal = refusal or objection
            if not (looks_ahead and self._looks_further(kept, index - 1, objection)):
                break
        choice = self.pruned(path.fits[kept], refusal)
        # Taking areas away can do worse than an earlier stop would have.
        earlier = [fit for fit in path.fits[: kept + 1] if fit.n_areas == choice.fit.n_areas]
        best = min([choice.fit, *earlier], key=lambda fit: fit.score)
        if best is not choice.fit and (wanted is None or best.n_areas == wanted):
            choice = self.pruned(best, choice.refusal)
        return choice._replace(steps=index)

    def _looks_further(self, kept: int, failed: int, objection: Refusal) -> bool:
        """An island shows only after several cuts, so the search looks past a step that fails."""
        gain = self.path.gain_at(failed)
        if objection.by == "tau" and gain > CLEAR_GAIN:
            # Areas that are still missing pass for drifting noise, until all of them are in the model.
            return True
        return failed == kept + 1 or (failed <= kept + LOOK_AHEAD and gain > max(self.path.gain_at(failed - 1), 0))

    def pruned(self, fit: SharedFit, refusal: Refusal | None = None) -> Choice:
        """Without the weakest area, for as long as there are too many, or that one fails."""
        while (smaller := self.path.smaller_than(fit)) is not None:
            if fit.n_areas <= self.most:
                objection = self.objection(smaller, fit, one_step=True)
                if objection is None and (smaller := self._without_a_near_copy(fit)) is not None:
                    objection = self.objection(smaller, fit, one_step=True)
                if objection is None or smaller is None:
                    break
                refusal = objection
            fit = smaller
        return Choice(fit, *self.limits.in_units(fit.residuals), 1, refusal, self._least_size(fit))

    def _least_size(self, fit: SharedFit) -> float | None:
        if (smaller := self.path.smaller_than(fit)) is None:
            return None
        return self.limits.size(smaller.mse - fit.mse, 1, self._distance(smaller, fit))

    def _without_a_near_copy(self, fit: SharedFit) -> SharedFit | None:
        """The fit less an area whose plane is within δ of the default's. A large one need not be the weakest."""
        band, delta = self.limits.epsilon(fit.residuals), self.limits.delta(fit.residuals)
        for area in range(fit.n_areas):
            if distance_between(fit.misses[[0, area + 1]], band) < delta:
                smaller = SharedFit(fit.rows, fit.layout.without_areas(area))
                if smaller.score < math.inf:
                    return smaller
        return None

    def objection(self, smaller: SharedFit, larger: SharedFit, one_step: bool) -> Refusal | None:
        """Why the larger layout should not replace the smaller, or None."""
        if not smaller.n_areas:
            self.limits.forget_areas()
        one_step = one_step and all(axis is not None for axis in larger.axes)
        size = self.limits.size(smaller.mse - larger.mse, larger.n_areas - smaller.n_areas, math.inf)
        if self.limits.is_large(size, larger.residuals):
            size = min(size, self._distance(smaller, larger))
        if not one_step and not self.limits.is_large(size, larger.residuals):
            return Refusal(larger, "delta", math.nan, size)
        p = 0.0 if self.settings.tau == 1 else self.path.p_value(smaller, larger, one_step, self.settings.tau)
        if p > self.settings.tau:
            return Refusal(larger, "tau", p, size)
        return None if self.limits.admits(size, larger.residuals) else Refusal(larger, "delta", p, size)

    def _distance(self, smaller: SharedFit, larger: SharedFit) -> float:
        """How far apart the planes are of the larger layout's regions that are one region in the smaller."""
        overlaps = np.bincount(
            larger.labels.astype(int) * smaller.regions + smaller.labels, minlength=larger.regions * smaller.regions
        )
        parents = overlaps.reshape(larger.regions, smaller.regions).argmax(axis=1)
        pairs = [list(pair) for pair in combinations(range(larger.regions), 2) if parents[pair[0]] == parents[pair[1]]]
        band = self.limits.epsilon(larger.residuals)
        return max((distance_between(larger.misses[pair], band) for pair in pairs), default=math.inf)


def _is_plainer(fit: SharedFit, other: SharedFit) -> bool:
    """A layout that is no longer and scores better claims nothing new, and needs no test."""
    return fit.n_areas <= other.n_areas and fit.rule_length <= other.rule_length and fit.score < other.score
