"""Surfaces whose slope on a predictor changes at some of its values, the knots. Their areas are boxes."""

from collections.abc import Iterator

import numpy as np

from calr_core.solvers.common.intervals import chain_edges
from calr_core.solvers.common.layout import Layout, grid_layout
from calr_core.solvers.common.round_numbers import roundest, roundest_logarithm
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.common.space import LEAST_MSE, Space
from calr_core.solvers.continuous.placing import Knots, best_addition, has_room, settled, squared_error
from calr_core.solvers.continuous.proof import best_of_all
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit, better
from calr_core.solvers.scoring.units import working_problem

# Knots are added until more than so many in a row have not paid.
PATIENCE = 2
# For a yes/no or a count, the knots settle so many more times, each on the working rows of the last fit.
RELINEARISATIONS = 2
# Rounding a knot may raise the squared error by this share of it, and by this many MSEs at most.
ROUNDING_SHARE = 1e-4
ROUNDING_MSES = 0.5


def knotted_fits(plainest: SharedFit, sample: Sample, most: int, monitor: Monitor) -> Iterator[SharedFit]:
    """Ever more knots on the best predictor; then on several, whose knots cross to make a grid."""
    space = sample.space
    columns = space.knot_columns
    first = best_addition(space, [], columns)
    if not first:
        return
    best_column = first[0][0]
    # On one predictor, the best pieces that may jump are known exactly, and their edges are a good start for knots.
    chains = {} if space.known else chain_edges(space.cutting(np.array([best_column])), most)
    starts = {count: [(best_column, place) for place in places] for count, places in chains.items()}
    yield from _with_ever_more_knots(plainest, sample, [best_column], starts, most, monitor)
    if len(columns) > 1 and sample.settings.max_edge_features != 1:
        yield from _with_ever_more_knots(plainest, sample, columns, {}, most, monitor)


def _with_ever_more_knots(
    fit: SharedFit, sample: Sample, columns: list[int], other_starts: dict[int, Knots], most: int, monitor: Monitor
) -> Iterator[SharedFit]:
    """Add one knot at a time on these predictors. ``other_starts`` has, by their number, further knots to try."""
    settings = sample.settings
    space = sample.space
    knots: Knots = []
    lowest = fit.score
    failures = 0
    while failures <= PATIENCE or settings.n_areas is not None:
        monitor.advance(0.05, f"Adding knot {len(knots) + 1}")
        used = sorted({column for column, _ in knots})
        allowed = used if len(used) == settings.max_edge_features else columns
        starts = [best_addition(space, knots, allowed), other_starts.get(len(knots) + 1, [])]
        starts = [start for start in starts if start and _layout([*space.known, *start], space.d).n_areas <= most]
        if not starts or fit.mse <= LEAST_MSE or monitor.out_of_time():
            return

        knots = min((settled(space, start) for start in starts), key=lambda each: squared_error(space, each))
        fit = _fit_of(knots, sample, fit)
        for _ in range(0 if fit.rows.is_linear else RELINEARISATIONS):
            sample = sample.of(working_problem(fit))
            space = sample.space
            fit = better(fit, _fit_of(settled(space, knots), sample, fit))
            knots = _sought_in(fit, sample)
        yield fit
        if fit.score < lowest:
            lowest = fit.score
            failures = 0
        else:
            failures += 1


def _fit_of(sought: Knots, sample: Sample, parent: SharedFit) -> SharedFit:
    """The fit of the known knots and these, which are on the sample's predictors."""
    return parent.neighbour(sample.widened(_layout([*sample.space.known, *sought], sample.space.d)))


def _sought_in(fit: SharedFit, sample: Sample) -> Knots:
    """The fit's knots that were not given, on the sample's predictors."""
    first = len(fit.rows.given)
    columns = (sample.columns[:, None] == fit.kink_columns[first:] - 1).argmax(axis=0)
    return sorted(zip(columns.tolist(), fit.places[first:].tolist(), strict=True))


def in_the_datas_units(fit: SharedFit, sample: Sample, monitor: Monitor) -> tuple[Layout, bool]:
    """The layout with its knots in their last places, and whether those are proved to have the least error."""
    problem = sample.problem
    settings = sample.settings
    space = sample.space
    sought = _sought_in(fit, sample)

    proof = None
    is_a_plain_line = problem.d == 1 and not space.known and not len(space.slope_signs) and fit.rows.is_linear
    if sought and is_a_plain_line and space.n == problem.n and not monitor.out_of_time():
        proof = best_of_all(space, len(sought), squared_error(space, sought))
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
    return _layout(places, problem.X.shape[1]), proof is not None


def _layout(knots: Knots, d: int) -> Layout:
    """The grid of these knots, with a cut for each in their order."""
    columns = np.array([column for column, _ in knots], dtype=int)
    return grid_layout(np.column_stack([[-place for _, place in knots], np.eye(d)[columns]]), columns)


def _leeway(space: Space, knots: Knots, index: int, exact: bool) -> tuple[float, float]:
    """The least and the greatest place to which one knot can move at next to no cost."""
    column, place = knots[index]
    share = 1e-9 if exact else min(ROUNDING_SHARE, ROUNDING_MSES / space.n)
    allowed = squared_error(space, knots) * (1 + share) + 1e-3 * LEAST_MSE

    def farthest(direction: int) -> float:
        # Each step is a third of the last.
        for power in range(3, 14):
            moved = place + direction * 3.0**-power
            others = [*knots[:index], (column, moved), *knots[index + 1 :]]
            if squared_error(space, others) <= allowed and has_room(space, others):
                return moved
        return place + direction * 2e-7

    return farthest(-1), farthest(1)
