"""The search from the cheap end: boxes first, and slanted edges only if a quick look says that they may pay."""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.calf import assign
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.bends import MOST_PLANES, bent_fit
from calr_core.solvers.search.enclose import separated
from calr_core.solvers.search.fit import Fit
from calr_core.solvers.search.hints import hides_a_plane, turning_helps
from calr_core.solvers.search.improve import improve, settled
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.one_column import interval_layouts
from calr_core.solvers.search.path import Found, Path
from calr_core.solvers.search.planes_first import COST_CAP, distinct_planes, enclosing_layout, sharp_planes
from calr_core.solvers.search.space import LEAST_MSE, Space

# Areas built from planes alone are not worth settling if they miss more than this share of the rows.
MOST_MISFITTED = 0.2
# A layout's MSE, over the variance of the rows around their own planes.
ONLY_NOISE, NEARLY_ONLY_NOISE = 1.25, 10.0
# Above this share of one plane's MSE, what looks like noise may be a curve that growth would fit better.
FAINT_NOISE = 0.05
# A layout of many boxes turns poorly, so one of this size gets a look too.
FEW_AREAS = 2
# On so few predictors, several boxes may be the steps along a slanted edge, which no quick look tells.
FEW_PREDICTORS = 3
MOST_COLUMN_SETS, MOST_AREAS_TO_RESTART = 15, 4


class Searched(NamedTuple):
    """All that a search leaves, for any M: the rows with the columns chosen for edges, and what it met."""

    space: Space
    found: list[Found]
    planes: Array


def search(
    space: Space, most: int, noise: float | None, start: list[Polyhedron], rng: np.random.Generator, monitor: Monitor
) -> Searched:
    boxes = Path(space.cutting(space.axes), most, monitor)
    found, planes = [Found.of(boxes.best[0], "start")], np.zeros((0, space.p))
    if most == 0 or boxes.best[0].mse <= LEAST_MSE or not len(space.axes):
        return Searched(space, found, planes)
    if start:
        path = Path(space, most, monitor)
        _walk(path, _given(path, start))
        return Searched(space, found + path.found, planes)
    if len(space.axes) == 1:
        for layout in interval_layouts(boxes.space, most):
            if (fit := Fit(boxes.space, layout)).score < np.inf:
                found.append(Found.of(fit, "intervals"))
                if not fit.planes.all() and len(space.signs):
                    # The intervals are the best for free slopes.
                    found.append(Found.of(improve(fit), "intervals"))
            if not boxes.may_go_on("Finding the best intervals"):
                break
        return Searched(space, found, planes)
    _walk(boxes, boxes.best[0])
    if (split := _hidden_split(boxes.leader())) is not None:
        again = Path(boxes.space, most, monitor)
        _walk(again, again.keep(split, "grow"))
        boxes.keep(again.leader(), "grow")
    slanted = Path(space, most, monitor)
    if space.oblique and 1 in boxes.best and boxes.may_go_on("Trying slanted edges"):
        planes = _slant(slanted, boxes, noise, rng)
    price = 0 if space.any_edges else space.prices.slanting(boxes.leader().mse)
    charged = [entry._replace(score=entry.score + price) for entry in slanted.found]
    return Searched(space, found + boxes.found + charged, planes)


def narrowed(space: Space, count: int | None, most: int, monitor: Monitor) -> Space:
    """The same rows, with edges on the ``count`` predictors on which boxes grow best."""
    if count is None or len(space.axes) <= count:
        return space

    def grown_on(axes: Array) -> Path:
        path = Path(space.cutting(np.sort(axes)), most, monitor)
        path.grow_from(path.best[0])
        return path

    cuts = [cut for entry in grown_on(space.axes).found for cut in entry.layout.cuts]
    used = [int(np.abs(cut[1:]).argmax()) for cut in cuts]
    ranked = list(dict.fromkeys([*used, *space.axes.tolist()]))
    size = max(size for size in range(count, len(ranked) + 1) if comb(size, count) <= MOST_COLUMN_SETS)
    paths = (grown_on(np.array(axes)) for axes in combinations(ranked[:size], count))
    return space.cutting(min(paths, key=lambda path: path.leader().score).space.axes, space.oblique)


def _walk(path: Path, fit: Fit) -> None:
    path.grow_from(fit)
    path.shrink()
    path.shake()


def _hidden_split(leader: Fit) -> Fit | None:
    """A plane can serve two regimes through a yes/no column's slope, which hides that the column parts them."""
    space = leader.space
    two_valued = space.axes[~space.free[space.axes]]
    if not (len(two_valued) and 1 < leader.n_areas <= MOST_AREAS_TO_RESTART):
        return None
    disagreement = np.ptp(leader.planes[:, 1 + two_valued], axis=0)
    column = two_valued[disagreement.argmax()]
    if disagreement.max() ** 2 < leader.mse:
        return None
    middle = (space.Z[:, column].min() + space.Z[:, column].max()) / 2
    return Fit(space, Layout.of([np.append(-middle, np.arange(space.d) == column)[None]]))


def _slant(path: Path, boxes: Path, noise: float | None, rng: np.random.Generator) -> Array:
    """Look for slanted layouts in three ways. Returns the planes that stood out without any areas."""
    space, rough = path.space, boxes.best[max(boxes.leader().n_areas, 1)]
    glanced = {rough, boxes.best[min(rough.n_areas, FEW_AREAS)]}
    steps = space.mixable.sum() <= FEW_PREDICTORS and rough.n_areas > 1
    promising = steps or space.any_edges or any(turning_helps(fit, space) for fit in glanced)
    if not (promising or hides_a_plane(rough)):
        return np.zeros((0, space.p))
    planes, sharp = sharp_planes(space, path.most_areas + 2, noise, rng, path.monitor)
    if _enclose(path, planes, sharp) and sharp**2 < FAINT_NOISE * path.best[0].mse:
        path.shrink()
        path.shake()
        return planes
    if not promising and len(planes) < 2:
        return planes
    path.keep(improve(Fit(space, rough.layout)), "turn")
    path.grow_from(path.best[0])
    path.shrink()
    if path.leader().mse < NEARLY_ONLY_NOISE * sharp**2:
        # Areas sort out planes that the rows alone could not, so the best layout's planes get new areas.
        _enclose(path, path.leader().planes, sharp)
    path.shake()
    for count in range(2, min(MOST_PLANES, path.most_areas + 1) + 1):
        if not path.may_go_on("Trying planes that meet") or (fit := bent_fit(space, count, rng)) is None:
            break
        path.keep(fit, "bend")
    return planes


def _enclose(path: Path, planes: Array, noise: float) -> bool:
    """Build a layout from planes alone, and say whether it leaves nothing but noise."""
    space, planes = path.space, distinct_planes(path.space, planes, noise)
    layout = enclosing_layout(space, planes, noise, path.monitor) if len(planes) > 1 else None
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
