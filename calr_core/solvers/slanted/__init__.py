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
from calr_core.model.calf import assign
from calr_core.solvers.layout import Layout
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.bends import MOST_PLANES, bent_fit
from calr_core.solvers.slanted.enclose import separated
from calr_core.solvers.slanted.fit import Fit
from calr_core.solvers.slanted.hints import FEW_PREDICTORS, are_stairs, hides_a_plane, planes_explain, turning_helps
from calr_core.solvers.slanted.improve import centre_cuts, improve, polished, relaxed, settled
from calr_core.solvers.slanted.one_column import interval_layouts
from calr_core.solvers.slanted.patches import Patches
from calr_core.solvers.slanted.path import Found, Path
from calr_core.solvers.slanted.planes_first import (
    COST_CAP,
    capped_cost,
    distinct_planes,
    enclosing_layout,
    sharp_planes,
)
from calr_core.solvers.slanted.prices import TRUE_CONDITION
from calr_core.solvers.slanted.sample import Sample
from calr_core.solvers.slanted.space import LEAST_MSE

# Areas built from planes alone are not worth settling if they miss more than this share of the rows.
MOST_MISFITTED = 0.2
# A layout's MSE, over the variance of the rows around their own planes.
ONLY_NOISE, NEARLY_ONLY_NOISE = 1.25, 10.0
# Above this share of one plane's MSE, what looks like noise may be a curve that growth would fit better.
FAINT_NOISE = 0.05
FEW_VALUES = 5


class Proposals(NamedTuple):
    """The layouts of up to ``most`` areas that the search met, and the planes that stood out without any areas."""

    most: int
    sample: Sample | None = None
    found: Sequence[Found] = ()
    planes: Sequence[Array] = ()

    def best(self, most: int) -> Layout | None:
        """The best layout with at most so many areas, on all the problem's predictors."""
        options = [entry for entry in self.found if entry.n_areas <= most]
        if self.sample is None or not options:
            return None
        return self.sample.widened(min(options, key=lambda entry: entry.score).layout)

    def polished(self, layout: Layout, monitor: Monitor) -> Layout:
        """The layout with its slanted edges in their last places, settled on more rows if there are any."""
        assert self.sample is not None
        narrow = self.sample.narrowed(layout)
        if narrow is None:
            return layout
        fit = Fit(self.sample.space, narrow)
        fit = fit if layout.bent else relaxed(fit)
        if not monitor.out_of_time() and (space := self.sample.polishing_space()) is not None:
            monitor.report(0.96, "Settling the edges on more rows")
            moved = polished(Fit(space, fit.layout))
            fit = moved if moved.score < np.inf else fit
        return self.sample.widened((fit if layout.bent else centre_cuts(fit)).layout)


