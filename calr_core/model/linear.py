"""A linear function."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calr_core.arrays import Array, frozen, weighted_sum
from calr_core.errors import CALRError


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
