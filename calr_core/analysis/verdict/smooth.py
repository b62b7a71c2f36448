"""Rivals with no edge: a gentle curve, and noise that neighbours share. Areas are real only if they beat both.

The models are compared by the BIC, in which an edge that was sought counts as one more number.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, with_ones
from calr_core.regression.dependence.neighbours import SHARED_NOISE_PRICE, Neighbours
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise

MOST_ROWS = 3000
# The rivals bend along so many of the edges' predictors at most.
MOST_CURVED = 3
SPLINE_FREEDOMS = (3, 4, 6)
CURVE_POINTS = 40


class Rival(NamedTuple):
    """A model with no edge that fits as well as the areas. It bends, or shares noise, along the ``columns``."""

    is_curved: bool
    shares_noise: bool
    columns: list[str]


class Edged(NamedTuple):
    """The terms that a rival must do without.

    Attributes
    ----------
    own : their values, from some rows and those rows' regions.
    beside : the values of further terms, which the rival has too.
    on_edges, turning : the predictors that their edges use, the most used first, and those whose slopes they change.
    places : how many numbers were sought to place their edges.
    """

    own: Callable[[Array, Array], Array]
    beside: Callable[[Array], Array]
    on_edges: list[int]
    turning: list[int]
    places: int


def unbeaten_rival(fitted: Fitted) -> Rival | None:
    """The rival of all the areas together."""
    terms = fitted.regression.terms
    edged = Edged(
        own=lambda X, labels: fitted.regression.design(X, labels)[:, ~terms.are_shared],
        beside=lambda X: X[:, :0],
        on_edges=[j for j in np.argsort(-fitted.facet_use, kind="stable").tolist() if fitted.facet_use[j] > 0],
        turning=(np.setdiff1d(terms.columns[~terms.are_shared], 0) - 1).tolist(),
        places=_places_sought(fitted),
    )
    return rival_of(fitted, edged)


def rival_of(fitted: Fitted, edged: Edged) -> Rival | None:
    """The rival that does best, unless the edges beat them all. Edges between levels have no such rival."""
    rows = np.setdiff1d(np.flatnonzero(fitted.data.is_original), fitted.wild)
    rows = rows[fitted.data.take(rows).sample(MOST_ROWS, np.random.default_rng(0))]
    X = fitted.data.with_near_ties_joined().X[rows]
    curved = [j for j in edged.on_edges if len(np.unique(X[:, j])) > 3][:MOST_CURVED]
    if not curved:
        return None

    Z = (X - X.mean(axis=0)) / fitted.spread
    related = fitted.related_rows._replace(is_steadied=True).take(rows)
    sloping = Z if fitted.plane_features is None else Z[:, list(fitted.plane_features)]
    plane_terms = with_ones(np.hstack([sloping, edged.beside(X)]))
    areas = related.regression(np.hstack([plane_terms, edged.own(X, fitted.labels[rows])]))
    plane = Regression(plane_terms, areas.target, areas.noise)
    if areas.squared_error < 1e-12 * plane.squared_error:
        return None
    price = math.log(len(rows))
    curve = _best_curve(plane, _ways_to_bend(X, Z, curved, edged.turning), price)

    neighbours = Neighbours(Z[:, curved], areas.noise)
    own_deviance = min(areas.deviance, neighbours.deviance(areas) + SHARED_NOISE_PRICE)
    own_numbers = areas.rank + edged.places
    names = [fitted.inputs[j].name for j in curved]
    dispersion = related.dispersion(areas)
    is_noise_known = dispersion is not None and dispersion.is_known
    leads = {}
    for model, shares_noise in product((curve, plane), (False, True)):
        # The test has judged the areas against one plane with independent noise already.
        if model.rank > plane.rank or shares_noise:
            deviance = neighbours.deviance(model) + SHARED_NOISE_PRICE if shares_noise else model.deviance
            noisier = 1.0 if is_noise_known else _noise_where_they_differ(areas, model)
            lead = (deviance - own_deviance) / noisier - price * (own_numbers - model.rank)
            leads[lead] = Rival(model.rank > plane.rank, shares_noise, names)
    closest = min(leads)
    return leads[closest] if closest <= 0 else None


def curve_through(values: Array, target: Array, weights: Array) -> tuple[Array, Array]:
    """The rival's curve along one predictor, for a picture: some of the values in order, and its heights there."""
    X = values[:, None]
    Z = (X - X.mean()) / (X.std() or 1.0)
    line = Regression(with_ones(Z), target - target.mean(), Noise(weights / weights.mean()))
    bends = [options[1:] for options in _ways_to_bend(X, Z, [0], [])]
    # The AIC lets it follow a few far rows, which the eye would miss.
    curve = _best_curve(line, bends, price=2.0)
    places, firsts = np.unique(values, return_index=True)
    drawn = np.unique(places.searchsorted(np.linspace(places[0], places[-1], CURVE_POINTS)))
    drawn = np.union1d(drawn, np.linspace(0, len(places) - 1, CURVE_POINTS).astype(int))
    return places[drawn], target.mean() + curve.design[firsts[drawn]] @ curve.coefficients


