"""Line 5 of the search: round the edges, and fit all rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import keep_facets, overlap, without_redundant_facets
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.notes import penalty_notes
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Solution
from calr_core.solvers.proposers import Proposer, knots
from calr_core.solvers.proposers.thresholds import crossing, settled
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.judge import Choice
from calr_core.solvers.scoring.planes import planes_of
from calr_core.solvers.scoring.units import in_units, largest_first
from calr_core.solvers.search.levels import can_be_written_level_by_level, level_by_level
from calr_core.solvers.search.remarks import details_of, why_no_more_areas
from calr_core.solvers.search.reshaping import with_edges_for_slopes
from calr_core.solvers.search.rounding import rounded
from calr_core.solvers.settings import Settings

# The edges of a large table settle on as many rows as hold this many numbers.
SETTLED_VALUES = 2_000_000
# In standard errors: how far a kink may move for the sake of a round number.
KINK_LEEWAY = 1.5


def solution_of(choice: Choice, proposers: Sequence[Proposer], settings: Settings, monitor: Monitor) -> Solution:
    """``proposers`` are those that made the chosen layout."""
    problem = choice.fit.rows.problem
    reshaped = with_edges_for_slopes(choice.fit, may_join=settings.n_areas is None)
    fit = reshaped if can_be_written_level_by_level(reshaped) else choice.fit
    if fit.n_areas and not monitor.out_of_time():
        monitor.report(0.96, "Settling the edges")
        fit = _on_more_rows(fit)
        for proposer in proposers:
            fit = proposer.polished(fit)

    details = details_of(choice, settings, problem.y_scale)
    layout, regions = _with_round_knots(fit, details) if settings.continuous else _with_round_edges(fit)
    layout, regions = largest_first(layout, regions, problem)

    monitor.report(0.98, "Fitting the planes")
    model, regression, _ = planes_of(layout, regions, problem, settings)
    notes = why_no_more_areas(choice, settings, monitor) + penalty_notes(regression, problem.n)
    return Solution(model, choice.epsilon, choice.delta, notes, details, layout, regression, choice.p_value)


def _on_more_rows(fit: SharedFit) -> SharedFit:
    """A layout that was found on a sample, laid over many more rows, and with its thresholds settled there."""
    rows = fit.rows
    most = SETTLED_VALUES // max(rows.d, 10)
    if rows.n >= min(rows.problem.n, most):
        return fit
    more = Rows.sampled(rows.problem, rows.settings, most, rows.in_sets)
    more.scanned = rows.scanned
    more.mixable = rows.mixable
    moved = SharedFit(more, fit.layout).with_terms_chosen_again()
    if moved.score == np.inf:
        return fit
    return moved if rows.settings.continuous else settled(moved)


def _with_round_knots(fit: SharedFit, details: dict[str, Any]) -> tuple[Layout, list[Polyhedron]]:
    """A layout with no jumps in the data's units, and its areas. The details learn whether its knots are proved."""
    if fit.is_slanted:
        # A rounded crease would jump.
        problem = fit.rows.problem
        regions = [without_redundant_facets(fit.layout.region(area)) for area in range(fit.n_areas)]
        return in_units(fit.layout, problem), [problem.region_in_units(region) for region in regions]
    layout, details["proved"] = knots.in_the_datas_units(fit)
    return layout, [layout.region(area) for area in range(layout.n_areas)]


def _with_round_edges(fit: SharedFit) -> tuple[Layout, list[Polyhedron]]:
    """The layout in the data's units, and its areas."""
    problem = fit.rows.problem
    settings = fit.rows.settings
    if not fit.n_areas:
        return Layout.empty(problem.X.shape[1] + 1), []
    known = [value for _, value in settings.known_edges or ()]
    layout, above = rounded(problem, level_by_level(fit), _leeway_of_kinks(fit), known, settings.log_features or ())
    layout = _with_needed_facets(layout, above)
    return layout, [_below_known_edges(layout.region(area), settings) for area in range(layout.n_areas)]


def _leeway_of_kinks(fit: SharedFit) -> dict[int, tuple[float, float]]:
    """By cut, the heights above it between which its planes probably cross."""
    leeway = {}
    for index in range(len(fit.rows.given), len(fit.axes)):
        found = crossing(fit, index)
        if found is not None:
            direction = np.sign(fit.layout.cuts[index, fit.kink_columns[index]])
            height = (found.place - fit.places[index]) * direction
            leeway[index] = (height - KINK_LEEWAY * found.error, height + KINK_LEEWAY * found.error)
    return leeway


def _below_known_edges(region: Polyhedron, settings: Settings) -> Polyhedron:
    """A row on a known edge, such as a 21st birthday, belongs above it. So an area below ends just short of it."""
    limits = region.b.copy()
    for position, value in settings.known_edges or ():
        limits[(region.A[:, position] == 1) & (region.b == value)] = np.nextafter(value, -np.inf)
    return Polyhedron(region.A, limits)


def _with_needed_facets(layout: Layout, above: Array) -> Layout:
    """The layout less each facet that keeps no row out and that is needless for keeping areas apart."""
    sides = layout.sides * layout.facets
    regions = [Layout(layout.cuts, sides).region(area) for area in range(layout.n_areas)]
    for area in range(layout.n_areas):
        whole = regions[area]
        others = regions[:area] + regions[area + 1 :]
        is_a_facet = sides[area] != 0
        # Shape (facets, rows): which rows each facet shuts out.
        shut_out = above[is_a_facet] == (sides[area, is_a_facet] > 0)[:, None]
        keep = np.ones(len(whole.b), dtype=bool)
        # The facets with most predictors are the hardest to read, so they are the first to go.
        for facet in np.argsort(-layout.widths[is_a_facet], kind="stable"):
            keep[facet] = False
            lets_a_row_in = (shut_out[facet] & ~shut_out[keep].any(axis=0)).any()
            if lets_a_row_in or any(overlap(keep_facets(whole, keep), other) for other in others):
                keep[facet] = True
        regions[area] = keep_facets(whole, keep)
        sides[area, is_a_facet] *= keep
    return Layout(layout.cuts, sides)
