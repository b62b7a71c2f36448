"""One plane by least squares, in the data's own units."""

import numpy as np
from numpy.typing import ArrayLike

from calr_core.arrays import Array, varies, with_ones
from calr_core.model import LinearFunction
from calr_core.observations import Observations
from calr_core.regression.constraints import within_signs
from calr_core.regression.fit import Regression
from calr_core.regression.noise import noise_of

# A predictor is collinear when the earlier ones explain all but this share of its variance.
COLLINEAR_SHARE = 1e-11
REFINEMENTS = 3


def least_squares(
    X: Array,
    y: Array,
    keep: ArrayLike | None = None,
    weights: Array | None = None,
    slope_signs: ArrayLike | None = None,
) -> LinearFunction:
    """The paper's lr: fit ``y`` on the columns in ``keep`` (default: all), less the constant and collinear ones.

    Each slope has its column's sign in ``slope_signs``, where that is 1 or -1, or else is 0.
    """
    coef = np.zeros(X.shape[1])
    level = np.average(y, weights=weights)
    columns, centre, scale, scaled, scatter = _independent(X, keep, weights)
    if len(columns) and np.ptp(y) > 0:
        target = y - level if weights is None else (y - level) * np.sqrt(weights / weights.max())
        slopes = np.zeros(len(columns))
        # Solving again for the residuals wins back the digits that the normal equations lose.
        for _ in range(REFINEMENTS):
            slopes += np.linalg.solve(scatter, scaled @ (target - slopes @ scaled))
        wanted = np.zeros(len(columns)) if slope_signs is None else np.asarray(slope_signs)[columns]
        has_the_wrong_sign = slopes * wanted < 0
        if has_the_wrong_sign.any():
            # The slopes that their signs hold at 0 are left out, and the others are fitted again.
            is_held = within_signs(slopes, np.linalg.inv(scatter), wanted) == 0
            dropped = is_held if is_held.any() else has_the_wrong_sign
            return least_squares(X, y, columns[~dropped], weights, slope_signs)
        coef[columns] = slopes / scale
    return LinearFunction(level - centre @ coef[columns], coef)


def plane_of(data: Observations, keep: ArrayLike | None = None, slope_signs: ArrayLike | None = None) -> LinearFunction:
    """The rows' least-squares plane. With groups it is that of a mixed model, for an average group."""
    if data.groups is None:
        return least_squares(data.X, data.y, keep, data.weights, slope_signs)
    columns = fittable_columns(data.X, keep)
    coef = np.zeros(data.X.shape[1])
    values = data.X[:, columns]
    level = data.y.mean()
    centre = values.mean(axis=0)
    scale = values.std(axis=0)
    design = with_ones((values - centre) / scale)
    target = data.y - level
    spread = float(target.std()) or 1.0
    fit = Regression(design, target / spread, noise_of(design, target / spread, data.weights, data.groups))
    wanted = np.zeros(len(columns)) if slope_signs is None else np.asarray(slope_signs)[columns]
    estimates = spread * within_signs(fit.coefficients, fit.inverse, np.append(0, wanted))
    coef[columns] = estimates[1:] / scale
    return LinearFunction(level + estimates[0] - centre @ coef[columns], coef)


def fittable_columns(X: Array, keep: ArrayLike | None = None) -> Array:
    """Those of the columns in ``keep`` (default: all) that vary, and that the earlier ones do not explain."""
    return _independent(X, keep, None)[0]


def _independent(X: Array, keep: ArrayLike | None, weights: Array | None) -> tuple[Array, ...]:
    """The fittable columns, their centres and scales, their scaled values as rows, and their cross-products."""
    columns = np.arange(X.shape[1]) if keep is None else np.asarray(keep, dtype=int)
    values = np.ascontiguousarray(X.T[columns], dtype=float)
    varying = varies(values.T)
    if not varying.all():
        columns = columns[varying]
        values = values[varying]
    centre = values.mean(axis=1) if weights is None else values @ weights / weights.sum()
    values -= centre[:, None]
    scale = np.maximum(values.max(axis=1), -values.min(axis=1))
    values /= scale[:, None]
    if weights is not None:
        values *= np.sqrt(weights / weights.max())
    scatter = values @ values.T
    # With more columns than rows, rounding can make one column too many look independent.
    kept = independent_columns(scatter)[: len(X) - 1]
    if len(kept) < len(columns):
        return columns[kept], centre[kept], scale[kept], values[kept], scatter[kept][:, kept]
    return columns, centre, scale, values, scatter


def independent_columns(scatter: Array, share: float = COLLINEAR_SHARE) -> Array:
    """The columns of a centred cross-product matrix that the earlier ones do not explain."""
    left = scatter.copy()
    chosen = []
    for column in range(len(scatter)):
        if left[column, column] > share * scatter[column, column] > 0:
            chosen.append(column)
            left -= np.outer(left[column], left[column] / left[column, column])
    return np.array(chosen, dtype=int)
