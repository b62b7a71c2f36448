"""Line 3 of the search: fit each offer as one regression, and take the best score.

Its edges then settle, and what no longer pays is dropped.
The layouts that result form a path, each grown from the last. It is the same whatever M, τ and δ are.
"""

import copy
from collections.abc import Hashable, Sequence

import numpy as np

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.proposers import Proposer
from calr_core.solvers.scoring.fit import SharedFit, best_of
from calr_core.solvers.scoring.p_values import AreaTest

# Two regions are joined on trial if a rough guess at the loss is within this many times an average area's price.
WORTH_A_TRIAL = 3.0
# In the score's unit: about what one cut costs.
UPPER_BOUND_PRICE = 10.0
# A join that leaves all but this share of the rows as they were before the step only undoes that step.
SAME_REGIONS = 0.02
# Only the last few fits are still being tested, so the earlier ones give up their large arrays.
FITS_IN_MEMORY = 3


class Path:
    """A floating search (Pudil, Novovičová and Kittler 1994): add the best area, then drop any that no longer pays.

    ``fits`` grows as it is asked for, and keeps what it has worked out, so that another M, τ or δ costs little.
    """

    def __init__(self, plainest: SharedFit, proposers: Sequence[Proposer], start: SharedFit | None = None) -> None:
        """It begins at the ``plainest`` fit, which is one plane or the known edges, unless it has another ``start``."""
        self.plainest = plainest
        self.proposers = proposers
        self.fits = [plainest if start is None else self._settled(self._settled(start))]
        self.ended = False
        self.test = AreaTest()
        self._best_by_size = {self.fits[0].n_areas: self.fits[0].score}
        self._smaller: dict[Hashable, SharedFit | None] = {}

    def fit_at(self, index: int, monitor: Monitor) -> SharedFit | None:
        """None if the path ends before this step, or if time is up."""
        while index >= len(self.fits) and not self.ended and not monitor.out_of_time():
            monitor.advance(0.08, f"Adding area {self.fits[-1].n_areas + 1}")
            self._take_a_step()
        return self.fits[index] if index < len(self.fits) else None

    def _take_a_step(self) -> None:
        last = self.fits[-1]
        proposers = () if last.is_exact else self.proposers
        best = best_of(offer for proposer in proposers for offer in proposer.larger(last, self.test.scan(last)))
        if best is None:
            self.ended = True
            return
        self.fits.append(self._without_idle_areas(self._settled(best)))
        if len(self.fits) > FITS_IN_MEMORY:
            self.fits[-FITS_IN_MEMORY - 1].release()

    def _settled(self, fit: SharedFit) -> SharedFit:
        for proposer in self.proposers:
            fit = proposer.settled(fit)
        return fit

    def _without_idle_areas(self, fit: SharedFit) -> SharedFit:
        """A new edge may leave an older area with nothing to explain."""
        self._record(fit)
        while fit.n_areas > 1:
            average_price = (fit.score - fit.deviance) / fit.n_areas
            smaller = self._best_smaller(fit, WORTH_A_TRIAL * average_price)
            if smaller is not None and smaller.is_slanted and not _has_the_same_regions(smaller, self.fits[-1]):
                # Growth may cut one area in two. Joining them pays only once the slanted edges have turned again.
                smaller = self._settled(smaller)
            # Beating every earlier layout of its size keeps the search from undoing its last step.
            if smaller is None or smaller.score > min(fit.score, self._best_by_size.get(smaller.n_areas, np.inf) - 1):
                break
            if not self._keeps_the_first_step(smaller):
                break
            fit = self._settled(smaller)
            self._record(fit)
        return fit

    def _keeps_the_first_step(self, fit: SharedFit) -> bool:
        """The first step is the steadiest from sample to sample, so a later one may move its edge but not replace it.

        The test of each area can still take it away.
        """
        first = self.fits[1] if len(self.fits) > 1 else fit
        return first.is_slanted or fit.is_slanted or all(any(axis is own for own in fit.axes) for axis in first.axes)

    def _record(self, fit: SharedFit) -> None:
        self._best_by_size[fit.n_areas] = min(fit.score, self._best_by_size.get(fit.n_areas, np.inf))

    def smaller_than(self, fit: SharedFit) -> SharedFit | None:
        """The best layout with one area fewer."""
        if fit.key not in self._smaller:
            self._smaller[fit.key] = self._best_smaller(fit, np.inf)
        return self._smaller[fit.key]

    def _best_smaller(self, fit: SharedFit, most_loss: float) -> SharedFit | None:
        offers = (offer for proposer in self.proposers for offer in proposer.smaller(fit, most_loss))
        return min((offer for offer in offers if offer.score < np.inf), key=_steady_score, default=None)

    def gain_at(self, index: int) -> float:
        """How much the score fell at this step."""
        return self.fits[index - 1].score - self.fits[index].score

    def copy(self) -> "Path":
        other = copy.copy(self)
        other.fits = list(self.fits)
        other._best_by_size = dict(self._best_by_size)
        return other

    def release(self) -> None:
        """Free what takes much memory, and can be worked out again."""
        self.test.release()
        self._smaller = {}
        for fit in self.fits:
            fit.release()


def _has_the_same_regions(fit: SharedFit, other: SharedFit) -> bool:
    """To judge by their sizes, and but for a few rows."""
    if fit.n_areas != other.n_areas:
        return False
    return bool(np.abs(np.sort(fit.counts) - np.sort(other.counts)).sum() < SAME_REGIONS * fit.rows.n)


def _steady_score(fit: SharedFit) -> float:
    """The score, with a handicap for an upper bound on a number.

    Either half of a split may often be the area, with the same fit. Chance should not decide which.
    """
    upper_bounds = np.count_nonzero(fit.layout.facets & (fit.layout.sides > 0) & (fit.kink_columns > 0))
    return round(fit.score + UPPER_BOUND_PRICE * upper_bounds, 6)
