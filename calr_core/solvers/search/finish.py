"""From the chosen layout to regions in the data's units: each edge in its last place, and only the needed facets."""

import numpy as np

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import keep_facets, overlap
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.units import largest_first
from calr_core.solvers.search.rounding import rounded
from calr_core.solvers.search.thresholds import WIDE_GAP, crossing, settled, shifted
from calr_core.solvers.settings import Settings

# The edges of a large table settle on as many rows as hold this many numbers.
SETTLED_VALUES = 2_000_000
# In standard errors: how far a kink may move for the sake of a round number.
KINK_LEEWAY = 1.5


def on_more_rows(fit: SharedFit, monitor: Monitor) -> SharedFit:
    """A layout that was found on a sample, with its thresholds settled on many more rows."""
    rows = fit.rows
    problem = fit.rows.problem
    most = SETTLED_VALUES // max(problem.d, 10)
    if not fit.n_areas or rows.n >= min(problem.n, most) or monitor.out_of_time():
        return fit
    monitor.report(0.96, "Settling the edges on more rows")
    more = Rows.sampled(problem, rows.settings, most, rows.in_sets)
    more.scanned = rows.scanned
    moved = settled(SharedFit(more, fit.layout).with_terms_chosen_again())
    return moved if moved.score < np.inf else fit


def in_wide_gaps(fit: SharedFit) -> SharedFit:
    """Among places that the rows cannot tell apart, a wide gap holds a rounder number, in any unit."""
    cuts = fit.layout.cuts.copy()
    for index in range(len(fit.rows.given), len(cuts)):
        axis = fit.axes[index]
        meeting = crossing(fit, index)
        if axis is not None and not axis.is_category and not (meeting and meeting.is_kink):
            cuts[index] = shifted(fit, index, WIDE_GAP, widest=True)
    if np.array_equal(cuts, fit.layout.cuts):
        return fit
    moved = fit.neighbour(Layout(cuts, fit.layout.sides))
    return moved if moved.score < fit.score + WIDE_GAP * len(cuts) else fit


def in_the_datas_units(fit: SharedFit) -> tuple[Layout, list[Polyhedron]]:
    """The layout with round edges, and its areas. The one with most rows is first."""
    problem = fit.rows.problem
    settings = fit.rows.settings
    if not fit.n_areas:
        return Layout.empty(problem.X.shape[1] + 1), []
    known = [value for _, value in settings.known_edges or ()]
    layout = level_by_level(fit) if settings.edges == "boxes" else fit.layout
    layout, above = rounded(problem, layout, _leeway_of_kinks(fit), known, settings.log_features or ())
    layout = _with_needed_facets(layout, above)
    regions = [below_known_edges(layout.region(area), settings) for area in range(layout.n_areas)]
    return largest_first(layout, regions, problem)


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


def level_by_level(fit: SharedFit) -> Layout:
    """The same areas with one indicator in each facet: a set of levels becomes a ban on each of the other levels.

    The cuts keep their positions. Two areas that only a set kept apart now overlap where no indicator is on.
    """
    layout = fit.layout
    for index, axis in enumerate(fit.axes):
        if axis is None or fit.layout.widths[index] == 1:
            continue
        named = fit.layout.cuts[index, 1 + axis.predictors] != 0
        for level, alone in enumerate(np.eye(len(named), dtype=bool)):
            banning = np.flatnonzero(fit.layout.sides[:, index] == (1 if named[level] else -1))
            layout = layout.with_cut(axis.cut_around(alone, fit.rows.d), dict.fromkeys(banning.tolist(), 1))
        for area in range(layout.n_areas):
            layout = layout.with_side(area, index, 0)
    return layout


def below_known_edges(region: Polyhedron, settings: Settings) -> Polyhedron:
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