def _places_sought(fitted: Fitted) -> int:
    """How many numbers place the edges. The two sides of an edge count once, and a known edge not at all."""
    edges = {
        (tuple(np.abs(weights)), f"{abs(limit):.12g}"): np.count_nonzero(weights)
        for area in fitted.model.areas
        for weights, limit in zip(area.region.A, area.region.b, strict=True)
    }
    return max(int(sum(edges.values())) - len(fitted.recipe.settings.known_edges or ()), 0)


def _ways_to_bend(X: Array, Z: Array, curved: list[int], turning: list[int]) -> list[list[Array]]:
    """Sets of options, of which a curve takes one from each. The first option of each is to have no term."""
    nothing = np.zeros((len(X), 0))
    ways = []
    for j in curved:
        values = Z[:, [j]]
        ranks = 2 * rankdata(values, axis=0) / len(values) - 1
        options = [nothing, values**2, values ** [2, 3], ranks, ranks ** [1, 2], ranks ** [1, 2, 3]]
        options += [_natural_spline(values, freedom) for freedom in SPLINE_FREEDOMS]
        ways.append([*options, np.log(X[:, [j]])] if X[:, j].min() > 0 else options)

    # Where a slope changes at an edge, it may as well change gradually along that edge's predictor.
    pairs = sorted({(min(j, k), max(j, k)) for j, k in product(curved, [*curved, *turning]) if j != k})
    return ways + [[nothing, Z[:, [j]] * Z[:, [k]]] for j, k in pairs]


def _natural_spline(values: Array, freedom: int) -> Array:
    """The terms that a natural cubic spline adds to a line (Hastie, Tibshirani and Friedman 2009, section 5.2)."""
    knots = np.unique(np.quantile(values, np.linspace(0.02, 0.98, freedom + 1)))
    cubes = (values - knots).clip(min=0) ** 3
    differences = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return differences[:, :-1] - differences[:, -1:]


def _best_curve(plane: Regression, ways: list[list[Array]], price: float) -> Regression:
    """The plane with the options that have the least BIC. Each set gets its turn twice."""
    beyond_the_plane = [[plane.unexplained(plane.noise.whitened(option)) for option in options] for options in ways]

    def bic(taken: list[int]) -> float:
        terms = np.hstack([options[k] for options, k in zip(beyond_the_plane, taken, strict=True)])
        fit = Regression(terms, plane.residuals)
        return fit.deviance + price * fit.rank

    taken = [0] * len(ways)
    for turn in [*range(len(ways))] * 2:
        taken = min(([*taken[:turn], k, *taken[turn + 1 :]] for k in range(len(ways[turn]))), key=bic)
    terms = [options[k] for options, k in zip(ways, taken, strict=True)]
    return Regression(np.hstack([plane.design, *terms]), plane.target, plane.noise)


def _noise_where_they_differ(areas: Regression, rival: Regression) -> float:
    """How many times the usual variance the rows have on which two models differ, and at least 1."""
    squared_gaps = (areas.residuals - rival.residuals) ** 2
    variance = squared_gaps @ areas.deleted_residuals**2 / max(float(squared_gaps.sum()), 1e-300)
    return max(float(variance) / areas.variance, 1.0)
