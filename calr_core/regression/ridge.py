"""Ridge regression's penalty, chosen by leaving out one row at a time (Hoerl and Kennard 1970; Allen 1974)."""

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise

# For standardised predictors. The first is next to no penalty.
PENALTIES = np.geomspace(1e-4, 1e3, 22)


def leave_one_out_errors(design: Array, target: Array, noise: Noise, penalised: Array) -> Array:
    """The mean squared error of left-out rows for each of ``PENALTIES``, laid on the ``penalised`` terms."""
    free = Regression(design[:, ~penalised], target, noise)
    rest = free.unexplained(noise.whitened(design[:, penalised]))
    values, vectors = np.linalg.eigh(rest.T @ rest)
    components = rest @ vectors
    shrinking = 1 / (values.clip(min=0)[:, None] + PENALTIES)
    residuals = free.residuals[:, None] - components @ (shrinking * (free.residuals @ components)[:, None])
    leverages = free.leverages[:, None] + components**2 @ shrinking
    return np.mean((residuals / (1 - leverages).clip(min=1e-9)) ** 2, axis=0)
