"""The search for slanted edges. It is slow, so it runs only if a quick look at the boxes says that it may pay.

It gives each area a whole plane, and only proposes layouts. The general solver tests them as it tests boxes.
"""

import copy
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import assign
from calr_core.solvers.common.intervals import interval_layouts
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.maxima import MOST_PLANES
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.common.space import LEAST_MSE
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.bends import bent_fit
from calr_core.solvers.slanted.enclose import separated
from calr_core.solvers.slanted.fit import WholePlanesFit
from calr_core.solvers.slanted.hints import (
    FEW_PREDICTORS,
    are_stairs,
    hides_a_plane,
    may_hide_a_crease,
    planes_explain,
    turning_helps,
    turning_helps_working_rows,
)
from calr_core.solvers.slanted.improve import centre_cuts, improve, polished, relaxed, settled
from calr_core.solvers.slanted.patches import Patches
from calr_core.solvers.slanted.planes_first import (
    COST_CAP,
    capped_cost,
    distinct_planes,
    enclosing_layout,
    sharp_planes,
)
from calr_core.solvers.slanted.walk import Candidate, SlantedSearch

# Areas built from planes alone are not worth settling if they miss more than this share of the rows.
MOST_MISFITTED = 0.2
# A layout's MSE, over the variance of the rows around their own planes: below the first the search is done, and
# below the second its planes are worth enclosing anew.
ONLY_NOISE = 1.25
NEARLY_ONLY_NOISE = 10.0
# Above this share of one plane's MSE, what looks like noise may be a curve that growth would fit better.
FAINT_NOISE = 0.05
# With edges="auto", a slanted edge needs two predictors with more values than this.
FEW_VALUES = 5


class Proposals(NamedTuple):
    """The layouts of up to ``most`` areas that the search met, and the planes that stood out without any areas."""

    most: int
    sample: Sample | None = None
    found: Sequence[Candidate] = ()
    planes: Sequence[Array] = ()

    def layouts(self, most: int) -> list[Layout]:
        """The last and best of each size up to ``most``, and each bend, on all the problem's predictors."""
        allowed = [entry.layout for entry in self.found if entry.layout.n_areas <= most]
        best = {(layout.n_areas, layout.bent): layout for layout in allowed}
        return [] if self.sample is None else [self.sample.widened(layout) for layout in best.values()]

    def improved(self, layout: Layout) -> Layout:
        """The layout once its edges have turned and settled."""
        assert self.sample is not None
        narrow = self.sample.narrowed(layout)
        return (
            layout if narrow is None else self.sample.widened(improve(WholePlanesFit(self.sample.space, narrow)).layout)
        )

    def polished(self, layout: Layout, monitor: Monitor) -> Layout:
        """The layout with its slanted edges in their last places, settled on more rows if there are any."""
        assert self.sample is not None
        narrow = self.sample.narrowed(layout)
        if narrow is None:
            return layout
        fit = WholePlanesFit(self.sample.space, narrow)
        fit = fit if layout.bent else relaxed(fit)
        space = None if monitor.out_of_time() else self.sample.polishing_space()
        if space is not None:
            monitor.report(0.96, "Settling the edges on more rows")
            moved = polished(WholePlanesFit(space, fit.layout))
            fit = moved if moved.score < np.inf else fit
        return self.sample.widened((fit if layout.bent else centre_cuts(fit)).layout)


