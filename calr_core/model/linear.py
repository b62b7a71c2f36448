"""A linear function, and its least-squares fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from calr_core.arrays import Array, frozen, weighted_sum
from calr_core.errors import CALRError

# A predictor is collinear when the earlier ones explain all but this share of its variance.
COLLINEAR_SHARE = 1e-11
REFINEMENTS = 3


@dataclass(frozen=True, eq=False)
class LinearFunction:
    """``intercept + coef @ x``. A predictor that the function does not keep has the coefficient 0."""

    intercept: float
    coef: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "intercept", float(self.intercept))
        object.__setattr__(self, "coef", frozen(self.coef))
        if self.coef.ndim != 1 or not np.isfinite([self.intercept, *self.coef]).all():
            raise CALRError("A linear function needs a finite intercept and one list of finite coefficients.")

    def __call__(self, X: ArrayLike) -> Array:
        """The value at each row of ``X``, shape (n, d)."""
        return self.intercept + weighted_sum(np.asarray(X, dtype=float), self.coef)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, LinearFunction)
            and self.intercept == other.intercept
            and np.array_equal(self.coef, other.coef)
        )

    def __hash__(self) -> int:
        return hash((self.intercept, *self.coef))


def least_squares(
    X: Array, y: Array, keep: Array | None = None, weights: Array | None = None, signs: ArrayLike | None = None
) -> LinearFunction:
    """The paper's lr: fit ``y`` on the columns in ``keep`` (default: all), less the constant and collinear ones.

    Each slope has its column's sign in ``signs``, where that is 1 or -1, or else is 0.
    """
    coef, level = np.zeros(X.shape[1]), np.average(y, weights=weights)
    columns, centre, scale, scaled, scatter = _independent(X, keep, weights)
    if len(columns) and np.ptp(y) > 0:
        target = y - level if weights is None else (y - level) * np.sqrt(weights / weights.max())
        slopes = np.zeros(len(columns))
        # Solving again for the residuals wins back the digits that the normal equations lose.
        for _ in range(REFINEMENTS):
            slopes += np.linalg.solve(scatter, scaled @ (target - slopes @ scaled))
        if signs is not None and (slopes * (wanted := np.asarray(signs)[columns]) < 0).any():
            held = within_signs(slopes, np.linalg.inv(scatter), wanted) == 0
            return least_squares(X, y, columns[~(held if held.any() else slopes * wanted < 0)], weights, signs)
        coef[columns] = slopes / scale
    return LinearFunction(level - centre @ coef[columns], coef)


def within_signs(coef: Array, inverse: Array, signs: Array) -> Array:
    """The least-squares coefficients that have these signs, from the free ones and their inverse cross-products."""
    bound = np.flatnonzero(signs)
    pushes = inverse[:, bound] * signs[bound]
    # The dual problem is non-negative least squares, in the multipliers of the constraints.
    values, vectors = np.linalg.eigh(signs[bound, None] * pushes[bound])
    roots = np.sqrt(values.clip(min=1e-14 * values.max()))
    multipliers = nnls((vectors * roots).T, -(signs * coef)[bound] @ vectors / roots)[0]
    moved = coef + pushes @ multipliers
    moved[bound[multipliers > 0]] = 0.0
    return moved


def fittable_columns(X: Array, keep: Array | None = None) -> Array:
    """Those of the columns in ``keep`` (default: all) that vary, and that the earlier ones do not explain."""
    return _independent(X, keep, None)[0]


def _independent(X: Array, keep: Array | None, weights: Array | None) -> tuple[Array, ...]:
    """The fittable columns, their centres and scales, their scaled values as rows, and their cross-products."""
    columns = np.arange(X.shape[1]) if keep is None else np.asarray(keep, dtype=int)
    values = np.ascontiguousarray(X.T[columns], dtype=float)
    if not (varying := varies(values.T)).all():
        columns, values = columns[varying], values[varying]
    centre = values.mean(axis=1) if weights is None else values @ weights / weights.sum()
    values -= centre[:, None]
    scale = np.maximum(values.max(axis=1), -values.min(axis=1))
    values /= scale[:, None]
    if weights is not None:
        values *= np.sqrt(weights / weights.max())
    scatter = values @ values.T
    # With more columns than rows, rounding can make one column too many look independent.
    if len(kept := independent_columns(scatter)[: len(X) - 1]) < len(columns):
        return columns[kept], centre[kept], scale[kept], values[kept], scatter[kept][:, kept]
    return columns, centre, scale, values, scatter


def varies(X: Array) -> Array:
    """Which columns differ between rows by more than rounding."""
    low, high = X.min(axis=0), X.max(axis=0)
    return high - low > 4 * np.spacing(np.maximum(np.abs(low), np.abs(high)))


def independent_columns(scatter: Array, share: float = COLLINEAR_SHARE) -> Array:
    """The columns of a centred cross-product matrix that the earlier ones do not explain."""
    left = scatter.copy()
    chosen = []
    for column in range(len(scatter)):
        if left[column, column] > share * scatter[column, column] > 0:
            chosen.append(column)
            left -= np.outer(left[column], left[column] / left[column, column])
    return np.array(chosen, dtype=int)
