"""Knots: values of a predictor at which its slope changes, with no jump. Knots on several predictors make a grid."""

from collections.abc import Iterator

import numpy as np

from calr_core.solvers.common.layout import Layout, grid_layout
from calr_core.solvers.common.round_numbers import roundest, roundest_logarithm
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers import placing
from calr_core.solvers.proposers.placing import Places, best_addition, has_room, known_knots, squared_error
from calr_core.solvers.proposers.proof import best_of_all
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.scoring.fit import SharedFit, better
from calr_core.solvers.scoring.scan import Scan

# Working rows change with the fit, so the knots settle on them so many times.
RELINEARISATIONS = 2
# Rounding a knot may raise the squared error by this share of it, and by this many MSEs at most.
ROUNDING_SHARE = 1e-4
ROUNDING_MSES = 0.5


class Knots(Proposer):
    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        """The best further knot of all, and the best on a predictor that has one already, which makes fewer areas."""
        rows = fit.own_rows
        knots = _sought_in(fit)
        everywhere = [int(axis.predictors[0]) for axis in fit.open_axes if rows.kink_column(axis)]
        in_use = sorted({column for column, _ in knots})
        for columns in [everywhere] if len(in_use) == len(everywhere) else [everywhere, in_use]:
            more = best_addition(rows, knots, columns)
            if more and _layout([*known_knots(rows), *more], rows.d).n_areas <= rows.settings.most_areas:
                yield _fit_of(placing.settled(rows, more), fit)

    def settled(self, fit: SharedFit) -> SharedFit:
        for _ in range(1 if fit.rows.is_least_squares else RELINEARISATIONS):
            fit = better(fit, _fit_of(placing.settled(fit.own_rows, _sought_in(fit)), fit))
        return fit

    def smaller(self, fit: SharedFit, most_loss: float = np.inf) -> Iterator[SharedFit]:
        """Without the knot that is missed least, once the others have moved to make up for it."""
        rows = fit.own_rows
        knots = _sought_in(fit)
        if knots:
            options = ([other for other in knots if other != knot] for knot in knots)
            yield _fit_of(placing.settled(rows, min(options, key=lambda fewer: squared_error(rows, fewer))), fit)

    def polished(self, fit: SharedFit) -> SharedFit:
        return self.settled(fit)


def in_the_datas_units(fit: SharedFit) -> tuple[Layout, bool]:
    """The layout with round knots, and whether those are proved to have the least error."""
    rows = fit.own_rows
    problem = rows.problem
    settings = rows.settings
    sought = _sought_in(fit)

    proof = None
    is_a_plain_line = rows.d == 1 and rows.is_least_squares and rows.groups is None and not rows.slope_signs.any()
    if sought and is_a_plain_line and not len(rows.given) and rows.n == problem.n:
        proof = best_of_all(rows, len(sought), squared_error(rows, sought))
        # An empty list proves that no other knots are better.
        sought = proof or sought

    places = list(settings.known_edges or ())
    for index, (j, _) in enumerate(sought):
        ends = np.array(_leeway(rows, sought, index)) * problem.scale[j] + problem.centre[j]
        position = int(problem.columns[j])
        is_logged = position in (settings.log_features or ())
        places.append((position, roundest_logarithm(*ends) if is_logged else roundest(*ends)))
    return _layout(places, problem.X.shape[1]), proof is not None


def _fit_of(sought: Places, parent: SharedFit) -> SharedFit:
    """The fit of the known knots and these."""
    return parent.neighbour(_layout([*known_knots(parent.rows), *sought], parent.rows.d))


def _sought_in(fit: SharedFit) -> Places:
    """The fit's knots that were not given."""
    first = len(fit.rows.given)
    return sorted(zip((fit.kink_columns[first:] - 1).tolist(), fit.places[first:].tolist(), strict=True))


def _layout(knots: Places, d: int) -> Layout:
    """The grid of these knots, with a cut for each in their order."""
    columns = np.array([column for column, _ in knots], dtype=int)
    return grid_layout(np.column_stack([[-place for _, place in knots], np.eye(d)[columns]]), columns)


def _leeway(rows: Rows, knots: Places, index: int) -> tuple[float, float]:
    """The least and the greatest place to which one knot can move at next to no cost."""
    column, place = knots[index]
    share = 1e-9 if rows.settings.tau == 1 else min(ROUNDING_SHARE, ROUNDING_MSES / rows.n)
    allowed = squared_error(rows, knots) * (1 + share) + 1e-13

    def farthest(direction: int) -> float:
        # Each step is a third of the last.
        for power in range(3, 14):
            moved = place + direction * 3.0**-power
            others = [*knots[:index], (column, moved), *knots[index + 1 :]]
            if squared_error(rows, others) <= allowed and has_room(rows, others):
                return moved
        return place + direction * 2e-7

    return farthest(-1), farthest(1)
