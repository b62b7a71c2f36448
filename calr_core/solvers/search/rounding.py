"""Edges in the table's own units, as the roundest numbers that leave every row in its area."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array, weighted_sum
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.round_numbers import roundest, roundest_logarithm
from calr_core.solvers.kernels.sides import either_side, located
from calr_core.solvers.problem import Problem
from calr_core.solvers.scoring.units import in_units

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
    cuts = in_units(layout, problem).cuts
    cuts[: len(known), 0] = np.negative(known)
    above = np.array([problem.Z @ cut[1:] > -cut[0] for cut in layout.cuts])
    violations = located(above, layout.sides)[0]

    for index in range(len(known), len(cuts)):
        if layout.widths[index] > 1 and problem.n > MOST_ROWS_FOR_SLANTS:
            continue
        cut = cuts[index]
        columns = np.flatnonzero(cut[1:])
        values = np.asfortranarray(problem.X[:, columns])
        label_below, label_above = either_side(above, layout.sides, violations, index)
        parted = _rows_to_keep_apart(values, above[index], is_decided=label_below != label_above)
        if parted is None:
            continue

        weights, low, high = _round_weights(cut[1 + columns], *parted)
        if index in kinks:
            # Within the gap, a kink stays near where its planes cross.
            unit = problem.scale[np.abs(layout.cuts[index, 1:]).argmax()]
            near, far = (height * unit - cut[0] for height in kinks[index])
            if max(low, near) < min(high, far):
                low, high = max(low, near), min(high, far)
        if len(columns) == 1 and columns[0] in logged:
            direction = weights[0]
            place = direction * roundest_logarithm(*sorted((direction * low, direction * high)))
        else:
            place = roundest(low, high)
        cut[0] = -place
        cut[1 + columns] = weights

        # Rows that this cut does not decide may have changed sides, which the next cuts must know.
        now_above = weighted_sum(values, weights) > place
        if (now_above != above[index]).any():
            above[index] = now_above
            violations = located(above, layout.sides)[0]
    return Layout(cuts, layout.sides), above


def _rows_to_keep_apart(values: Array, is_above: Array, is_decided: Array) -> tuple[Array, Array] | None:
    """The rows below a cut and those above it: those that it decides, or else all. None if one side is empty."""
    for counted in (is_decided, np.ones_like(is_decided)):
        below = values[counted & ~is_above]
        above = values[counted & is_above]
        if len(below) and len(above):
            return below, above
    return None


def _round_weights(weights: Array, below: Array, above: Array) -> tuple[Array, float, float]:
    """The weights with the fewest digits that still part the rows, and the gap that they leave."""

    def gap(trial: Array) -> tuple[float, float]:
        return float(weighted_sum(below, trial).max()), float(weighted_sum(above, trial).min())

    low, high = gap(weights)
    for digits in range(1, EXACT_DIGITS if len(weights) > 1 else 0):
        trial = np.array([float(f"{weight:.{digits}g}") for weight in weights])
        ends = gap(trial)
        if ends[1] - ends[0] > KEPT_GAP * (high - low):
            return trial, *ends
    return weights, low, high
