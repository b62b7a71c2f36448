"""The search itself: it gathers good layouts of every size, whatever M was asked for."""

from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.calf import assign
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.bends import MOST_PLANES, bent_fit
from calr_core.solvers.search.enclose import separated
from calr_core.solvers.search.grow import larger_layouts
from calr_core.solvers.search.improve import centre_cuts, improve, tidy
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.planes_first import COST_CAP, distinct_planes, enclosing_layout, sharp_planes
from calr_core.solvers.search.score import Fit, best_fits, better
from calr_core.solvers.search.shrink import smaller_layouts
from calr_core.solvers.search.space import LEAST_MSE, Space

# Growth goes this far past the limit on M, since pruning back finds what growth alone does not.
OVERSHOOT = 2
# Growth stops after this many areas in a row have not paid, and one more for every two that have.
PATIENCE = 3
# Areas built from planes alone are not worth settling if they miss more than this share of the rows.
MOST_MISFITTED = 0.2
FINALISTS, SHAKES, SETTLING_ROUNDS = 2, 2, 4
# A second search, split by a yes/no column, is tried only where it is cheap.
MOST_AREAS_TO_RESTART = 4
# A layout's MSE, over the variance of the rows around their own planes.
ONLY_NOISE, NEARLY_ONLY_NOISE = 1.25, 10.0
# Above this share of one plane's MSE, what looks like noise may be a curve that growth would fit better.
FAINT_NOISE = 0.05


class Found(NamedTuple):
    """A layout that the search met, and the move that made it."""

    layout: Layout
    n_areas: int
    score: float
    mse: float
    move: str

    @classmethod
    def of(cls, fit: Fit, move: str) -> "Found":
        return cls(fit.layout, fit.n_areas, fit.score, fit.mse, move)


