"""The one test: the p-value of a larger fit against a smaller one, allowing for the search, groups and drift."""

import math
from collections.abc import Hashable

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtrc

from calr_core.arrays import Array
from calr_core.regression.dispersion import DISPERSION_LEVEL
from calr_core.regression.fit import Regression
from calr_core.regression.neighbours import Neighbours
from calr_core.regression.significance import RESOLUTION, bootstrap_p, bounded_p, f_test_p
from calr_core.solvers.common.axes import SEPARATE_PLACES
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.scoring.drift import Drift, both_allowing_for, drift_in
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.moments import as_a_series, without_overlap
from calr_core.solvers.scoring.neighbourhood import p_among_neighbours
from calr_core.solvers.scoring.scan import KnotScan, Scan

# The bound sees what the bootstrap cannot, such as a shock of a few rows. It may use up this share of τ.
# It is so cautious that, in benchmarks.power, this adds only a tenth of a point to the false areas.
BOUND_SHARE = 0.5
# The size of drifting noise is judged from so many rows in a row.
SPELL_ROWS = 21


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
            log_choices = _log_choices(smaller, larger)
            self._p_values[key] = p_among_neighbours(
                larger, *_regressions(smaller, larger), log_choices, self._neighbours
            )
        return self._p_values[key]

    def _worked_out(self, smaller: SharedFit, larger: SharedFit, with_draws: bool) -> float:
        rows = smaller.rows
        before, after = _regressions(smaller, larger)
        log_choices = _log_choices(smaller, larger)
        p = min(bounded_p(before, after, log_choices, rows.groups) / BOUND_SHARE, 1.0)
        if with_draws and p > RESOLUTION:
            own_gain = (before.squared_error - after.squared_error) / before.variance
            p = min(p, self._bootstrap_p(smaller, own_gain))

        before, after, drift = _with_any_drift(rows, before, after) if p < 1 else (before, after, None)
        if drift is not None and not _has_only_its_familys_noise(larger):
            before, after = both_allowing_for(drift, before, after)
            log_choices += _log_choices_from_drift(before, after, may_jump=not rows.settings.continuous)
            p = max(p, f_test_p(before, after, log_choices, _turbulence(before, after, drift)))
        return p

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
    before, after, drift = _with_any_drift(smaller.rows, before, after) if p < 1 else (before, after, None)
    if drift is not None:
        p = max(p, f_test_p(*both_allowing_for(drift, before, after), log_choices))
    return p


def _with_any_drift(rows: Rows, before: Regression, after: Regression) -> tuple[Regression, Regression, Drift | None]:
    """The two regressions, and the order in which their noise drifts, if any. A panel's become those of a series."""
    series = as_a_series(rows, before, after)
    if series is not None:
        return *series, Drift(None, np.arange(series[0].rows), is_of_means=True)
    drift = drift_in(rows, before)
    series = None if drift is None else without_overlap(before, after, drift.order)
    return (before, after, drift) if series is None else (*series, Drift(None, np.arange(series[0].rows)))


def _has_only_its_familys_noise(fit: SharedFit) -> bool:
    """Noise that drifts would make counts or shares vary more than their family says (Zeger 1988)."""
    outcome = fit.rows.outcome
    if fit.rows.is_linear or outcome.is_yes_or_no:
        return False
    means = outcome.means(fit.heights)
    pearson = outcome.trials * outcome.weights @ ((outcome.y - means) ** 2 / outcome.family.variance(means))
    return bool(chdtrc(max(fit.regression.freedom, 1), pearson) > DISPERSION_LEVEL)


def _regressions(smaller: SharedFit, larger: SharedFit) -> tuple[Regression, Regression]:
    """Both on the smaller fit's working rows. For a yes/no or a count, that makes each test a score test."""
    if smaller.rows.is_linear:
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


def _turbulence(smaller: Regression, larger: Regression, drift: Drift) -> float:
    """How many times noisier than usual the series is where the two models differ. Prices have such spells."""
    change = larger.design @ larger.coefficients - smaller.design @ smaller.coefficients
    shares = larger.noise.whitened(change[:, None])[drift.order, 0] ** 2
    nearby = uniform_filter1d(larger.residuals[drift.order] ** 2, SPELL_ROWS)
    return max(float(shares @ nearby) / max(float(shares.sum() * nearby.mean()), 1e-300), 1.0)


def _log_choices_from_drift(smaller: Regression, larger: Regression, may_jump: bool) -> float:
    """The more the noise drifts, the more an edge can gain by chance, as if it had more separate places."""
    if may_jump:
        # In the end a step shows in one row alone, so that every row is a place for it.
        share = min(2 * larger.noise.correlation, 1) ** 2
        return math.log1p(share * 2 * larger.rows / SEPARATE_PLACES)
    # Kinks soak up the drift itself, so the smaller model's is taken. Each kink pays its variance inflation factor.
    correlation = smaller.noise.correlation
    return max(larger.rank - smaller.rank, 1) * math.log((1 + correlation) / (1 - correlation))
