"""A walk through the sizes, up and back down, that keeps the best layout of each."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from calr_core.solvers.layout import Layout
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.slanted.fit import Fit, better
from calr_core.solvers.slanted.grow import larger_layouts
from calr_core.solvers.slanted.improve import improve
from calr_core.solvers.slanted.shrink import other_defaults, smaller_layouts
from calr_core.solvers.slanted.space import Space

# Growth goes this far past the limit on M, since pruning back finds what growth alone does not.
OVERSHOOT = 2
# Growth stops after this many areas in a row have not paid, or one more if they may slant.
PATIENCE = 2
SHAKES = 2
# Joining two areas may save this many times an average area's price.
WORTH = 2.0


class Found(NamedTuple):
    """A layout that the search met, and the move that made it."""

    layout: Layout
    n_areas: int
    score: float
    mse: float
    error: float
    move: str

    @classmethod
    def of(cls, fit: Fit, move: str) -> "Found":
        return cls(fit.layout, fit.n_areas, fit.score, fit.mse, float(fit.errors.sum()), move)


class Path:
    """``found`` lists every layout worth keeping, in the order met. ``best`` has the best fit for each M."""

    def __init__(self, space: Space, most_areas: int, monitor: Monitor) -> None:
        self.space, self.most_areas, self.monitor = space, most_areas, monitor
        self.found: list[Found] = []
        self.best = {0: Fit(space, Layout.empty(space.p))}
        self._moved: set[tuple[object, float]] = set()

    def leader(self) -> Fit:
        return min((fit for size, fit in self.best.items() if size <= self.most_areas), key=lambda fit: fit.score)

    def keep(self, fit: Fit, move: str) -> Fit:
        rival = self.best.get(fit.n_areas)
        margin = self.space.margin * (move != "swap")
        if fit.score < (np.inf if rival is None else rival.score - margin):
            self.found.append(Found.of(fit, move))
            self.best[fit.n_areas] = better(self.best.get(fit.n_areas, fit), fit)
        return fit

    def may_go_on(self, doing: str) -> bool:
        self.monitor.advance(0.05, doing)
        return not self.monitor.out_of_time()

    def grow_from(self, fit: Fit) -> None:
        lowest, misses = fit.score, 0
        while fit.n_areas < self.most_areas + OVERSHOOT and misses < PATIENCE + self.space.oblique:
            if (larger := self._step(grown, fit, "grow", f"Adding area {fit.n_areas + 1}")) is None:
                return
            fit = larger
            lowest, misses = (fit.score, 0) if fit.score < lowest else (lowest, misses + 1)

    def shrink(self) -> None:
        for size in range(max(self.best), 1, -1):
            if size in self.best:
                self._step(self._shrunk, self.best[size], "shrink", f"Trying {size - 1} areas")

    def shake(self) -> None:
        """Give the leader another default, grow it and shrink it again, while that pays."""
        for _ in range(SHAKES):
            before = self.leader()
            self._step(swapped, before, "swap", "Rearranging the areas")
            if larger := self._step(grown, self.leader(), "grow", "Rearranging the areas"):
                self._step(self._shrunk, larger, "shrink", "Rearranging the areas")
            if self.leader().score > before.score - self.space.prices.weight:
                return

    def _step(self, move: Callable[[Fit], Fit | None], fit: Fit, name: str, doing: str) -> Fit | None:
        """The result of a move, unless time is up or the move has been made before."""
        if (move, fit.score) in self._moved or not self.may_go_on(doing):
            return None
        self._moved.add((move, fit.score))
        return None if (moved := move(fit)) is None else self.keep(moved, name)

    def _shrunk(self, fit: Fit) -> Fit | None:
        """The best layout with one area fewer. Boxes are tried only if they may well beat those of that size."""
        space, rival, most_loss = self.space, self.best.get(fit.n_areas - 1), np.inf
        if rival is not None and not space.oblique:
            saving = (fit.price - self.best[0].price) / fit.n_areas
            most_loss = WORTH * saving + rival.score - space.margin - fit.score
        return _best_improved(space, smaller_layouts(fit, most_loss)) if fit.n_areas > 1 else None


def grown(fit: Fit) -> Fit | None:
    """The best layout with one more area, if the limits allow any."""
    return _best_improved(fit.space, larger_layouts(fit))


def swapped(fit: Fit) -> Fit | None:
    return _best_improved(fit.space, other_defaults(fit)) if fit.n_areas else None


def _best_improved(space: Space, layouts: Iterable[Layout]) -> Fit | None:
    best = min((Fit(space, layout) for layout in layouts), key=lambda fit: fit.score, default=None)
    return None if best is None or best.score == np.inf else improve(best)
