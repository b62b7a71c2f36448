"""A walk through the sizes, up and back down, that keeps the best layout of each."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.slanted.fit import WholePlanesFit, better
from calr_core.solvers.slanted.grow import larger_layouts
from calr_core.solvers.slanted.improve import improve
from calr_core.solvers.slanted.shrink import other_defaults, smaller_layouts

# Growth goes this far past the limit on M, since pruning back finds what growth alone does not.
OVERSHOOT = 2
# Growth stops after this many areas in a row have not paid, or one more if they may slant.
PATIENCE = 2
REARRANGEMENTS = 2
# Joining two areas may save this many times an average area's price.
WORTH = 2.0


class Candidate(NamedTuple):
    """A layout that the search met, and the move that made it."""

    layout: Layout
    n_areas: int
    score: float
    mse: float
    error: float
    move: str

    @classmethod
    def of(cls, fit: WholePlanesFit, move: str) -> "Candidate":
        return cls(fit.layout, fit.n_areas, fit.score, fit.mse, float(fit.errors.sum()), move)


class SlantedSearch:
    """``found`` lists every layout worth keeping, in the order met. ``best`` has the best fit for each M."""

    def __init__(self, space: Space, most_areas: int, monitor: Monitor) -> None:
        self.space = space
        self.most_areas = most_areas
        self.monitor = monitor
        self.found: list[Candidate] = []
        self.best = {0: WholePlanesFit(space, Layout.empty(space.p))}
        self._moved: set[tuple[object, float]] = set()

    def leader(self) -> WholePlanesFit:
        """The best fit of any allowed size."""
        return min((fit for size, fit in self.best.items() if size <= self.most_areas), key=lambda fit: fit.score)

    def keep(self, fit: WholePlanesFit, move: str) -> WholePlanesFit:
        """Note the fit if it is the best of its size so far, and hand it back either way."""
        rival = self.best.get(fit.n_areas)
        # A swap of the default only rewords the same areas, so it needs no margin.
        margin = 0.0 if move == "swap" else self.space.margin
        to_beat = np.inf if rival is None else rival.score - margin
        if fit.score < to_beat:
            self.found.append(Candidate.of(fit, move))
            self.best[fit.n_areas] = fit if rival is None else better(rival, fit)
        return fit

    def may_go_on(self, doing: str) -> bool:
        """Report progress, and say whether there is time left."""
        self.monitor.advance(0.05, doing)
        return not self.monitor.out_of_time()

    def grow_from(self, fit: WholePlanesFit) -> None:
        """Add areas one at a time, until several in a row have not paid."""
        patience = PATIENCE + 1 if self.space.oblique else PATIENCE
        lowest = fit.score
        failures = 0
        while fit.n_areas < self.most_areas + OVERSHOOT and failures < patience:
            larger = self._step(grown, fit, "grow", f"Adding area {fit.n_areas + 1}")
            if larger is None:
                return
            fit = larger
            if fit.score < lowest:
                lowest = fit.score
                failures = 0
            else:
                failures += 1

    def shrink(self) -> None:
        """From the largest size down, try each best fit with one area fewer."""
        for size in range(max(self.best), 1, -1):
            if size in self.best:
                self._step(self._shrunk, self.best[size], "shrink", f"Trying {size - 1} areas")

    def rearrange(self) -> None:
        """Give the leader another default, grow it and shrink it again, while that pays."""
        for _ in range(REARRANGEMENTS):
            before = self.leader()
            self._step(swapped, before, "swap", "Rearranging the areas")
            larger = self._step(grown, self.leader(), "grow", "Rearranging the areas")
            if larger:
                self._step(self._shrunk, larger, "shrink", "Rearranging the areas")
            if self.leader().score > before.score - self.space.prices.weight:
                return

    def _step(
        self, move: Callable[[WholePlanesFit], WholePlanesFit | None], fit: WholePlanesFit, name: str, doing: str
    ) -> WholePlanesFit | None:
        """The result of a move, unless time is up or the move has been made before."""
        if (move, fit.score) in self._moved or not self.may_go_on(doing):
            return None
        self._moved.add((move, fit.score))
        moved = move(fit)
        return None if moved is None else self.keep(moved, name)

    def _shrunk(self, fit: WholePlanesFit) -> WholePlanesFit | None:
        """The best layout with one area fewer. Boxes are tried only if they may well beat those of that size."""
        space = self.space
        rival = self.best.get(fit.n_areas - 1)
        most_loss = np.inf
        if rival is not None and not space.oblique:
            saving = (fit.price - self.best[0].price) / fit.n_areas
            most_loss = WORTH * saving + rival.score - space.margin - fit.score
        return _best_improved(space, smaller_layouts(fit, most_loss)) if fit.n_areas > 1 else None


def grown(fit: WholePlanesFit) -> WholePlanesFit | None:
    """The best layout with one more area, if the limits allow any."""
    return _best_improved(fit.space, larger_layouts(fit))


def swapped(fit: WholePlanesFit) -> WholePlanesFit | None:
    """The best layout with another region as the default, if there is one."""
    return _best_improved(fit.space, other_defaults(fit)) if fit.n_areas else None


def _best_improved(space: Space, layouts: Iterable[Layout]) -> WholePlanesFit | None:
    best = min((WholePlanesFit(space, layout) for layout in layouts), key=lambda fit: fit.score, default=None)
    return None if best is None or best.score == np.inf else improve(best)
