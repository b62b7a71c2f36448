"""A slope can mimic an edge. A corner first shows as half of the table with a slope, and so do a few of the sites.

The slope then leaves too little for the scan to find. So it is taken away on trial, and a step is sought in its place.
"""

from collections.abc import Iterator

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.significance import bounded_p
from calr_core.regression.terms import Terms
from calr_core.solvers.common.axes import Axis
from calr_core.solvers.proposers.boxes import split_fit
from calr_core.solvers.proposers.dropping import with_two_joined
from calr_core.solvers.proposers.thresholds import NARROW_TOLERANCE, settled, shifted
from calr_core.solvers.scoring.fit import SharedFit, best_of
from calr_core.solvers.scoring.scan import Scan, Split

# A slope gets its trial if its squared t-statistic is this large. The strongest few are tried.
CLEAR_SLOPE = 15.0
AXES_TRIED = 2
# A step on a number must win back this share of what the slope explained. If the slope is true, it wins three quarters.
WON_BACK = 0.85
# In the score's unit: a rule that names the levels is preferred to slopes on them that fit this much better.
NAMING_LEVELS = 2.0
# In the same unit: a smaller gain is no reason for another shape.
LEAST_GAIN = 1.0


def with_edges_for_slopes(fit: SharedFit, may_join: bool) -> SharedFit:
    """The fit with an edge in place of a slope wherever the rows prefer that.

    The new edge may leave two areas with one plane. If ``may_join``, they become one.
    """
    while fit.chooses_terms and not fit.is_exact:
        options = (_with_an_edge_on(axis, fit) for axis in _axes_of_clear_slopes(fit))
        reshaped = next((each for each in options if each is not fit), None)
        if reshaped is None:
            break
        joined = best_of(with_two_joined(reshaped)) if may_join and reshaped.n_areas > 1 else None
        fits_as_well = joined is not None and joined.regression_score < reshaped.regression_score + LEAST_GAIN
        fit = joined if joined is not None and fits_as_well else reshaped
    return _with_the_plainest_default(fit)


def _rank(fit: SharedFit) -> float:
    """The score without the price of reading, since a condition is no harder to read than the slope that it replaces.

    An edge between levels has no place to be sought, so it pays nothing.
    """
    if fit.score == np.inf:
        return np.inf
    between_levels = sum(map(_has_levels, fit.axes))
    price = (len(fit.axes) - between_levels) * fit.rows.prices.threshold() - NAMING_LEVELS * between_levels
    return fit.regression_score + price


def _has_levels(axis: Axis | None) -> bool:
    return axis is not None and (axis.is_category or not axis.has_many_values)


def _axes_of_clear_slopes(fit: SharedFit) -> Iterator[Axis]:
    """The axes that edges may use and along which the regions' slopes clearly differ, the clearest first."""
    terms = fit.selection.terms
    slopes = np.flatnonzero(~terms.are_shared & (terms.columns > 0))
    if not len(slopes):
        return
    coefficients, root = fit.about_itself.solved(terms)
    squared_t = coefficients**2 / (np.square(root).sum(axis=1) * fit.dispersion).clip(min=1e-300)
    clear = [term for term in slopes[np.argsort(-squared_t[slopes])] if squared_t[term] > CLEAR_SLOPE]
    axes = dict.fromkeys(fit.rows.all_axes[terms.columns[term] - 1] for term in clear)
    yield from [axis for axis in axes if axis in fit.open_axes][:AXES_TRIED]


def _with_an_edge_on(axis: Axis, fit: SharedFit) -> SharedFit:
    """The best layout with as many areas and a step along this axis; or the fit itself, if that is no better."""
    terms = fit.selection.terms
    is_its_slope = ~terms.are_shared & np.isin(terms.columns - 1, axis.predictors)
    without_slopes = fit.about_itself.with_only(terms.take(~is_its_slope))
    scan = Scan(without_slopes, steps_along=axis)
    split = next(scan.splits(), None)
    if split is None or not (_has_levels(axis) or _rivals_the_slopes(split, axis, scan, fit)):
        return fit

    # The step may need an edge of its own. Or a steep kink stands in for it, and that edge only has to move there.
    larger = split_fit(without_slopes, split)
    joined = () if larger.score == np.inf else with_two_joined(larger.with_terms_chosen_again())
    options = [min(joined, key=_rank, default=None)]
    for index in range(len(fit.rows.given), len(fit.axes)):
        if fit.axes[index] is axis and not _has_levels(axis):
            options.append(_as_a_jump(without_slopes, index, split.cut))
    allowed = [each for each in options if each is not None and each.score < np.inf]
    best = min((settled(each.with_terms_chosen_again()) for each in allowed), key=_rank, default=fit)
    if _rank(best) > _rank(fit) - LEAST_GAIN:
        return fit
    if len(best.axes) <= len(fit.axes):
        return best
    # A new edge round a few odd rows can fit better than a slope does, so it must pass the bound of the test.
    p = bounded_p(scan.regression, scan.rows.regression(best.design), axis.log_choices, fit.rows.groups)
    return best if p <= fit.rows.settings.tau else fit


def _as_a_jump(fit: SharedFit, index: int, cut: Array) -> SharedFit | None:
    """The fit with one cut moved near this other, to the place where a step fits best."""
    direction = np.sign(fit.layout.cuts[index, 1:] @ cut[1:])
    moved = fit.neighbour(fit.layout.with_moved(index, direction * cut))
    if moved.score == np.inf:
        return None
    stepped = moved.with_only(fit.selection.terms.joined(Terms.steps(moved.region_sides[:, [index]] > 0)))
    return stepped.neighbour(moved.layout.with_moved(index, shifted(stepped, index, NARROW_TOLERANCE)))


def _rivals_the_slopes(step: Split, axis: Axis, scan: Scan, fit: SharedFit) -> bool:
    """The ``scan`` is that of the fit without them. Its gains are in noise variances, less a handicap for the axis."""
    explained = scan.regression.squared_error - scan.rows.regression(fit.design).squared_error
    return step.gain + 2 * axis.log_choices > WON_BACK * explained / scan.regression.variance


def _with_the_plainest_default(fit: SharedFit) -> SharedFit:
    """Of two areas that give the same predictions, the one that leaves the default's slopes smaller.

    If y is high at site B where x > 5, one can also say that it is high at site B, but not where x ≤ 5.
    """
    for area in range(fit.n_areas if fit.chooses_terms and not len(fit.rows.given) else 0):
        facets = np.flatnonzero(fit.layout.facets[area])
        if len(facets) != 2 or not any(_has_levels(fit.axes[index]) for index in facets):
            continue
        # Three turns visit the other corners of the two cuts.
        for index in [*facets, facets[0]]:
            layout = fit.layout.with_side(area, index, -fit.layout.sides[area, index])
            if not layout.is_disjoint():
                continue
            other = fit.neighbour(layout)
            fits_as_well = other.score < fit.score + NAMING_LEVELS
            if fits_as_well and _size_of_slopes(other) < _size_of_slopes(fit):
                fit = other
    return fit


def _size_of_slopes(fit: SharedFit) -> float:
    """The variance of the default's plane over all rows."""
    return float(np.var(fit.planes[0] @ fit.rows.columns))
