"""Which terms differ between regions: stepwise regression under the extended BIC (Chen and Chen 2008)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from calr_core.arrays import Array
from calr_core.regression.terms import Terms
from calr_core.solvers.common.prices import TERM_PRICE
from calr_core.solvers.kernels.stepwise import backward_elimination, forward_selection

# The extended BIC's γ, which charges for the ways to choose a term.
# On benchmarks.whole_tables, values from 0.3 to 1 do about as well.
CHOICE_WEIGHT = 0.7
# Below this the target's variance is rounding, and no term can earn its price.
LEAST_MSE = 1e-12


class Selection(NamedTuple):
    """``chosen`` counts the terms that were not forced. A yes/no or a count also keeps each row's fitted height."""

    terms: Terms
    coefficients: Array
    squared_error: float
    chosen: int
    price: float
    log_choices: float
    heights: Array | None = None


@lru_cache(maxsize=512)
def _prices(choices: int, rows: int, forced: int) -> tuple[Array, Array]:
    """The price of each further term; and for each number of them, the log of the number of ways to choose them."""
    k = np.arange(1, max(min(choices, rows - forced - 2), 0) + 1)
    # The more terms differ already, the fewer are left to choose from. So a whole plane costs little for each term.
    log_ways = np.log((choices - k + 1) / k).clip(min=0)
    # As in the corrected AIC, a term costs more where few rows are left to estimate the noise.
    prices = (TERM_PRICE + 2 * CHOICE_WEIGHT * log_ways) * rows / (rows - forced - k)
    return prices, np.append(0, log_ways.cumsum())


def selected(
    terms: Terms, forced: int, kinks: Array, markups: Array, choices: int, grams: Array, between: Array, rows: int
) -> Selection:
    """The first ``forced`` terms, less the collinear ones, and those of the others that pay their price.

    ``choices`` is the number of ways in which the regions' planes can differ. ``grams`` and ``between`` are as in
    ``kernels/stepwise.py``. Kinks are tried first, since a step and a slope can mimic one, and would cost more.
    """
    prices, log_ways = _prices(choices, rows, min(forced, rows))
    floor = LEAST_MSE * rows
    # Forward selection is at half price, since two terms may pay only together.
    taken, triangle, coordinates, error = forward_selection(
        grams, terms.supports, terms.columns, terms.origins, between, forced, kinks, markups, prices / (2 * rows), floor
    )
    root = lapack.dtrtri(triangle)[0]
    coefficients = root @ coordinates

    # A forced term that was collinear was not taken.
    first = int(np.count_nonzero(taken < forced))
    if first == len(taken):
        return Selection(terms.take(taken), coefficients, max(error, floor), 0, 0.0, 0.0)
    free = root[first:, first:]
    dropped, error, price = backward_elimination(
        coefficients[first:].copy(), free @ free.T, markups[taken[first:]], prices, rows, error, floor
    )
    if len(dropped):
        is_kept = np.ones(len(taken), dtype=bool)
        is_kept[first + dropped] = False
        taken = taken[is_kept]
        coefficients = lapack.dgels(triangle[:, is_kept], coordinates)[1][: len(taken)]
    return Selection(terms.take(taken), coefficients, error, len(taken) - first, price, log_ways[len(taken) - first])


def solved(terms: Terms, grams: Array, between: Array) -> tuple[Array, Array]:
    """The least-squares coefficients of all these terms, and a root of the inverse of their cross-products."""
    taken, triangle, coordinates, _ = forward_selection(
        grams,
        terms.supports,
        terms.columns,
        terms.origins,
        between,
        len(terms),
        np.zeros(0, dtype=bool),
        np.zeros(0),
        np.zeros(0),
        0.0,
    )
    root = np.zeros((len(terms), len(taken)))
    root[taken] = lapack.dtrtri(triangle)[0]
    return root @ coordinates, root


def log_ways_to_choose(chosen: int, choices: int) -> float:
    """The logarithm of the number of ways to choose so many terms, as ``selected`` counts them."""
    log_ways = _prices(choices, choices + 2, 0)[1]
    return float(log_ways[min(chosen, choices)])