def may_slant(problem: Problem, settings: Settings) -> bool:
    if problem.start is not None:
        return True
    allowed = (
        settings.seeks_slants
        and settings.edges != "boxes"
        and settings.known_edges is None
        and settings.max_edge_features != 1
    )
    columns = np.flatnonzero(problem.marked(settings.edge_features))
    if not allowed or len(columns) < 2 or settings.edges == "any":
        return allowed and len(columns) > 1
    # Across a predictor with few values, a slanted edge is a few steps, which boxes say more plainly.
    sample = problem.Z[:: max(1, problem.n // 1000)]
    graded = (column for column in columns if len(np.unique(sample[:, column])) > FEW_VALUES)
    return len(list(islice(graded, 2))) == 2


def propose(
    problem: Problem, settings: Settings, boxes: Sequence[Layout], passed: bool, most: int, monitor: Monitor
) -> Proposals:
    """``boxes`` are layouts that the search for boxes met, the best last. ``passed`` says that they passed the test."""
    if problem.start is None and not passed and settings.edges != "any":
        return Proposals(most)
    sample = Sample(problem, settings)
    if settings.max_edge_features is not None:
        sample.keep_edges_to(boxes[-1], settings.max_edge_features)
    path, planes = Path(sample.space, most, monitor), np.zeros((0, sample.space.p))
    if problem.start is not None and most <= len(problem.start.areas):
        # With no area to add, the start is only improved where it lies. Searching on could move it anywhere.
        path.keep(improve(_given(path, sample.starting_regions())), "turn")
    elif problem.start is not None:
        path.grow_from(_given(path, sample.starting_regions()))
        path.shrink()
        path.shake()
    elif sample.space.oblique and path.may_go_on("Trying slanted edges"):
        noise = None if settings.epsilon is None else settings.epsilon / 3 / problem.y_scale
        planes = _slant(path, _rough_fit(sample, boxes), noise, copy.deepcopy(sample.rng))
    return Proposals(most, sample, path.found, list(planes))


def best_intervals(problem: Problem, settings: Settings, monitor: Monitor) -> Layout:
    """On one predictor, the M intervals whose own planes leave the least squared error; or fewer, for want of rows."""
    sample, most = Sample(problem, settings), settings.n_areas or 0
    fits = [Fit(sample.space, Layout.empty(sample.space.p))]
    for layout in interval_layouts(sample.space, most) if fits[0].mse > LEAST_MSE else ():
        fits.append(Fit(sample.space, layout))
        if len(sample.space.signs) and fits[-1].score < np.inf:
            # The intervals are the best for free slopes, and may move for signed ones.
            fits.append(improve(fits[-1]))
        monitor.advance(0.05, "Finding the best intervals")
        if monitor.out_of_time():
            break
    allowed = [fit for fit in fits if fit.score < np.inf]
    return sample.widened(min(allowed, key=lambda fit: (-fit.n_areas, fit.errors.sum())).layout)


def _rough_fit(sample: Sample, boxes: Sequence[Layout]) -> Fit | None:
    """The last of the layouts whose areas have rows enough for whole planes."""
    layouts = (sample.narrowed(layout) for layout in reversed(boxes) if layout.n_areas)
    fits = (Fit(sample.space, layout) for layout in layouts if layout is not None)
    return next((fit for fit in fits if fit.score < np.inf), None)


def _slant(path: Path, rough: Fit | None, noise: float | None, rng: np.random.Generator) -> Array:
    """Look for slanted layouts in three ways. Returns the planes that stood out without any areas."""
    space = path.space
    promising = space.any_edges or (rough is not None and (are_stairs(rough, space) or turning_helps(rough, space)))
    if not (promising or (rough is not None and hides_a_plane(rough))):
        return np.zeros((0, space.p))
    planes, sharp = sharp_planes(space, path.most_areas + 2, noise, rng, path.monitor)
    costs = []
    if len(planes) > 1 and len(space.axes) <= FEW_PREDICTORS:
        patches = Patches(space, path.most_areas + 2, sharp, rng)
        planes, sharp = patches.planes, noise or patches.noise
        # Where two planes are close, only the neighbours tell which of them a row is on.
        costs.append((capped_cost(space, planes, sharp) + patches.cost_nearby(planes)) / 2)
    elif len(planes):
        planes = distinct_planes(space, planes, sharp)
    if len(planes):
        costs.append(capped_cost(space, planes, sharp))
    if rough is not None and planes_explain(rough, planes, sharp):
        space.prices.condition_shares = TRUE_CONDITION
    elif not promising:
        return planes
    if any(_enclose(path, cost, sharp) for cost in costs) and sharp**2 < FAINT_NOISE * path.best[0].mse:
        path.shrink()
        path.shake()
        return planes
    if rough is not None:
        path.keep(improve(rough), "turn")
    path.grow_from(path.best[0])
    path.shrink()
    if path.leader().mse < NEARLY_ONLY_NOISE * sharp**2:
        # Areas sort out planes that the rows alone could not, so the best layout's planes get new areas.
        planes_found = distinct_planes(space, path.leader().planes, sharp)
        _enclose(path, capped_cost(space, planes_found, sharp), sharp)
    path.shake()
    for count in range(2, min(MOST_PLANES, path.most_areas + 1) + 1):
        if not path.may_go_on("Trying planes that meet") or (fit := bent_fit(space, count, rng)) is None:
            break
        path.keep(fit, "bend")
    return planes


def _enclose(path: Path, cost: Array, noise: float) -> bool:
    """Build a layout from planes alone, and say whether it leaves nothing but noise."""
    space = path.space
    layout = enclosing_layout(space, cost, path.monitor) if len(cost) > 1 else None
    if layout is None or np.mean(Fit(space, layout).own_cost > COST_CAP * noise**2) > MOST_MISFITTED:
        return False
    fit = path.keep(settled(Fit(space, layout)), "planes first")
    return fit.score < np.inf and fit.mse < ONLY_NOISE * noise**2


def _given(path: Path, regions: list[Polyhedron]) -> Fit:
    # At first all that is known of a row is its own area, so any other function costs it dearly.
    strange = assign(regions, path.space.Z) != np.arange(len(regions) + 1)[:, None]
    own_cuts = Layout.of([np.column_stack([-region.b, region.A]) for region in regions])
    layout = separated(path.space, own_cuts, COST_CAP * strange)
    return path.best[0] if layout is None else path.keep(settled(Fit(path.space, layout)), "given")