class Search:
    """``found`` lists every layout worth keeping, in the order met. ``best`` has the best fit for each M."""

    def __init__(self, space: Space, most_areas: int, monitor: Monitor) -> None:
        self.space, self.most_areas, self.monitor = space, most_areas, monitor
        self.found: list[Found] = []
        self.planes = np.zeros((0, space.p))
        self._moved: dict[tuple[str, float], Layout | None] = {}
        self.best: dict[int, Fit] = {}
        self._keep(Fit(space, Layout.empty(space.p)), "start")

    def run(self, noise: float | None, rng: np.random.Generator, start: list[Polyhedron]) -> None:
        if self.most_areas == 0 or self.best[0].mse <= LEAST_MSE:
            return
        explained, sharp = False, 0.0
        if not start:
            self.planes, sharp = sharp_planes(self.space, self.most_areas + 2, noise, rng, self.monitor)
            explained = self._enclose(self.planes, sharp) and sharp**2 < FAINT_NOISE * self.best[0].mse
        if not explained:
            self._grow_from(self._start_from_regions(start) if start else self.best[0], 0.15, 0.6)
        self._shrink_from(self.best[max(self.best)], 0.6, 0.8)
        if not explained and self._leader().mse < NEARLY_ONLY_NOISE * sharp**2:
            # Areas sort out planes that the rows alone could not, so the best layout's planes get new areas.
            self._enclose(self._leader().planes, sharp)
        self._restart_from_indicator()
        for cycle in range(SHAKES):
            before = self._leader()
            self._shake(before, 0.8 + 0.15 * cycle / SHAKES)
            if self._leader().score > before.score - self.space.weight_price:
                break
        if not explained and self.space.oblique:
            self._bend(rng)

    def _bend(self, rng: np.random.Generator) -> None:
        for count in range(2, min(MOST_PLANES, self.most_areas + 1) + 1):
            self.monitor.report(0.95, "Trying planes that meet without a jump")
            if self.monitor.out_of_time() or (fit := bent_fit(self.space, count, rng)) is None:
                return
            self._keep(fit, "bend")

    def _leader(self) -> Fit:
        return min((fit for size, fit in self.best.items() if size <= self.most_areas), key=lambda fit: fit.score)

    def _keep(self, fit: Fit, move: str) -> Fit:
        if np.isfinite(fit.score):
            self.found.append(Found.of(fit, move))
            self.best[fit.n_areas] = better(self.best.get(fit.n_areas, fit), fit)
        return fit

    def _enclose(self, planes: Array, noise: float) -> bool:
        """Build a layout from planes alone, and say whether it leaves nothing but noise."""
        planes = distinct_planes(self.space, planes, noise)
        layout = enclosing_layout(self.space, planes, noise, self.monitor) if len(planes) > 1 else None
        if layout is None or np.mean(Fit(self.space, layout).own_cost > COST_CAP * noise**2) > MOST_MISFITTED:
            return False
        fit = self._keep(self._settled(layout), "planes first")
        return bool(np.isfinite(fit.score)) and fit.mse < ONLY_NOISE * noise**2

    def _start_from_regions(self, regions: list[Polyhedron]) -> Fit:
        # At first all that is known of a row is its own area, so any other function costs it dearly.
        strange = assign(regions, self.space.Z) != np.arange(len(regions) + 1)[:, None]
        own_cuts = Layout.of([np.column_stack([-region.b, region.A]) for region in regions])
        layout = separated(self.space, own_cuts, COST_CAP * strange)
        return self.best[0] if layout is None else self._keep(self._settled(layout), "given")

    def _restart_from_indicator(self) -> None:
        """A plane can serve two regimes through a yes/no column's slope, which hides that the column parts them."""
        leader, space = self._leader(), self.space
        varies = leader.members @ space.Z**2 * leader.counts[:, None] > 1.001 * (leader.members @ space.Z) ** 2
        slopes = np.ma.masked_array(leader.planes[:, 1:], ~varies | space.mixable)
        disagreement = np.ma.filled(np.ma.ptp(slopes, axis=0), 0.0)
        if leader.n_areas > MOST_AREAS_TO_RESTART or disagreement.max() ** 2 < leader.mse:
            return
        column = int(disagreement.argmax())
        middle = (space.Z[:, column].min() + space.Z[:, column].max()) / 2
        fit: Fit | None = Fit(space, Layout.of([np.append(-middle, np.arange(space.d) == column)[None]]))
        for move in [self._grown] * leader.n_areas + [self._shrunk] * leader.n_areas:
            self.monitor.report(0.8, "Trying a split by a yes/no column")
            if fit is None or self.monitor.out_of_time():
                return
            fit = move(fit)

    def _settled(self, layout: Layout) -> Fit:
        fit = centre_cuts(Fit(self.space, layout))
        for _ in range(SETTLING_ROUNDS):
            fit, before = centre_cuts(improve(fit)), fit
            if self.monitor.out_of_time() or not fit.score < before.score - self.space.weight_price:
                break
        return fit

    def _grow_from(self, fit: Fit, start: float, end: float) -> None:
        limit, lowest, misses = self.most_areas + OVERSHOOT, fit.score, 0
        while fit.n_areas < limit and not self.monitor.out_of_time():
            if misses >= PATIENCE + (fit.n_areas - misses) // 2:
                break
            self.monitor.report(start + (end - start) * fit.n_areas / limit, f"Adding area {fit.n_areas + 1}")
            if (larger := self._grown(fit)) is None:
                break
            fit = larger
            lowest, misses = (fit.score, 0) if fit.score < lowest else (lowest, misses + 1)

    def _shrink_from(self, fit: Fit, start: float, end: float) -> None:
        top = fit.n_areas
        while fit.n_areas > 1 and not self.monitor.out_of_time():
            self.monitor.report(end - (end - start) * fit.n_areas / top, f"Trying {fit.n_areas - 1} areas")
            smaller = self._shrunk(fit)
            if smaller is None and fit.n_areas - 1 not in self.best:
                break
            fit = self.best[fit.n_areas - 1]

    def _grown(self, fit: Fit) -> Fit | None:
        if (key := ("grow", fit.score)) not in self._moved:
            larger = grown(fit)
            self._moved[key] = None if larger is None else self._keep(larger, "grow").layout
        return self._recalled(key)

    def _recalled(self, key: tuple[str, float]) -> Fit | None:
        layout = self._moved[key]
        return None if layout is None else Fit(self.space, layout)

    def _shrunk(self, fit: Fit) -> Fit | None:
        if (key := ("shrink", fit.score)) not in self._moved:
            smaller = self._smaller(fit)
            self._moved[key] = None if smaller is None else self._keep(smaller, "shrink").layout
        return self._recalled(key)

    def _smaller(self, fit: Fit) -> Fit | None:
        options = best_fits(self.space, smaller_layouts(fit) if fit.n_areas > 1 else (), FINALISTS)
        if not options:
            return None
        smaller = min(map(tidy, options), key=lambda option: option.score)
        rival = self.best.get(smaller.n_areas)
        # The full treatment is worth its time only for a new layout that comes close to the best of its size.
        if rival is None or (
            1e-6 < abs(smaller.score - rival.score) and smaller.score < rival.score + 0.02 * self.space.n
        ):
            smaller = improve(smaller)
        return smaller

    def _shake(self, fit: Fit, share: float) -> None:
        """Take the weakest area out and grow again, and the other way round."""
        for moves in ((self._grown, self._shrunk), (self._shrunk, self._grown)):
            current: Fit | None = fit
            for move in moves:
                self.monitor.report(share, "Rearranging the areas")
                if current is None or self.monitor.out_of_time():
                    break
                current = move(current)
            fit = self._leader()


def extended(leader: Fit, further: list[Found], wanted: int, monitor: Monitor) -> list[Found]:
    """``further``, the layouts grown on from the search's best, until one has the wanted size or none can grow."""
    further = list(further)
    fit: Fit | None = Fit(leader.space, further[-1].layout) if further else leader
    while fit is not None and fit.n_areas < wanted and not monitor.out_of_time():
        monitor.report(0.9, f"Adding area {fit.n_areas + 1}")
        if (fit := grown(fit)) is not None:
            further.append(Found.of(fit, "grow"))
    return further


def grown(fit: Fit) -> Fit | None:
    """The best layout with one more area, if the limits allow any."""
    options = best_fits(fit.space, larger_layouts(fit), FINALISTS)
    return improve(min(map(tidy, options), key=lambda option: option.score)) if options else None
