"""The figures that a sentence quotes. Each is a sum of the small regression's coefficients, or a mean of its fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes.regression import Contrast
from calr_core.analysis.changes.terms import Cut, Side, Term, are_inside
from calr_core.analysis.changes.told import Told
from calr_core.analysis.intervals.effects import Effect
from calr_core.arrays import Array
from calr_core.regression.estimates import Estimate

# The rows near an edge are this share of those on its side, or so many if that is more.
NEAR_SHARE = 0.1
NEAR_ROWS = 10


class Means(NamedTuple):
    """The mean fitted chance or rate of the rows in a region, and the same with a figure taken away from each.

    Where the figure ``is_turned``, it is added instead.
    """

    region: tuple[Side, ...]
    is_turned: bool
    fitted: float
    without: float


class Figure(NamedTuple):
    """``estimate`` is on the planes' scale. ``what`` names it in a table.

    ``effect`` is there if the sentence also quotes what was observed in a treatment's two arms.
    """

    what: str
    contrast: Contrast
    estimate: Estimate
    means: Means | None = None
    effect: Effect | None = None


def scaled(contrast: Contrast, factor: float) -> dict[Term, float]:
    return {term: weight * factor for term, weight in contrast.items()}


def added(*contrasts: Contrast) -> dict[Term, float]:
    terms = dict.fromkeys(term for contrast in contrasts for term in contrast)
    return {term: sum(contrast.get(term, 0.0) for contrast in contrasts) for term in terms}


def planes_slope(predictor: int, companions: dict[int, float]) -> dict[Term, float]:
    """As the predictor moves, and its companions move with it."""
    return {Term.of_the_plane(j): move for j, move in ({predictor: 1.0} | companions).items()}


def companions_in(told: Told, predictor: int) -> dict[int, float] | None:
    """As ``Surface.companions``. It is also None if other terms change these slopes, so that no one slope is left."""
    companions = told.surface.companions(predictor)
    if companions is None:
        return None
    if any({predictor, *companions} & set(term.predictors) for term in told.earlier):
        return None
    return None if any(set(companions) & set(term.predictors) for term in told.change.terms) else companions


def switch_of(told: Told) -> Side | None:
    """For a step into a region that only levels bound: the side of a two-valued column, such as sex, if it has one.

    The step is then how much that column's effect differs within the other levels.
    """
    first = told.change.told[0]
    if first.kind != "step" or told.change.others or not all(side.cut.parts_levels for side in first.where):
        return None
    fitted = told.fitted
    in_earlier = {side.cut.lead for term in told.earlier for side in term.where}
    for side in reversed(first.where if len(first.where) > 1 else ()):
        j = side.cut.lead
        is_two_valued = len(fitted.columns[fitted.inputs[j].column]) == 1
        if is_two_valued and j not in in_earlier and Term.of_the_plane(j) in told.regression.terms:
            return side
    return None


def own_slope(terms: Sequence[Term], predictor: int) -> dict[Term, float]:
    """What these terms add to a predictor's slope, where they hold."""
    return {term: dict(term.along.weights)[predictor] for term in terms if term.along and predictor in term.predictors}


def values_beside(told: Told, cut: Cut, within: Sequence[Side]) -> tuple[Array, Array]:
    """A threshold's own predictor in the rows below it and in those above it, each from the nearest outward."""
    X = told.fitted.X[told.fitted.in_planes]
    values = X[are_inside(within, X), cut.lead]
    is_above = Side(cut._replace(weights=((0, 1.0),))).holds(values[:, None])
    return np.sort(values[~is_above])[::-1], np.sort(values[is_above])


def near(cut: Cut, values: Array, is_above: bool, only_the_nearest: bool) -> tuple[Side, Side]:
    """The strip beside a threshold that holds the nearest of these values, which lie on one side of it."""
    count = 1 if only_the_nearest else min(max(NEAR_ROWS, round(NEAR_SHARE * len(values))), len(values))
    beyond = values[count:][values[count:] != values[count - 1]]
    # The strip ends half way to the next value, so that no row lies on its end.
    end = (values[count - 1] + beyond[0]) / 2 if len(beyond) else values[-1] + (1 if is_above else -1)
    return Side(cut, is_above), Side(Cut.on(cut.lead, float(end)), not is_above)


def means_in(told: Told, region: tuple[Side, ...], figure: float, is_turned: bool = False) -> Means:
    figure = -figure if is_turned else figure
    fitted = told.fitted
    rows = fitted.in_planes[are_inside(region, fitted.X[fitted.in_planes])]
    heights = told.regression.heights(fitted.X[rows])
    means = (np.average(fitted.family.mean(each), weights=fitted.weights[rows]) for each in (heights, heights - figure))
    return Means(region, is_turned, *map(float, means))
