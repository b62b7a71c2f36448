"""Whether each area of a layout passes τ and δ against the functions that could take its rows."""

import numpy as np
from scipy import stats

from calr_core.arrays import Array
from calr_core.solvers.planes import distance_between
from calr_core.solvers.search.score import Fit
from calr_core.solvers.search.shrink import merged
from calr_core.solvers.search.space import LEAST_MSE


def objection(fit: Fit, tau: float, band: float, least_distance: float) -> str:
    """Why some area should not stand, or "". ``band`` and ``least_distance`` are ε and δ, standardised."""
    for label in range(1, fit.n_areas + 1):
        for rival in (0, *range(label + 1, fit.n_areas + 1)):
            if distance_between(fit.space.residuals(fit.planes[[label, rival]]), band) < least_distance:
                reason = "some area's function would be within δ of a neighbour's"
            elif tau < 1 and _log_p_value(fit, label, rival) > np.log(tau):
                reason = "some area would not be significant at the level τ"
            else:
                continue
            if rival == 0 or _union_is_convex(fit, label, rival):
                return reason
    return ""


def _union_is_convex(fit: Fit, first: int, second: int) -> bool:
    """Whether one area can hold the rows of both and no others."""
    either = fit.members[first] | fit.members[second]
    return any(
        np.array_equal(Fit(fit.space, layout).members[-1], either) for layout in merged(fit, first - 1, second - 1)
    )


def _log_p_value(fit: Fit, label: int, rival: int) -> float:
    """A Wald test that two functions are one, robust to uneven noise and charged for the search that found them."""
    space = fit.space
    both = fit.members[label] | fit.members[rival]
    pooled = max(float(fit.own_cost[both].mean()), LEAST_MSE)
    covariance = sum(_covariance(fit, k, pooled) for k in (label, rival))
    # A direction that one side's rows do not span has a huge variance, and says nothing.
    scale = np.linalg.cholesky(fit.grams[label, :-1, :-1] + fit.grams[rival, :-1, :-1] + space.ridge).T
    variances, directions = np.linalg.eigh(scale @ covariance @ scale.T)
    informative = (variances > 1e-3 * pooled) & (variances < 1e3 * space.n * pooled)
    gaps = directions.T @ scale @ (fit.planes[label] - fit.planes[rival])
    statistic = float((gaps[informative] ** 2 / variances[informative]).sum())
    freedom = max(int(informative.sum()), 1)
    log_p = float(stats.f.logsf(statistic / freedom, freedom, max(int(both.sum()) - 2 * space.p, 1)))
    return log_p + _log_candidates(fit, label, rival, int(both.sum()))


def _covariance(fit: Fit, label: int, pooled: float) -> Array:
    """A sandwich estimate. Half of each row's variance is shared, so that a few lucky rows cannot look precise."""
    space, rows = fit.space, fit.members[label]
    own = fit.own_cost[rows]
    shared = max(float(own.mean()), pooled)
    inverse = np.linalg.inv(fit.grams[label, :-1, :-1] + space.ridge)
    spread = np.vstack([space.design[rows] * np.sqrt((own + shared) / 2)[:, None], np.sqrt(shared * space.ridge)])
    influence = spread @ inverse
    return influence.T @ influence


def _log_candidates(fit: Fit, label: int, rival: int, rows: int) -> float:
    """About how many distinct borders the search could have drawn between the two, as a logarithm."""
    signs, widths = fit.layout.signs, fit.layout.free_weights
    if rival:
        border = signs[label - 1] * signs[rival - 1] < 0
    else:
        border = fit.behind_facets(np.tile(fit.members[0], (fit.n_areas, 1)).astype(np.float32))[label - 1] > 0.5
    weights = max(int(widths[border].sum()), 1)
    return weights * np.log(rows * fit.space.d) / 2
