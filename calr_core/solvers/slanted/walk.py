"""A walk up through the sizes, which keeps the best layout of each."""

from typing import NamedTuple

import numpy as np

from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.slanted.fit import WholePlanesFit
from calr_core.solvers.slanted.grow import larger_layouts
from calr_core.solvers.slanted.improve import improve

# Growth stops after this many areas in a row have not paid.
PATIENCE = 3


class Candidate(NamedTuple):
    """A layout that the search met, and the move that made it."""

    layout: Layout
    score: float
    move: str


class SlantedSearch:
    """``found`` lists every layout worth keeping, in the order met. ``best`` has the best fit for each M."""

    def __init__(self, space: Space, most_areas: int, monitor: Monitor) -> None:
        self.space = space
        self.most_areas = most_areas
        self.monitor = monitor
        self.found: list[Candidate] = []
        self.best = {0: WholePlanesFit(space, Layout.empty(space.p))}

    def leader(self) -> WholePlanesFit:
        """The best fit of any size."""
        return min(self.best.values(), key=lambda fit: fit.score)

    def keep(self, fit: WholePlanesFit, move: str) -> WholePlanesFit:
        """Note the fit if it is the best of its size so far, and hand it back either way."""
        rival = self.best.get(fit.n_areas)
        if fit.score < (np.inf if rival is None else rival.score):
            self.found.append(Candidate(fit.layout, fit.score, move))
            self.best[fit.n_areas] = fit
        return fit

    def may_go_on(self, doing: str) -> bool:
        """Report progress, and say whether there is time left."""
        self.monitor.advance(0.05, doing)
        return not self.monitor.out_of_time()

    def grow_from(self, fit: WholePlanesFit) -> None:
        """Add areas one at a time, until several in a row have not paid."""
        lowest = fit.score
        failures = 0
        while fit.n_areas < self.most_areas and failures < PATIENCE:
            if not self.may_go_on(f"Adding area {fit.n_areas + 1}"):
                return
            options = [WholePlanesFit(self.space, layout) for layout in larger_layouts(fit)]
            larger = min(options, key=lambda option: option.score, default=None)
            if larger is None or larger.score == np.inf:
                return
            fit = self.keep(improve(larger), "grow")
            if fit.score < lowest:
                lowest = fit.score
                failures = 0
            else:
                failures += 1
