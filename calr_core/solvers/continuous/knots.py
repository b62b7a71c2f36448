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
from calr_core.solvers.common.intervals import chain_edges
from calr_core.solvers.common.layout import Layout, grid_layout
from calr_core.solvers.common.round_numbers import roundest, roundest_logarithm
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.common.space import LEAST_MSE, Space
from calr_core.solvers.continuous.placing import Knots, best_addition, hinges_of, settled, squared_error
from calr_core.solvers.continuous.proof import best_of_all
from calr_core.solvers.continuous.surface import Surface
from calr_core.solvers.kernels.sides import located
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.settings import Settings

# Times log(rows × predictors), for a knot's place and its change of slope.
KNOT_PRICE = 2.5
# Knots are added until more than so many in a row have not paid.
PATIENCE = 2
# Idle slopes are sought on as many rows as hold this many numbers.
JUDGED_VALUES = 400_000
# Rounding a knot may raise the squared error by this share of it, and by this many MSEs at most.
ROUNDING_SHARE = 1e-4
ROUNDING_MSES = 0.5


class Knotted(Surface):
    """``sought`` are the knots beside the space's given ones."""

    def __init__(self, space: Space, sought: Knots) -> None:
        self.sought = sought
        self.knots = sorted([*sought, *space.known])
        layout = _layout(self.knots, space.d)
        labels = located(layout.cuts @ space.columns > 0, layout.sides)[1]
        price = KNOT_PRICE * math.log(space.n * max(len(space.axes), 1)) * len(sought)
        super().__init__(space, layout, labels, hinges_of(space, self.knots), price)
        for column, place in sought:
            term = self.knots.index((column, place))
            self.bends.append((np.array([term]), self.coef[term] * (space.Z[:, column] - place)))

    def slopes(self) -> tuple[Array, Array]:
        """A piece's slope is the plane's, plus the changes at its own knot and at those below it."""
        # The terms are the knots' hinges in order, the intercept, and the plane's slopes.
        # The intercept has the column -1.
        columns = np.array([*(column for column, _ in self.knots), -1, *np.flatnonzero(self.space.sloping)])
        ranks = np.arange(len(columns))
        ranks[len(self.knots) :] = -1
        adds_to = (columns[:, None] == columns) & (ranks[:, None] >= ranks)
        return adds_to.astype(float), self.space.slope_signs[columns + 1]


def knotted_surfaces(space: Space, most: int, settings: Settings, monitor: Monitor) -> Iterator[Knotted]:
    """No knot; then ever more of them on the best predictor; then on several, whose knots cross to make a grid."""
    plainest = Knotted(space, [])
    yield plainest
    columns = space.knot_columns
    first = best_addition(space, [], columns)
    if not first:
        return
    best_column = first[0][0]

    # On one predictor, the best pieces that may jump are known exactly, and their edges are a good start for knots.
    chains = {} if space.known else chain_edges(space.cutting(np.array([best_column])), most)
    starts = {count: [(best_column, place) for place in places] for count, places in chains.items()}
    yield from _with_ever_more_knots(plainest, [best_column], starts, most, settings, monitor)
    if len(columns) > 1 and settings.max_edge_features != 1:
        yield from _with_ever_more_knots(plainest, columns, {}, most, settings, monitor)


def _with_ever_more_knots(
    surface: Knotted,
    columns: list[int],
    other_starts: dict[int, Knots],
    most: int,
    settings: Settings,
    monitor: Monitor,
) -> Iterator[Knotted]:
    """Add one knot at a time on these predictors. ``other_starts`` has, by their number, further knots to try."""
    space = surface.space
    lowest = surface.score
    failures = 0
    while failures <= PATIENCE or settings.n_areas is not None:
        count = len(surface.sought) + 1
        monitor.advance(0.05, f"Adding knot {count}")
        used = sorted({column for column, _ in surface.sought})
        allowed = used if len(used) == settings.max_edge_features else columns
        starts = [best_addition(space, surface.sought, allowed), other_starts.get(count, [])]
        starts = [start for start in starts if start and _layout([*start, *space.known], space.d).n_areas <= most]
        if not starts or surface.mse <= LEAST_MSE or monitor.out_of_time():
            return

        surface = min((Knotted(space, settled(space, start)) for start in starts), key=lambda each: each.error)
        yield surface
        if surface.score < lowest:
            lowest = surface.score
            failures = 0
        else:
            failures += 1


