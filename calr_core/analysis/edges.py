"""A 95% interval for each edge on one predictor, from the profile of the error as the edge moves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from calr_core.arrays import Array, with_ones
from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.observations import Observations
from calr_core.solvers.settings import Settings

LEVEL = 0.95
# The 95% point of the likelihood ratio for a step's place (Hansen 2000), and for a kink's. That is a little above
# χ²'s 3.84, which holds only once the turn is sharp.
STEP_RATIO, KINK_RATIO = 7.35, 4.5
# What a jump must gain over a kink. Between the two, the interval holds the places of both.
LIKELY_JUMP, SURE_JUMP = 5.0, 14.0
# The places tried: in the gaps between this many nearest values, and at these shares of the way to the last row.
NEAREST_GAPS, SHARES = 40, np.geomspace(1e-4, 1, 140)
LEAST_ROWS = 3


@dataclass(frozen=True)
class Edge:
    """One side of an area. A known edge has no width, but a ``jump`` from below to above, with its low and high."""

    area: int
    feature: int
    value: float
    low: float
    high: float
    jump: tuple[float, float, float] | None = None


class Border(NamedTuple):
    """Where two regions meet on an edge: their rows as (1, x, y), and which of those would cross if it moved.

    The edge's predictor comes first in x. ``kept`` marks the terms of the plane below, and then of that above.
    """

    table: Array
    weights: Array
    along: Array
    above: Array
    facing: Array
    units: Array
    centre: float
    scale: float
    kept: Array


def edges_of(model: CALF, data: Observations, units: Array, settings: Settings) -> list[Edge]:
    """Rows of one unit may share their noise, which widens the intervals."""
    labels, inputs, known = model.apply(data.X), predictors_of(model), settings.known_edges or ()
    edges = []
    for number, area in enumerate(model.areas, 1):
        for weights, limit in zip(area.region.A, area.region.b, strict=True):
            j = int(np.abs(weights).argmax())
            if np.count_nonzero(weights) > 1 or inputs[j].level is not None:
                continue
            value = float(limit / weights[j]) + 0.0
            given = next((v for k, v in known if k == j and value in (v, np.nextafter(v, -np.inf))), None)
            sides = [_labels_at(model, data.X, j, np.nextafter(value, end)) for end in (-np.inf, np.inf)]
            facing = np.where(labels == np.where(data.X[:, j] > value, sides[1], sides[0]), sides, -1)
            facing[:, data.X[:, j] == value] = np.array(sides)[:, data.X[:, j] == value]
            borders = list(_borders(model, data, units, labels, facing, number, j))
            if given is not None:
                jump = (0.0, 0.0, 0.0) if settings.continuous else _jump(borders, given)
                edges.append(Edge(number, j, given, given, given, jump))
            else:
                edges.append(Edge(number, j, value, *_interval(borders, value, settings.continuous)))
    return sorted(edges, key=lambda edge: (edge.area, edge.feature, edge.value))


def _labels_at(model: CALF, X: Array, j: int, value: float) -> Array:
    moved = np.array(X, order="F")
    moved[:, j] = value
    return model.apply(moved)


def _borders(
    model: CALF, data: Observations, units: Array, labels: Array, sides: Array, number: int, j: int
) -> Iterator[Border]:
    """``sides`` has, for each row that faces the edge, the regions just below and just above it."""
    meeting = (sides[0] != sides[1]) & (sides == number).any(axis=0)
    for code in np.unique(np.array([len(model.functions), 1]) @ sides[:, meeting]).tolist():
        below, above = divmod(code, len(model.functions))
        rows = (labels == below) | (labels == above)
        kept = (model.functions[below].coef != 0) | (model.functions[above].coef != 0)
        columns = [j, *(k for k in np.flatnonzero(kept) if k != j)]
        table = np.column_stack([data.X[rows][:, columns], data.y[rows]])
        centre, scale = table.mean(axis=0), np.append(table[:, :-1].std(axis=0), 1.0).clip(min=1e-300)
        weights = np.ones(len(table)) if data.weights is None else data.weights[rows] / data.weights.mean()
        facing = ((sides[0] == below) & (sides[1] == above))[rows]
        standard = with_ones((table - centre) / scale)
        terms = np.concatenate([np.append(True, model.functions[k].coef[columns] != 0) for k in (below, above)])
        sides_of = table[:, 0], labels[rows] == above, facing
        yield Border(standard, weights, *sides_of, units[rows], centre[0], scale[0], terms)


def _interval(borders: list[Border], value: float, continuous: bool) -> tuple[float, float]:
    values = np.unique(np.concatenate([np.zeros(0), *(border.along[border.facing] for border in borders)]))
    if len(values) < 2:
        return value, value
    middles, at = (values[1:] + values[:-1]) / 2, values.searchsorted(value)
    spaced = [value + SHARES * (end - value) for end in values[[0, -1]]]
    places = np.unique(np.concatenate([[value], middles[max(at - NEAREST_GAPS, 0) : at + NEAREST_GAPS], *spaced]))
    step, kink = np.sum([_profiles(border, places, value) for border in borders], axis=0)
    freedom = max(sum(len(border.table) - 2 * border.table.shape[1] for border in borders), 1)
    # The ratios hold for a known noise, and are widened as Student's t widens the normal's.
    widening = stats.f.isf(1 - LEVEL, 1, freedom) / stats.chi2.isf(1 - LEVEL, 1)
    jump_gain, ends = 0 if continuous else kink.min() - step.min(), [value]
    if jump_gain < SURE_JUMP:
        inside = np.flatnonzero(kink <= kink.min() + KINK_RATIO * widening)
        ends += list(places[np.clip([inside[0] - 1, inside[-1] + 1], 0, len(places) - 1)])
    if jump_gain > LIKELY_JUMP:
        inside = places[step <= step.min() + STEP_RATIO * widening]
        # The rows say nothing about where in a gap a step lies.
        first, last = values.searchsorted(inside[[0, -1]], "right")
        ends += list(values[np.clip([first - 1, last], 0, len(values) - 1)])
    return float(min(ends)), float(max(ends))


def _profiles(border: Border, places: Array, value: float) -> tuple[Array, Array]:
    """The error with the edge at each place, in noise variances: with a jump allowed, and with none."""
    table = border.table * np.sqrt(border.weights)[:, None]
    order = np.flatnonzero(border.facing)[np.argsort(border.along[border.facing], kind="stable")]
    parts = np.split(table[order], border.along[order].searchsorted(places, "right"))
    fixed = table[border.above & ~border.facing]
    upper = fixed.T @ fixed + np.cumsum([part.T @ part for part in parts[:0:-1]], axis=0)[::-1]
    counts = len(fixed) + np.cumsum([len(part) for part in parts[:0:-1]])[::-1]
    whole = table.T @ table
    hinges = np.zeros((len(places), len(whole)))
    hinges[:, 0], hinges[:, 1] = (border.centre - places) / border.scale, 1
    crossed = (upper @ hinges[:, :, None])[:, :, 0]
    hinged = np.empty((len(places), len(whole) + 1, len(whole) + 1))
    hinged[:, 1:, 1:], hinged[:, 0, 1:], hinged[:, 1:, 0] = whole, crossed, crossed
    hinged[:, 0, 0] = (crossed * hinges).sum(axis=1)
    errors = np.array([_error(upper) + _error(whole - upper), _error(hinged)])
    errors[:, (np.minimum(counts, len(table) - counts) < LEAST_ROWS) & (places != value)] = np.inf
    return tuple(errors / _noise(border))


def _error(grams: Array) -> Array:
    """The least squared error of the last column on the others."""
    cross = grams[:, :-1, -1:]
    solved = np.linalg.solve(grams[:, :-1, :-1] + 1e-9 * np.eye(cross.shape[1]), cross)
    return grams[:, -1, -1] - (cross * solved).sum(axis=(1, 2))


def _two_planes(border: Border) -> tuple[Array, Array]:
    """The weighted design of a plane for each side, and its residuals."""
    table = border.table * np.sqrt(border.weights)[:, None]
    design = np.hstack([table[:, :-1] * (border.above == side)[:, None] for side in (False, True)]) * border.kept
    return design, table[:, -1] - design @ np.linalg.lstsq(design.T @ design, design.T @ table[:, -1], 1e-12)[0]


def _noise(border: Border) -> float:
    """The variance of a row's noise, raised by as much as rows of one unit share.

    A unit's level matters only as far as its rows cross the edge together. If they lie apart, its slope does.
    """
    design, residuals = _two_planes(border)
    along, sizes = border.table[:, 1], np.bincount(border.units)
    level, slope, place = (np.bincount(border.units, each) for each in (residuals, residuals * along, along))
    together = float(place @ (place / sizes.clip(min=1))) / len(along)
    own = residuals @ residuals / max(1 - design.shape[1] / len(design), 0.1)
    few = max(1 - 4 / int(np.count_nonzero(sizes)), 0.5)
    shared = together * (level @ level) / few + (1 - together) * np.maximum(slope @ slope / few, own)
    return float(np.max([own, shared, 1e-12 * border.table[:, -1] @ border.table[:, -1], 1e-300])) / len(design)


def _jump(borders: list[Border], value: float) -> tuple[float, float, float]:
    """The mean jump over the rows that face the edge. Its error allows for uneven noise, and for units."""
    rows, jump, error, units = sum(border.facing.sum() for border in borders), 0.0, 0.0, []
    for border in borders:
        design, residuals = _two_planes(border)
        point = np.average(border.table[border.facing, :-1], axis=0, weights=border.weights[border.facing])
        point[1] = (value - border.centre) / border.scale
        inverse = np.linalg.pinv(design.T @ design, 1e-12)
        pulls = design @ (inverse @ np.append(-point, point)) * border.facing.sum() / rows
        leverages = ((design @ inverse) * design).sum(axis=1)
        jump += pulls @ (border.table[:, -1] * np.sqrt(border.weights))
        error += np.linalg.norm(np.bincount(border.units, pulls * residuals / (1 - leverages).clip(min=0.01)))
        units.append(len(np.unique(border.units)) - 2)
    half = stats.t.isf((1 - LEVEL) / 2, max(min(units, default=1), 1)) * error
    return (float(jump), float(jump - half), float(jump + half)) if borders else (np.nan,) * 3
