"""Whether each area of a layout passes τ and δ against the functions that could take its rows."""

import numpy as np
from scipy.special import fdtrc

from calr_core.arrays import Array
from calr_core.solvers.planes import distance_between
from calr_core.solvers.search.drift import Drift, design_of
from calr_core.solvers.search.fit import Fit, coefficients_in
from calr_core.solvers.search.kernels.sums import solved
from calr_core.solvers.search.shrink import merged
from calr_core.solvers.search.space import LEAST_MSE

# Each free weight of a border multiplies the number of borders tried by about (rows × predictors) to this power.
BORDERS = 0.75


def objection(fit: Fit, drift: Drift | None, tau: float, band: float, least_distance: float) -> str:
    """Why some area should not stand, or "". ``band`` and ``least_distance`` are ε and δ, standardised."""
    residuals, covariances = fit.space.residuals(fit.planes), _covariances(fit)
    borders = fit.behind_facets(np.tile(1.0 * (fit.labels == 0), (fit.n_areas, 1))) > 0
    signs = fit.layout.signs
    cells = fit.above[: len(fit.space.given), [int((fit.labels == k).argmax()) for k in range(fit.n_areas + 1)]]
    for label in range(1, fit.n_areas + 1):
        for rival in (0, *range(label + 1, fit.n_areas + 1)):
            border = signs[label - 1] * signs[rival - 1] < 0 if rival else borders[label - 1]
            if (cells[:, label] != cells[:, rival]).any():
                continue
            if distance_between(residuals[[label, rival]], band) < least_distance:
                reason = "some area's function would be within δ of a neighbour's"
            elif tau < 1 and _p_value(fit, [label, rival], covariances, border, drift) > tau:
                reason = "some area would not be significant at the level τ"
            else:
                continue
            if rival == 0 or _union_is_convex(fit, label, rival):
                return reason
    return ""


def _union_is_convex(fit: Fit, first: int, second: int) -> bool:
    """Whether one area can hold the rows of both and no others."""
    either = (fit.labels == first) | (fit.labels == second)
    return any(
        np.array_equal(Fit(fit.space, layout).labels == layout.n_areas, either)
        for layout in merged(fit, first - 1, second - 1)
    )


def _covariances(fit: Fit) -> tuple[Array, Array, Array]:
    """For each function: its rows' summed cost, and its plane's covariance from those costs and from even ones."""
    space, own = fit.space, []
    for label, inverse in enumerate(fit.inverses):
        rows = np.flatnonzero(fit.labels == label)
        influence = inverse @ space.design.take(rows, axis=1)
        own.append((influence * (space.weights * fit.own_cost)[rows]) @ influence.T)
    return np.bincount(fit.labels, fit.own_cost), np.array(own), fit.inverses


def _p_value(
    fit: Fit, pair: list[int], covariances: tuple[Array, Array, Array], border: Array, drift: Drift | None
) -> float:
    """A Wald test that two functions are one, robust to uneven noise and charged for the search that found them."""
    totals, own, even = (part[pair] for part in covariances)
    rows = fit.counts[pair].sum()
    # Half of each row's variance is shared, so that a few lucky rows cannot look precise.
    pooled = max(totals.sum() / rows, LEAST_MSE)
    shared = np.maximum(totals / fit.counts[pair], pooled)
    gap = fit.planes[pair[0]] - fit.planes[pair[1]]
    # A direction that one side's rows do not span has a huge variance, and says nothing.
    statistic = gap @ np.linalg.solve((own + shared[:, None, None] * even).sum(axis=0) / 2, gap)
    union = coefficients_in(solved(fit.sums[pair].sum(axis=0)[None], fit.space.p)[1])[0]
    freedom = max(round(fit.coefficients[pair].sum() - union), 1)
    # About how many distinct borders the search could have drawn between the two. A bend is not drawn.
    used, axes = (fit.layout.cuts[border, 1:] != 0).sum(axis=0) * (not fit.layout.bent), len(fit.space.axes)
    log_borders = max(used @ np.where(fit.space.free, BORDERS * np.log(rows * axes), np.log(axes)), np.log(rows) / 2)
    # As in Welch's test: where one side is noisier than the rest, only its own few rows say by how much.
    unsure = (1 - pooled / shared) ** 2 @ (1 / (fit.counts[pair] - fit.coefficients[pair]).clip(min=1))
    p_value = fdtrc(freedom, 1 / (unsure + 1 / max(rows - 2 * union, 1)), max(statistic, 0) / freedom)
    if drift is not None:
        joined = np.where(fit.labels == pair[0], pair[1], fit.labels)
        p_value = max(p_value, drift.p_value(design_of(fit.space, fit.labels), design_of(fit.space, joined), freedom))
    return float(p_value * np.exp(min(log_borders, 600)))
