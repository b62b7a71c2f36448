"""Edges in the table's own units, as the roundest numbers that leave every row in its area."""

import math
from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array, weighted_sum
from calr_core.model.transforms import LOG
from calr_core.solvers.kernels.sides import either_side, located
from calr_core.solvers.layout import Layout
from calr_core.solvers.problem import Problem

# An edge stays this share of its gap away from the rows on either side.
CLEARANCE = 0.02
# A slanted edge may turn only as far as keeps this share of its gap.
KEPT_GAP = 0.5
EXACT_DIGITS = 15
# Among more rows than this, a slanted edge has no gap wide enough to save a digit that anyone reads.
MOST_ROWS_FOR_SLANTS = 50_000


def rounded(
    problem: Problem,
    layout: Layout,
    kinks: dict[int, tuple[float, float]],
    known: list[float],
    logged: Sequence[int] = (),
) -> tuple[Layout, Array]:
    """A layout on ``problem.Z`` as one on ``problem.X``, and which rows lie above each cut.

    ``kinks`` has, by cut, the heights between which the planes probably cross. The first cuts are ``known``.
    The predictors in ``logged`` are logarithms.
    """
    facets = problem.region_in_units(Layout(layout.cuts, np.ones((1, len(layout.cuts)))).region(0))
    cuts, X = np.column_stack([-facets.b, facets.A]), problem.X
    above = np.array([problem.Z @ cut[1:] > -cut[0] for cut in layout.cuts])
    violations = located(above, layout.signs)[0]
    cuts[: len(known), 0] = np.negative(known)
    for index, cut in enumerate(cuts):
        if index < len(known) or (layout.widths[index] > 1 and problem.n > MOST_ROWS_FOR_SLANTS):
            continue
        columns, decided = np.flatnonzero(cut[1:]), np.not_equal(*either_side(above, layout.signs, violations, index))
        values = np.asfortranarray(X[:, columns])
        sides = [values[decided & (above[index] == side)] for side in (False, True)]
        if not (len(sides[0]) and len(sides[1])):
            sides = [values[above[index] == side] for side in (False, True)]
        if not (len(sides[0]) and len(sides[1])):
            continue
        weights, low, high = _round_weights(cut[1 + columns], *sides)
        if index in kinks:
            unit = problem.scale[np.abs(layout.cuts[index, 1:]).argmax()]
            near, far = (height * unit - cut[0] for height in kinks[index])
            low, high = (max(low, near), min(high, far)) if max(low, near) < min(high, far) else (low, high)
        if len(columns) == 1 and columns[0] in logged:
            place = weights[0] * roundest_logarithm(*sorted((weights[0] * low, weights[0] * high)))
        else:
            place = roundest(low, high)
        cut[0], cut[1 + columns] = -place, weights
        moved = weighted_sum(values, weights) > -cut[0]
        if (moved != above[index]).any():
            above[index] = moved
            violations = located(above, layout.signs)[0]
    return Layout(cuts, layout.signs), above


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits well inside an interval, and of those the nearest to its middle."""
    middle, reach = (low + high) / 2, (0.5 - CLEARANCE) * (high - low)
    if abs(middle) <= reach or not reach > 0:
        return 0.0 if reach > 0 else low
    first = -math.floor(math.log10(abs(middle))) - 1
    options = (round(round(middle * k, place) / k, place + 1) for place in range(first, first + 17) for k in (1, 2))
    return next((option for option in options if abs(option - middle) <= reach), middle)


def roundest_logarithm(low: float, high: float) -> float:
    """A place between two logarithms that is round in the user's units. A row at the upper one may lie on it."""
    lower, upper = LOG.edge_in_units(low), LOG.edge_in_units(high)
    value = min(roundest(lower, upper), upper, key=lambda option: len(f"{option:.10e}".partition("e")[0].rstrip("0")))
    return place if low < (place := LOG.edge_at(value)) < high else (low + high) / 2


def _round_weights(weights: Array, below: Array, above: Array) -> tuple[Array, float, float]:
    """The weights with the fewest digits that still part the rows, and the gap that they leave."""

    def gap(trial: Array) -> tuple[float, float]:
        return float(weighted_sum(below, trial).max()), float(weighted_sum(above, trial).min())

    low, high = gap(weights)
    for digits in range(1, EXACT_DIGITS if len(weights) > 1 else 0):
        trial = np.array([float(f"{weight:.{digits}g}") for weight in weights])
        if (ends := gap(trial))[1] - ends[0] > KEPT_GAP * (high - low):
            return trial, *ends
    return weights, low, high
