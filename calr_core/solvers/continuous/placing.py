"""Placing knots: one exactly, while the others stay, and all of them by turns."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.solvers.common.space import Space

# Sorted pairs of a predictor and a place along it.
Knots = list[tuple[int, float]]
ROUNDS = 20
# For each row: a hinge that the model holds but for this much is not new.
LEAST_NEW = 1e-9


def hinges_of(space: Space, knots: Knots) -> Array:
    """Shape (rows, knots): how far each row lies above each knot, or 0."""
    return (space.Z[:, [column for column, _ in knots]] - [place for _, place in knots]).clip(min=0)


def beside_the_plane(space: Space, terms: Array) -> Regression:
    """The regression on these terms, shape (rows, terms), and then on the ones and the predictors that may slope."""
    plane = space.design[np.append(True, space.sloping)].T
    return Regression(np.column_stack([terms, plane]), space.t, Noise(space.weights))


def squared_error(space: Space, knots: Knots) -> float:
    residuals = _projected(space, knots)[1]
    return float(residuals @ residuals)


def best_addition(space: Space, knots: Knots, columns: Sequence[int]) -> Knots:
    """These knots and the one more that lowers the squared error most, or none if there is no room."""
    basis, residuals = _projected(space, knots)
    options = [(*_best_place(space, knots, column, basis, residuals), column) for column in columns]
    gain, place, column = max(options, default=(-1.0, 0.0, 0))
    return sorted([*knots, (column, place)]) if gain >= 0 else []


def settled(space: Space, knots: Knots) -> Knots:
    """Move each knot to its best place, and then all together, until the error stops falling."""
    error = squared_error(space, knots)
    for _ in range(ROUNDS):
        for knot in knots:
            knots = best_addition(space, [other for other in knots if other != knot], [knot[0]]) or knots
        before = error
        error = squared_error(space, knots)
        moved = _stepped(space, knots)
        moved_error = squared_error(space, moved) if moved else np.inf
        if moved_error < error:
            knots = moved
            error = moved_error
        if error > before * (1 - 1e-6):
            break
    return knots


def has_room(space: Space, knots: Knots) -> bool:
    """Whether enough rows lie strictly between neighbouring knots."""
    return all(_room(space, [k for k in knots if k != knot], knot[0], np.array([knot[1]]))[0] for knot in knots)


def _projected(space: Space, knots: Knots) -> tuple[Array, Array]:
    """An orthonormal basis of the weighted terms, and what they leave of the weighted target."""
    fit = beside_the_plane(space, hinges_of(space, [*knots, *space.known]))
    return fit.basis, fit.residuals


def _best_place(space: Space, knots: Knots, column: int, basis: Array, residuals: Array) -> tuple[float, float]:
    """The gain and the place of the best further knot on one predictor. The gain is -1 if there is no room.

    ``basis`` and ``residuals`` are those of the model so far. A hinge at the place k is ramp - k × step, where the
    step is 1 and the ramp is x on the rows above k. Its gain is (hinge · residuals)² over the squared length of what
    the basis leaves of it. Within one gap between rows that is a ratio of quadratics in k, with one peak.
    """
    order = space.orders[column]
    x = space.Z[order, column]
    roots = np.sqrt(space.weights[order])
    gaps = np.flatnonzero(np.diff(x))
    if not len(gaps):
        return -1.0, 0.0

    # For each gap, the products of its step and its ramp with the basis, the residuals, the ones and x.
    others = np.column_stack([basis[order], residuals[order], roots, roots * x]) * roots[:, None]
    step = _sums_above(others, gaps)
    ramp = _sums_above(others * x[:, None], gaps)
    step_basis, step_residuals, step_step, step_ramp = step[:, :-3], *step[:, -3:].T
    ramp_basis, ramp_residuals, _, ramp_ramp = ramp[:, :-3], *ramp[:, -3:].T

    # What the basis leaves of the hinge has the squared length a - 2 b k + c k².
    a = ramp_ramp - (ramp_basis**2).sum(axis=1)
    b = step_ramp - (ramp_basis * step_basis).sum(axis=1)
    c = step_step - (step_basis**2).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        peak = (ramp_residuals * b - step_residuals * a) / (ramp_residuals * c - step_residuals * b)

    # In each gap, try its lower end, and the peak if that lies inside, or else the middle.
    lower, upper = x[gaps], x[gaps + 1]
    places = np.array([lower, np.where((peak > lower) & (peak < upper), peak, (lower + upper) / 2)])
    squared_lengths = (a - 2 * b * places + c * places**2).clip(min=LEAST_NEW * len(x))
    gains = (ramp_residuals - places * step_residuals) ** 2 / squared_lengths
    gains[~_room(space, knots, column, places)] = -1
    return float(gains.max()), float(places.flat[gains.argmax()])


def _sums_above(sorted_rows: Array, gaps: Array) -> Array:
    """For each gap, the sum of the rows above it. A gap is named by the position of the row below it."""
    return np.cumsum(sorted_rows[::-1], axis=0)[::-1][gaps + 1]


def _room(space: Space, knots: Knots, column: int, places: Array) -> Array:
    """Marks the places at which a further knot would leave enough rows between itself and each neighbouring knot."""
    x = space.Z[space.orders[column], column]
    ends = np.array([-np.inf, *sorted(place for j, place in [*knots, *space.known] if j == column), np.inf])
    piece = ends.searchsorted(places)
    below = x.searchsorted(places) - x.searchsorted(ends, "right")[piece - 1]
    above = x.searchsorted(ends)[piece] - x.searchsorted(places, "right")
    return np.minimum(below, above) >= space.min_rows


def _stepped(space: Space, knots: Knots) -> Knots:
    """Each knot where its two lines would cross if they were free to jump, which is a Gauss-Newton step."""
    hinges = hinges_of(space, knots)
    coef = beside_the_plane(space, np.column_stack([hinges, hinges > 0, hinges_of(space, space.known)])).coefficients
    turns = coef[: len(knots)]
    jumps = coef[len(knots) : 2 * len(knots)]
    if not turns.all():
        return []
    moved = sorted((j, float(place - shift)) for (j, place), shift in zip(knots, jumps / turns, strict=True))
    return moved if has_room(space, moved) else []
