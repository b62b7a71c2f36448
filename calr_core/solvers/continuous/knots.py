"""Surfaces whose slope on a predictor changes at some of its values, the knots. Their areas are boxes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from calr_core.arrays import Array, sample_rows
from calr_core.model import CALF, Area, LinearFunction
from calr_core.model.calf import assign
from calr_core.observations import Observations
from calr_core.regression import covariance
from calr_core.regression.fit import Regression
from calr_core.regression.noise import noise_of
from calr_core.regression.planes import plane_of
from calr_core.regression.pruning import SLOPE_PRICE, paying_terms
from calr_core.solvers.continuous.placing import Knots, best_addition, hinges_of, settled, squared_error
from calr_core.solvers.continuous.proof import best_of_all
from calr_core.solvers.continuous.surface import Surface
from calr_core.solvers.kernels.sides import located
from calr_core.solvers.layout import Layout, grid_layout
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.rounding import roundest, roundest_logarithm
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.one_column import chain_edges
from calr_core.solvers.slanted.path import PATIENCE
from calr_core.solvers.slanted.sample import Sample
from calr_core.solvers.slanted.space import LEAST_MSE, Space

# Times log(rows × predictors), for a knot's place and its change of slope.
KNOT_PRICE = 2.5
# Idle slopes are sought on as many rows as hold this many numbers.
JUDGED_VALUES = 400_000
# Rounding a knot may raise the squared error by this share of it, and by this many MSEs at most.
ROUNDING_SHARE, ROUNDING_MSES = 1e-4, 0.5


class Knotted(Surface):
    """``sought`` are the knots beside the space's given ones."""

    def __init__(self, space: Space, sought: Knots) -> None:
        self.sought, self.knots = sought, sorted([*sought, *space.known])
        layout = _layout(self.knots, space.d)
        labels = located(layout.cuts @ space.columns > 0, layout.signs)[1]
        price = KNOT_PRICE * math.log(space.n * max(len(space.axes), 1)) * len(sought)
        super().__init__(space, layout, labels, hinges_of(space, self.knots), price)
        for column, place in sought:
            term = self.knots.index((column, place))
            self.bends.append((np.array([term]), self.coef[term] * (space.Z[:, column] - place)))

    def slopes(self) -> tuple[Array, Array]:
        columns = np.array([*(column for column, _ in self.knots), -1, *np.flatnonzero(self.space.sloping)])
        # A piece's slope is the plane's, plus the changes at the knots below it.
        rank = np.where(np.arange(len(columns)) < len(self.knots), np.arange(len(columns)), -1)
        return 1.0 * ((columns[:, None] == columns) & (rank[:, None] >= rank)), self.space.signs[columns + 1]


def knotted_surfaces(space: Space, most: int, settings: Settings, monitor: Monitor) -> Iterator[Knotted]:
    """No knot; then ever more of them on the best predictor; then on several, whose knots cross to make a grid."""
    most_columns = settings.max_edge_features
    yield (plainest := Knotted(space, []))
    columns = space.axes[(space.free & space.sloping)[space.axes]].tolist()
    if not (first := best_addition(space, [], columns)):
        return
    chains = chain_edges(space.cutting(np.array([first[0][0]])), most) if not space.known else {}
    for allowed in [[first[0][0]]] + [columns] * (len(columns) > 1 and most_columns != 1):
        last, lowest, misses = plainest, plainest.score, 0
        while misses <= PATIENCE or settings.n_areas is not None:
            monitor.advance(0.05, f"Adding knot {len(last.sought) + 1}")
            used = sorted({column for column, _ in last.sought})
            starts = [best_addition(space, last.sought, used if len(used) == most_columns else allowed)]
            if len(allowed) == 1 and len(last.sought) + 1 in chains:
                starts.append([(allowed[0], place) for place in chains[len(last.sought) + 1]])
            starts = [start for start in starts if start and _layout([*start, *space.known], space.d).n_areas <= most]
            if not starts or last.mse <= LEAST_MSE or monitor.out_of_time():
                break
            yield (last := min((Knotted(space, settled(space, start)) for start in starts), key=lambda s: s.error))
            lowest, misses = (last.score, 0) if last.score < lowest else (lowest, misses + 1)