def finished_model(sample: Sample, surface: Knotted, monitor: Monitor) -> tuple[CALF, bool]:
    """The model on all rows, and whether its knots are proved to have the least squared error."""
    problem = sample.problem
    settings = sample.settings
    space = surface.space
    sought = surface.sought

    proof = None
    is_a_plain_line = problem.d == 1 and not space.known and not len(space.slope_signs)
    if sought and is_a_plain_line and space.n == problem.n and not monitor.out_of_time():
        proof = best_of_all(space, len(sought), surface.error)
        # An empty list proves that no other knots are better.
        sought = proof or sought
    more_rows = sample.polishing_space() if sought and not monitor.out_of_time() else None
    if more_rows is not None:
        space = more_rows
        sought = settled(space, sought)

    places = list(settings.known_edges or ())
    for index, (column, _) in enumerate(sought):
        j = sample.columns[column]
        ends = np.array(_leeway(space, sought, index, exact=settings.tau == 1)) * problem.scale[j] + problem.centre[j]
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
    data = problem.data.take(rows)
    slopes = problem.Z[rows][:, sample.sloping]
    hinges = [(data.X[:, j] - place).clip(min=0) / problem.X[:, j].std() for j, place in places]
    design = np.column_stack([slopes, np.ones(len(rows)), *hinges])
    target = problem.t[rows]
    fit = Regression(design, target, noise_of(design, target, data.weights, data.groups))
    prices = SLOPE_PRICE * (np.arange(design.shape[1]) < slopes.shape[1])
    return paying_terms(fit.coefficients, covariance.plain(fit), prices)[: slopes.shape[1]]


def knotted_model(data: Observations, knots: Knots, kept: Array, slope_signs: Sequence[int] | None) -> CALF:
    """Least squares with these knots, in the data's units, and with slopes on their predictors and the ``kept``."""
    d = data.X.shape[1]
    # Each predictor's range falls into pieces between its knots.
    pieces = {}
    for j in sorted({*kept, *(column for column, _ in knots)}):
        places = [place for column, place in knots if column == j]
        pieces[j] = list(pairwise([-np.inf, *places, np.inf]))

    # A piece's term is its predictor, clipped to the piece. So its coefficient is the slope there.
    terms = [(j, low, high) for j in pieces for low, high in pieces[j]]
    ramps = np.array([data.X[:, j].clip(low, high) for j, low, high in terms]).reshape(len(terms), len(data)).T
    term_signs = None if slope_signs is None else [slope_signs[j] for j, _, _ in terms]
    fit = plane_of(replace(data, X=ramps), None, term_signs)

    functions = []
    for cell in product(*pieces.values()):
        own_piece = dict(zip(pieces, cell, strict=True))
        intercept = fit.intercept
        coef = np.zeros(d)
        for (j, low, high), slope in zip(terms, fit.coef, strict=True):
            if own_piece[j] == (low, high):
                coef[j] = slope
            else:
                # In this cell, another piece's term is constant at its nearer end.
                lies_below = high <= own_piece[j][0]
                intercept += slope * (high if lies_below else low)
        functions.append(LinearFunction(intercept, coef))

    layout = _layout(knots, d)
    regions = [layout.region(area) for area in range(layout.n_areas)]
    counts = np.bincount(assign(regions, data.X), minlength=len(functions))[1:]
    return CALF(functions[0], tuple(Area(functions[k + 1], regions[k]) for k in np.argsort(-counts, kind="stable")))


def _layout(knots: Knots, d: int) -> Layout:
    if not knots:
        return Layout.empty(d + 1)
    columns, places = map(np.array, zip(*sorted(knots), strict=True))
    return grid_layout(np.column_stack([-places, np.eye(d)[columns]]), columns)


def _leeway(space: Space, knots: Knots, index: int, exact: bool) -> tuple[float, float]:
    """The least and the greatest place to which one knot can move at next to no cost."""
    column, place = knots[index]
    share = 1e-9 if exact else min(ROUNDING_SHARE, ROUNDING_MSES / space.n)
    allowed = squared_error(space, knots) * (1 + share) + 1e-3 * LEAST_MSE

    def farthest(direction: int) -> float:
        # Each step is a third of the last.
        for power in range(3, 14):
            moved = place + direction * 3.0**-power
            if squared_error(space, [*knots[:index], (column, moved), *knots[index + 1 :]]) <= allowed:
                return moved
        return place + direction * 2e-7

    return farthest(-1), farthest(1)
