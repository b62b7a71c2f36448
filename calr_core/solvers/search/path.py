"""Ever better layouts, each grown from the last. The path is the same whatever M, τ and δ are."""

import copy
from collections.abc import Hashable

import numpy as np

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.p_values import AreaTest
from calr_core.solvers.search.chains import Chains
from calr_core.solvers.search.moves import grown, shrunk, with_best_default, with_fewer_facets
from calr_core.solvers.search.thresholds import settled

# Two regions are joined on trial if a rough guess at the loss is within this many times an average area's price.
WORTH_A_TRIAL = 3.0
# Only the last few fits are still being tested, so the earlier ones give up their large arrays.
FITS_IN_MEMORY = 3


class Path:
    """A floating search (Pudil, Novovičová and Kittler 1994): add the best area, then drop any that no longer pays.

    ``fits`` grows as it is asked for, and keeps what it has worked out, so that another M, τ or δ costs little.
    """

    def __init__(self, start: SharedFit) -> None:
        self.rows = start.rows
        self.fits = [start]
        self.ended = False
        self._best_by_size = {start.n_areas: start.score}
        self.test = AreaTest()
        self._smaller: dict[Hashable, SharedFit | None] = {}
        self._chains = Chains(self.rows)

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

    def fit_at(self, index: int, monitor: Monitor) -> SharedFit | None:
        """None if the path ends before this step, or if time is up."""
        while index >= len(self.fits) and not self.ended and not monitor.out_of_time():
            monitor.advance(0.08, f"Adding area {self.fits[-1].n_areas + 1}")
            self._take_a_step()
        return self.fits[index] if index < len(self.fits) else None

    def _take_a_step(self) -> None:
        last = self.fits[-1]
        larger = None if last.is_exact else grown(last, self.test.scan(last))
        if larger is None:
            self.ended = True
            return
        # The best chain mends misplaced cuts. Where no step has paid so far, there are none to mend.
        if last.score < self.fits[0].score:
            larger = self._chains.or_better(larger)
        self.fits.append(self._simplified(larger))
        if len(self.fits) > FITS_IN_MEMORY:
            self.fits[-FITS_IN_MEMORY - 1].release()

    def gain_at(self, index: int) -> float:
        """How much the score fell at this step."""
        return self.fits[index - 1].score - self.fits[index].score

    def smaller_than(self, fit: SharedFit) -> SharedFit | None:
        """The best layout with one area fewer."""
        key = fit.key
        if key not in self._smaller:
            self._smaller[key] = shrunk(fit)
        return self._smaller[key]

    def _simplified(self, fit: SharedFit) -> SharedFit:
        """The fit with its cuts settled, and without the facets and areas that no longer pay."""
        if fit.n_areas > 1:
            fit = with_best_default(with_fewer_facets(settled(fit)))
        while fit.n_areas > 1:
            self._record(fit)
            average_price = (fit.score - fit.deviance) / fit.n_areas
            smaller = shrunk(fit, WORTH_A_TRIAL * average_price)
            # Beating every earlier layout of its size keeps the search from undoing its last step.
            if smaller is None or smaller.score > min(fit.score, self._best_by_size.get(smaller.n_areas, np.inf) - 1):
                break
            fit = with_fewer_facets(settled(smaller))
        self._record(fit)
        return fit

    def _record(self, fit: SharedFit) -> None:
        self._best_by_size[fit.n_areas] = min(fit.score, self._best_by_size.get(fit.n_areas, np.inf))
