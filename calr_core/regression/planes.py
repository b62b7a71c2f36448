"""One plane by least squares or by maximum likelihood, in the data's own units."""

import numpy as np
from numpy.typing import ArrayLike

from calr_core.arrays import BLOCK_ROWS, Array, varies
from calr_core.model import LinearFunction
from calr_core.observations import Observations
from calr_core.regression.constraints import within_signs
from calr_core.regression.glm import regression_of
from calr_core.regression.outcome import Outcome

# A predictor is collinear when the earlier ones explain all but this share of its variance.
COLLINEAR_SHARE = 1e-11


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
    return plane_of(Observations.of(X, y, weights), keep, slope_signs)


def plane_of(data: Observations, keep: ArrayLike | None = None, slope_signs: ArrayLike | None = None) -> LinearFunction:
    """The same for any rows and any family. With groups it is the plane of a mixed model, for an average group."""
    columns, centre, scale, scaled = _independent(data.X, keep)
    coef = np.zeros(data.X.shape[1])
    outcome = Outcome.of(data)
    if np.ptp(data.y) == 0:
        return LinearFunction(data.y[0] if data.family.is_least_squares else outcome.centre, coef)

    wanted = np.append(0, np.zeros(len(columns)) if slope_signs is None else np.asarray(slope_signs)[columns])
    bounds = np.diag(wanted)[wanted != 0] if wanted.any() else None
    fit = regression_of(np.vstack([np.ones(len(data)), scaled]).T, outcome, data.groups, bounds=bounds)
    estimates = outcome.scale * within_signs(fit.coefficients, fit.inverse, wanted)
    coef[columns] = estimates[1:] / scale
    return LinearFunction(outcome.centre + estimates[0] - centre @ coef[columns], coef)


def fittable_columns(X: Array, keep: ArrayLike | None = None) -> Array:
    """Those of the columns in ``keep`` (default: all) that vary, and that the earlier ones do not explain."""
    return _independent(X, keep)[0]


def _independent(X: Array, keep: ArrayLike | None) -> tuple[Array, ...]:
    """The fittable columns, their centres and scales, and their scaled values as rows."""
    columns = np.arange(X.shape[1]) if keep is None else np.asarray(keep, dtype=int)
    values = np.empty((len(columns), len(X)))
    for start in range(0, len(X), BLOCK_ROWS):
        values[:, start : start + BLOCK_ROWS] = X[start : start + BLOCK_ROWS].T[columns]
    varying = varies(values.T)
    if not varying.all():
        columns = columns[varying]
        values = values[varying]
    centre = values.mean(axis=1)
    values -= centre[:, None]
    scale = np.maximum(values.max(axis=1), -values.min(axis=1))
    values /= scale[:, None]
    scatter = values @ values.T
    # With more columns than rows, rounding can make one column too many look independent.
    kept = independent_columns(scatter)[: len(X) - 1]
    if len(kept) < len(columns):
        return columns[kept], centre[kept], scale[kept], values[kept]
    return columns, centre, scale, values


def independent_columns(scatter: Array, share: float = COLLINEAR_SHARE) -> Array:
    """The columns of a centred cross-product matrix that the earlier ones do not explain."""
    left = scatter.copy()
    chosen = []
    for column in range(len(scatter)):
        if left[column, column] > share * scatter[column, column] > 0:
            chosen.append(column)
            left -= np.outer(left[column], left[column] / left[column, column])
    return np.array(chosen, dtype=int)


def squared_errors(grams: Array) -> Array:
    """Least squares by elimination, for a stack of cross-product matrices with the stack's axis last.

    The target is each matrix's last column.
    """
    scale = np.einsum("iik->ik", grams).copy()
    for column in range(len(grams) - 1):
        pivot = grams[0, 0]
        factor = grams[0, 1:] / np.where(pivot > COLLINEAR_SHARE * scale[column], pivot, np.inf)
        grams = grams[1:, 1:] - grams[1:, :1] * factor
    return grams[0, 0]
