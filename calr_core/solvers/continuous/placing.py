"""Placing knots: one exactly, while the others stay, and all of them by turns."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.solvers.continuous.surface import plane_terms
from calr_core.solvers.slanted.space import Space

# Sorted pairs of a predictor and a place along it.
Knots = list[tuple[int, float]]
ROUNDS = 20
# For each row: a hinge that the model holds but for this much is not new.
LEAST_NEW = 1e-9


def hinges_of(space: Space, knots: Knots) -> Array:
    return (space.Z[:, [column for column, _ in knots]] - [place for _, place in knots]).clip(min=0)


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
        before, error = error, squared_error(space, knots)
        if (moved := _stepped(space, knots)) and (lower := squared_error(space, moved)) < error:
            knots, error = moved, lower
        if error > before * (1 - 1e-6):
            break
    return knots


def has_room(space: Space, knots: Knots) -> bool:
    """Whether enough rows lie strictly between neighbouring knots."""
    return all(_room(space, [k for k in knots if k != knot], knot[0], np.array([knot[1]]))[0] for knot in knots)


def _projected(space: Space, knots: Knots) -> tuple[Array, Array]:
    """An orthonormal basis of the weighted terms, and what they leave of the weighted target."""
    design = np.column_stack([hinges_of(space, [*knots, *space.known]), plane_terms(space)])
    fit = Regression(design, space.t, Noise(space.weights))
    return fit.basis, fit.residuals


def _best_place(space: Space, knots: Knots, column: int, basis: Array, residuals: Array) -> tuple[float, float]:
    """The gain and the place. Within a gap between rows the gain is a ratio of quadratics, with one peak."""
    order = space.orders[column]
    x, roots = space.Z[order, column], np.sqrt(space.weights[order])
    gaps = np.flatnonzero(np.diff(x))
    terms = np.column_stack([basis[order], residuals[order], roots, roots * x]) * roots[:, None]
    step, ramp = (np.cumsum(part[::-1], axis=0)[::-1][gaps + 1] for part in (terms, terms * x[:, None]))
    a = ramp[:, -1] - (ramp[:, :-3] ** 2).sum(axis=1)
    b = step[:, -1] - (ramp[:, :-3] * step[:, :-3]).sum(axis=1)
    c = step[:, -2] - (step[:, :-3] ** 2).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        peak = (ramp[:, -3] * b - step[:, -3] * a) / (ramp[:, -3] * c - step[:, -3] * b)
    places = np.array([x[gaps], np.where((peak > x[gaps]) & (peak < x[gaps + 1]), peak, (x[gaps] + x[gaps + 1]) / 2)])
    gains = (ramp[:, -3] - places * step[:, -3]) ** 2 / (a - 2 * b * places + c * places**2).clip(
        min=LEAST_NEW * len(x)
    )
    gains[~_room(space, knots, column, places)] = -1
    return (float(gains.max()), float(places.flat[gains.argmax()])) if gains.size else (-1.0, 0.0)


def _room(space: Space, knots: Knots, column: int, places: Array) -> Array:
    x = space.Z[space.orders[column], column]
    ends = np.array([-np.inf, *sorted(place for j, place in [*knots, *space.known] if j == column), np.inf])
    piece = ends.searchsorted(places)
    below = x.searchsorted(places) - x.searchsorted(ends, "right")[piece - 1]
    above = x.searchsorted(ends)[piece] - x.searchsorted(places, "right")
    return np.minimum(below, above) >= space.min_rows


def _stepped(space: Space, knots: Knots) -> Knots:
    """Each knot where its two lines would cross if they were free to jump, which is a Gauss-Newton step."""
    hinges = hinges_of(space, knots)
    design = np.column_stack([hinges, hinges > 0, hinges_of(space, space.known), plane_terms(space)])
    coef = Regression(design, space.t, Noise(space.weights)).coefficients
    turns, jumps = coef[: len(knots)], coef[len(knots) : 2 * len(knots)]
    if not turns.all():
        return []
    moved = sorted((j, float(place - shift)) for (j, place), shift in zip(knots, jumps / turns, strict=True))
    return moved if has_room(space, moved) else []
