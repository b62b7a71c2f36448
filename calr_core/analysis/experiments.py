"""Two experiments for the lessons: fitting a continuous PLDC function, and simulating Lemma 3's draws."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from calr_core.arrays import Array, with_ones
from calr_core.model import CALF
from calr_core.paper import from_pldc

STARTS = 8


def fit_pldc(X: Array, y: Array, pieces: int, rng: np.random.Generator) -> CALF:
    """A difference of two maxima of planes (Definition 2), by least squares from several starts, as a CALF."""
    centre = X.mean(axis=0)
    scale = X.std(axis=0)
    design = with_ones((X - centre) / scale)
    rows = np.arange(len(y))

    def jacobian(weights: Array) -> Array:
        winners = (weights.reshape(2, pieces, -1) @ design.T).argmax(axis=1)
        slopes = np.zeros((len(y), 2, pieces, design.shape[1]))
        slopes[rows, 0, winners[0]] = design
        slopes[rows, 1, winners[1]] = -design
        return slopes.reshape(len(y), -1)

    starts = rng.normal(0, y.std(), (STARTS, 2 * pieces * design.shape[1]))
    fits = [least_squares(lambda w: jacobian(w) @ w - y, start, jacobian, max_nfev=40) for start in starts]
    plus, minus = min(fits, key=lambda fit: fit.cost).x.reshape(2, pieces, -1)
    in_units = [(planes[:, 1:] / scale, planes[:, 0] - planes[:, 1:] @ (centre / scale)) for planes in (plus, minus)]
    return from_pldc(*in_units[0], *in_units[1])


def simulated_draws(sizes: Sequence[int], d: int, draws: int, rng: np.random.Generator) -> tuple[float, int]:
    """Draw d + 1 rows this many times. Return the draws for each that fell in one group, and how many did."""
    taken = rng.multivariate_hypergeometric(sizes, d + 1, size=draws, method="count")
    hits = int((taken.max(axis=1) == d + 1).sum())
    return draws / hits if hits else np.inf, hits