def finished_model(sample: Sample, surface: Knotted, monitor: Monitor) -> tuple[CALF, bool]:
    """The model on all rows, and whether its knots are proved to have the least squared error."""
    problem, settings, space, sought = sample.problem, sample.settings, surface.space, surface.sought
    plain = problem.d == 1 and space.n == problem.n and not space.known and not len(space.signs)
    proof = best_of_all(space, len(sought), surface.error) if plain and sought and not monitor.out_of_time() else None
    sought = proof or sought
    if sought and not monitor.out_of_time() and (larger := sample.polishing_space()) is not None:
        space, sought = larger, settled(larger, sought)
    places = list(settings.known_edges or ())
    for index, (column, _) in enumerate(sought):
        j = sample.columns[column]
        ends = np.array(_leeway(space, sought, index, settings.tau == 1)) * problem.scale[j] + problem.centre[j]
        position = int(problem.columns[j])
        is_logged = position in (settings.log_features or ())
        places.append((position, roundest_logarithm(*ends) if is_logged else roundest(*ends)))
    kept = problem.columns[sample.sloping]
    if places and settings.tau < 1:
        kept = kept[_paying_slopes(sample, places)]
    return knotted_model(problem.data, sorted(places), kept, settings.slope_signs), proof is not None


def _paying_slopes(sample: Sample, places: Knots) -> Array:
    """Which of the predictors that may slope are worth their term, beside these knots in the data's units."""
    problem = sample.problem
    rows = sample_rows(problem.n, JUDGED_VALUES // max(problem.d, 10), np.random.default_rng(0))
    data, slopes = problem.data.take(rows), problem.Z[rows][:, sample.sloping]
    hinges = [(data.X[:, j] - place).clip(min=0) / problem.X[:, j].std() for j, place in places]
    design, target = np.column_stack([slopes, np.ones(len(rows)), *hinges]), problem.t[rows]
    fit = Regression(design, target, noise_of(design, target, data.weights, data.groups))
    prices = SLOPE_PRICE * (np.arange(design.shape[1]) < slopes.shape[1])
    return paying_terms(fit.coefficients, covariance.plain(fit), prices)[: slopes.shape[1]]


def knotted_model(data: Observations, knots: Knots, kept: Array, signs: Sequence[int] | None) -> CALF:
    """Least squares with these knots, in the data's units, and with slopes on their predictors and the ``kept``."""
    d = data.X.shape[1]
    ends = {j: [-np.inf, *(place for k, place in knots if k == j), np.inf] for j in sorted({*kept, *dict(knots)})}
    pieces = {j: list(pairwise(places)) for j, places in ends.items()}
    terms = [(j, low, high) for j in pieces for low, high in pieces[j]]
    ramps = np.array([data.X[:, j].clip(low, high) for j, low, high in terms]).reshape(len(terms), len(data)).T
    fit = plane_of(replace(data, X=ramps), None, signs and [signs[j] for j, _, _ in terms])
    functions = []
    for cell in product(*pieces.values()):
        own, intercept, coef = dict(zip(pieces, cell, strict=True)), fit.intercept, np.zeros(d)
        for (j, low, high), slope in zip(terms, fit.coef, strict=True):
            if own[j] == (low, high):
                coef[j] = slope
            else:
                intercept += slope * (high if high <= own[j][0] else low)
        functions.append(LinearFunction(intercept, coef))
    layout = _layout(knots, d)
    regions = [layout.region(area) for area in range(layout.n_areas)]
    order = np.argsort(-np.bincount(assign(regions, data.X), minlength=len(functions))[1:], kind="stable")
    return CALF(functions[0], tuple(Area(functions[k + 1], regions[k]) for k in order))


def _layout(knots: Knots, d: int) -> Layout:
    if not knots:
        return Layout.empty(d + 1)
    columns, places = map(np.array, zip(*sorted(knots), strict=True))
    return grid_layout(np.column_stack([-places, np.eye(d)[columns]]), columns)


def _leeway(space: Space, knots: Knots, index: int, exact: bool) -> tuple[float, float]:
    """How far a knot can move to either side at next to no cost."""
    (column, place), error = knots[index], squared_error(space, knots)
    allowed = error * (1 + (1e-9 if exact else min(ROUNDING_SHARE, ROUNDING_MSES / space.n))) + 1e-3 * LEAST_MSE
    ends = []
    for side in (-1, 1):
        trials = ([*knots[:index], (column, place + side * 3.0**-k), *knots[index + 1 :]] for k in range(3, 14))
        ends.append(next((t[index][1] for t in trials if squared_error(space, t) <= allowed), place + side * 2e-7))
    return ends[0], ends[1]
