"""The one test: the p-value of a larger fit against a smaller one, allowing for the search, groups and drift."""

import math
from collections.abc import Hashable

from calr_core.arrays import Array
from calr_core.regression.dependence import Nested, p_allowing_for
from calr_core.regression.dependence.neighbours import Neighbours
from calr_core.regression.fit import Regression
from calr_core.regression.significance import RESOLUTION, bootstrap_p, bounded_p
from calr_core.solvers.common.axes import SEPARATE_PLACES
from calr_core.solvers.scoring.dependences import along_an_order, among_neighbours, has_only_its_familys_noise
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.scan import KnotScan, Scan

# The bound sees what the bootstrap cannot, such as a shock of a few rows. It may use up this share of τ.
# It is so cautious that, in benchmarks.power, this adds only a tenth of a point to the false areas.
BOUND_SHARE = 0.5


class AreaTest:
    """Compares fits of the same rows. It remembers its p-values, which are the same whatever M, τ and δ are.

    A search takes the best area that the scan offers. Areas that ``were_given`` to the test need not be the best.
    """

    def __init__(self, were_given: bool = False) -> None:
        self.were_given = were_given
        self._p_values: dict[Hashable, float] = {}
        self._last_scan: Scan | None = None
        self._neighbours: dict[Hashable, Neighbours] = {}

    def scan(self, fit: SharedFit) -> Scan:
        """The test's draws and the search for one more area use the same scan."""
        scan = self._last_scan
        if scan is None or scan.fit is not fit:
            scan = self._last_scan = Scan(fit)
        return scan

    def release(self) -> None:
        self._last_scan = None
        self._neighbours = {}

    def p_value(self, smaller: SharedFit, larger: SharedFit, with_draws: bool) -> float:
        """The draws seek one more box or knot. Without them, only the cautious bound is used."""
        key = smaller.key, larger.key, with_draws
        if key not in self._p_values:
            self._p_values[key] = self._worked_out(smaller, larger, with_draws)
        return self._p_values[key]

    def p_value_among_neighbours(self, smaller: SharedFit, larger: SharedFit) -> float:
        key = smaller.key, larger.key, "neighbours"
        if key not in self._p_values:
            models = Nested(*_regressions(smaller, larger), _log_choices(smaller, larger))
            dependences = among_neighbours(larger, models.smaller.noise, self._neighbours)
            self._p_values[key] = p_allowing_for(dependences, models)
        return self._p_values[key]

    def _worked_out(self, smaller: SharedFit, larger: SharedFit, with_draws: bool) -> float:
        rows = smaller.rows
        before, after = _regressions(smaller, larger)
        log_choices = _log_choices(smaller, larger)
        p = min(bounded_p(before, after, log_choices, rows.groups) / BOUND_SHARE, 1.0)
        if with_draws and p > RESOLUTION:
            own_gain = (before.squared_error - after.squared_error) / before.variance
            p = min(p, self._bootstrap_p(smaller, own_gain))

        if p == 1 or has_only_its_familys_noise(larger):
            return p
        models = Nested(before, after, log_choices, SEPARATE_PLACES, may_jump=not rows.settings.continuous)
        return max(p, p_allowing_for(along_an_order(rows), models))

    def _bootstrap_p(self, smaller: SharedFit, own_gain: float) -> float:
        """For an area that gains ``own_gain`` noise variances over the smaller fit."""
        scan = KnotScan(smaller) if smaller.rows.settings.continuous else self.scan(smaller)

        def largest_gains(samples: Array) -> Array:
            gains = scan.largest_gains(samples)
            if self.were_given:
                # The first sample is the data. An area gets no credit for a better one that lies elsewhere.
                gains[0] = min(gains[0], own_gain)
            return gains

        return bootstrap_p(scan.regression, largest_gains, smaller.rows.groups)


def p_value_if_given(smaller: SharedFit, larger: SharedFit, log_choices: float) -> float:
    """For an edge that was not sought. ``log_choices`` counts only the ways to choose the terms that differ there."""
    before, after = _regressions(smaller, larger)
    p = bounded_p(before, after, log_choices, smaller.rows.groups)
    return p if p == 1 else max(p, p_allowing_for(along_an_order(smaller.rows), Nested(before, after, log_choices)))


def _regressions(smaller: SharedFit, larger: SharedFit) -> tuple[Regression, Regression]:
    """Both on the smaller fit's working rows. For a yes/no or a count, that makes each test a score test."""
    if smaller.rows.is_least_squares:
        return smaller.regression, larger.regression
    return smaller.regression, smaller.own_rows.regression(larger.design)


def _log_choices(smaller: SharedFit, larger: SharedFit) -> float:
    """The logarithm of about how many models the larger was chosen from, given the smaller."""
    rows = smaller.rows
    if not rows.settings.continuous:
        return max(larger.log_choices - smaller.log_choices, rows.prices.log_axes)
    # Neighbouring knots differ far less than jumps do, so the search can tell only a few of them apart.
    added = max(len(larger.selection.terms) - len(smaller.selection.terms), 1)
    return added * (math.log(2 * math.log(rows.n)) + rows.prices.log_axes)
