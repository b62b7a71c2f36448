"""Placing knots: one exactly, while the others stay, and all of them by turns."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.solvers.common.rows import Rows

# Sorted pairs of a predictor and a place along it.
Places = list[tuple[int, float]]
ROUNDS = 20
# For each row: a hinge that the model holds but for this much is not new.
LEAST_NEW = 1e-9


def hinges_of(rows: Rows, knots: Places) -> Array:
    """Shape (rows, knots): how far each row lies above each knot, or 0."""
    return (rows.Z[:, [column for column, _ in knots]] - [place for _, place in knots]).clip(min=0)


def known_knots(rows: Rows) -> Places:
    return [(int(cut[1:].argmax()), float(-cut[0])) for cut in rows.given]


def squared_error(rows: Rows, knots: Places) -> float:
    return _regression(rows, knots).squared_error


def best_addition(rows: Rows, knots: Places, columns: Sequence[int]) -> Places:
    """These knots and the one more that lowers the squared error most, or none if there is no room."""
    model = _regression(rows, knots)
    if rows.groups is not None:
        # The sums below need independent rows, so the groups' levels are taken as they were fitted.
        levels = rows.noise.levels(rows.t - model.design @ model.coefficients)
        model = Regression(model.design, rows.t - levels, Noise(rows.weights))
    options = [(*_best_place(rows, knots, column, model), column) for column in columns]
    gain, place, column = max(options, default=(-1.0, 0.0, 0))
    return sorted([*knots, (column, place)]) if gain >= 0 else []


def settled(rows: Rows, knots: Places) -> Places:
    """Move each knot to its best place, and then all together, until the error stops falling."""
    error = squared_error(rows, knots)
    for _ in range(ROUNDS):
        for knot in knots:
            knots = best_addition(rows, [other for other in knots if other != knot], [knot[0]]) or knots
        before = error
        error = squared_error(rows, knots)
        moved = _stepped(rows, knots)
        moved_error = squared_error(rows, moved) if moved else np.inf
        if moved_error < error:
            knots = moved
            error = moved_error
        if error > before * (1 - 1e-6):
            break
    return knots


def has_room(rows: Rows, knots: Places) -> bool:
    """Whether enough rows lie strictly between neighbouring knots."""
    return all(_room(rows, [k for k in knots if k != knot], knot[0], np.array([knot[1]]))[0] for knot in knots)


def _regression(rows: Rows, knots: Places) -> Regression:
    return rows.beside_the_plane(hinges_of(rows, [*knots, *known_knots(rows)]))


def _best_place(rows: Rows, knots: Places, column: int, model: Regression) -> tuple[float, float]:
    """The gain and the place of the best further knot on one predictor. The gain is -1 if there is no room.

    ``model`` is the regression so far. A hinge at the place k is ramp - k × step, where the
    step is 1 and the ramp is x on the rows above k. Its gain is (hinge · residuals)² over the squared length of what
    the model leaves of it. Within one gap between rows that is a ratio of quadratics in k, with one peak.
    """
    axis = rows.all_axes[column]
    x = axis.values[axis.order]
    weights = rows.weights[axis.order]
    gaps = np.flatnonzero(np.diff(x))
    if not len(gaps):
        return -1.0, 0.0

    # For each gap, the products of its step and its ramp with the basis, the residuals, the ones and x.
    of_the_model = model.noise.pulled_back(np.column_stack([model.basis, model.residuals]))
    others = np.column_stack([of_the_model[axis.order], weights, weights * x])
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
    gains[~_room(rows, knots, column, places)] = -1
    return float(gains.max()), float(places.flat[gains.argmax()])


def _sums_above(sorted_rows: Array, gaps: Array) -> Array:
    """For each gap, the sum of the rows above it. A gap is named by the position of the row below it."""
    return np.cumsum(sorted_rows[::-1], axis=0)[::-1][gaps + 1]


def _room(rows: Rows, knots: Places, column: int, places: Array) -> Array:
    """Marks the places at which a further knot would leave enough rows between itself and each neighbouring knot."""
    axis = rows.all_axes[column]
    x = axis.values[axis.order]
    ends = np.array([-np.inf, *sorted(place for j, place in [*knots, *known_knots(rows)] if j == column), np.inf])
    piece = ends.searchsorted(places)
    below = x.searchsorted(places) - x.searchsorted(ends, "right")[piece - 1]
    above = x.searchsorted(ends)[piece] - x.searchsorted(places, "right")
    return np.minimum(below, above) >= rows.min_rows


def _stepped(rows: Rows, knots: Places) -> Places:
    """Each knot where its two lines would cross if they were free to jump, which is a Gauss-Newton step."""
    hinges = hinges_of(rows, knots)
    coef = rows.beside_the_plane(np.column_stack([hinges, hinges > 0, hinges_of(rows, known_knots(rows))])).coefficients
    turns = coef[: len(knots)]
    jumps = coef[len(knots) : 2 * len(knots)]
    if not turns.all():
        return []
    moved = sorted((j, float(place - shift)) for (j, place), shift in zip(knots, jumps / turns, strict=True))
    return moved if has_room(rows, moved) else []