def may_slant(problem: Problem, settings: Settings) -> bool:
    """Whether the settings allow slanted edges, and the table has predictors for them."""
    if problem.start is not None:
        return True
    wants_boxes = settings.edges == "boxes" or settings.known_edges is not None or settings.max_edge_features == 1
    columns = np.flatnonzero(problem.marked(settings.edge_features))
    if wants_boxes or not settings.seeks_slants or len(columns) < 2:
        return False
    if settings.edges == "any":
        return True
    # Across a predictor with few values, a slanted edge is a few steps, which boxes say more plainly.
    sample = problem.Z[:: max(1, problem.n // 1000)]
    with_many_values = (column for column in columns if len(np.unique(sample[:, column])) > FEW_VALUES)
    return len(list(islice(with_many_values, 2))) == 2


def propose(
    problem: Problem, settings: Settings, boxes: Sequence[Layout], share: float | None, most: int, monitor: Monitor
) -> Proposals:
    """``boxes`` are layouts that the search for boxes met, the best last.

    Slanted edges must win this ``share`` of their error. It is None if no box passed the test.
    """
    if problem.start is None and share is None and settings.edges != "any":
        return Proposals(most)
    sample = Sample(problem, settings)
    if settings.max_edge_features is not None:
        sample.keep_edges_to(boxes[-1], settings.max_edge_features)
    search = SlantedSearch(sample.space, most, monitor)
    planes = np.zeros((0, sample.space.p))
    if problem.start is not None and most <= len(problem.start.areas):
        # With no area to add, the start is only improved where it lies. Searching on could move it anywhere.
        search.keep(improve(_given(search, sample.starting_regions())), "turn")
    elif problem.start is not None:
        search.grow_from(_given(search, sample.starting_regions()))
    elif sample.space.oblique and search.may_go_on("Trying slanted edges"):
        noise = None if settings.epsilon is None else settings.epsilon / 3 / problem.y_scale
        rough = _rough_fit(sample, boxes)
        turning_may_pay = settings.edges == "any" or _has_a_hint(rough, sample, share or 0.0)
        planes = _slant(search, sample, rough, turning_may_pay, noise)
        if not turning_may_pay and rough is not None and may_hide_a_crease(rough, sample.space):
            crease = bent_fit(sample.space, 2, copy.deepcopy(sample.rng))
            if crease is not None:
                search.keep(crease, "bend")
    # The sample takes much memory, and serves only to work on what was found.
    return Proposals(most, sample if search.found else None, search.found, list(planes))


def best_intervals(problem: Problem, settings: Settings, monitor: Monitor) -> Layout:
    """On one predictor, the M intervals whose own planes leave the least squared error; or fewer, for want of rows."""
    sample = Sample(problem, settings)
    most = settings.n_areas or 0
    fits = [WholePlanesFit(sample.space, Layout.empty(sample.space.p))]
    for layout in interval_layouts(sample.space, most) if fits[0].mse > LEAST_MSE else ():
        fits.append(WholePlanesFit(sample.space, layout))
        if len(sample.space.slope_signs) and fits[-1].score < np.inf:
            # The intervals are the best for free slopes, and may move for signed ones.
            fits.append(improve(fits[-1]))
        monitor.advance(0.05, "Finding the best intervals")
        if monitor.out_of_time():
            break
    allowed = [fit for fit in fits if fit.score < np.inf]
    return sample.widened(min(allowed, key=lambda fit: (-fit.n_areas, fit.errors.sum())).layout)


def _rough_fit(sample: Sample, boxes: Sequence[Layout]) -> WholePlanesFit | None:
    """The last of the layouts whose areas have rows enough for whole planes."""
    layouts = (sample.narrowed(layout) for layout in reversed(boxes) if layout.n_areas)
    fits = (WholePlanesFit(sample.space, layout) for layout in layouts if layout is not None)
    return next((fit for fit in fits if fit.score < np.inf), None)


def _has_a_hint(boxes: WholePlanesFit | None, sample: Sample, share: float) -> bool:
    """Whether a quick look at the boxes says that turning their edges may pay."""
    if boxes is None:
        return False
    if are_stairs(boxes, sample.space):
        return True
    if sample.problem.data.family.is_linear:
        return turning_helps(boxes, sample.space)
    return turning_helps_working_rows(boxes, sample.space, share)


def _slant(
    search: SlantedSearch, sample: Sample, boxes: WholePlanesFit | None, turning_may_pay: bool, noise: float | None
) -> Array:
    """Look for slanted layouts in the three ways of docs/search.md. Returns the planes that stood out by themselves.

    ``noise`` is the deviation that the user's ε implies, if one was given.
    A yes or a count never lies on its plane, so for those the rows show no planes, and the first way is left out.
    """
    space = search.space
    rng = copy.deepcopy(sample.rng)
    rows_show_planes = sample.problem.data.family.is_linear
    if not turning_may_pay and (boxes is None or not rows_show_planes or not hides_a_plane(boxes)):
        return np.zeros((0, space.p))

    # First, find the planes, and enclose each one's rows.
    no_planes: tuple[Array, float, list[Array]] = np.zeros((0, space.p)), 0.0, []
    planes, noise, costs = _planes_without_areas(search, noise, rng) if rows_show_planes else no_planes
    if not turning_may_pay and not (boxes is not None and planes_explain(boxes, planes, noise)):
        return planes
    leaves_only_noise = any(_enclose(search, cost, noise) for cost in costs)
    if leaves_only_noise and noise**2 < FAINT_NOISE * search.best[0].mse:
        return planes

    # Second, turn the boxes' edges, and grow areas one at a time.
    if boxes is not None:
        search.keep(improve(boxes), "turn")
    search.grow_from(search.best[0])
    if search.leader().mse < NEARLY_ONLY_NOISE * noise**2:
        # Areas sort out planes that the rows alone could not, so the best layout's planes get new areas.
        sorted_out = distinct_planes(space, search.leader().planes, noise)
        _enclose(search, capped_cost(space, sorted_out, noise), noise)

    # Third, try planes that meet at their edges.
    for count in range(2, min(MOST_PLANES, search.most_areas + 1) + 1):
        fit = bent_fit(space, count, rng) if search.may_go_on("Trying planes that meet") else None
        if fit is None:
            break
        search.keep(fit, "bend")
    return planes


def _planes_without_areas(
    search: SlantedSearch, given_noise: float | None, rng: np.random.Generator
) -> tuple[Array, float, list[Array]]:
    """The planes that stand out, and the noise about them; and one or two ways to tell which plane each row is on.

    Each way is a cost of shape (planes, rows).
    """
    space = search.space
    most = search.most_areas + 2
    planes, noise = sharp_planes(space, most, given_noise, rng, search.monitor)
    if len(planes) < 2:
        return planes, noise, []
    if len(space.axes) > FEW_PREDICTORS:
        planes = distinct_planes(space, planes, noise)
        return planes, noise, [capped_cost(space, planes, noise)]
    patches = Patches(space, most, noise, rng)
    noise = given_noise or patches.noise
    own_cost = capped_cost(space, patches.planes, noise)
    # Where two planes are close, only the neighbours tell which of them a row is on. Near an edge, they mislead.
    with_neighbours = (own_cost + patches.cost_nearby(patches.planes)) / 2
    return patches.planes, noise, [with_neighbours, own_cost]


def _enclose(search: SlantedSearch, cost: Array, noise: float) -> bool:
    """Build a layout from each row's cost under each plane, and say whether it leaves nothing but noise."""
    layout = enclosing_layout(search.space, cost, search.monitor) if len(cost) > 1 else None
    if layout is None:
        return False
    fit = WholePlanesFit(search.space, layout)
    if np.mean(fit.own_cost > COST_CAP * noise**2) > MOST_MISFITTED:
        return False
    fit = search.keep(settled(fit), "planes first")
    return fit.score < np.inf and fit.mse < ONLY_NOISE * noise**2


def _given(search: SlantedSearch, regions: list[Polyhedron]) -> WholePlanesFit:
    """The user's starting areas, kept apart and settled; or one plane if they cannot be kept apart."""
    # At first all that is known of a row is its own area, so any other function costs it dearly.
    strange = assign(regions, search.space.Z) != np.arange(len(regions) + 1)[:, None]
    own_cuts = Layout.of([np.column_stack([-region.b, region.A]) for region in regions])
    layout = separated(search.space, own_cuts, COST_CAP * strange)
    return search.best[0] if layout is None else search.keep(settled(WholePlanesFit(search.space, layout)), "given")
