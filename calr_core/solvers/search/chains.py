"""On a single number, the best chain of pieces is known exactly. It mends a path whose first cuts were misplaced."""

import numpy as np

from calr_core.cached import cached_property
from calr_core.solvers.common.intervals import chain_layouts
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.scoring.fit import SharedFit, better
from calr_core.solvers.search.thresholds import settled

MOST_EDGES = 16


class Chains:
    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    def or_better(self, fit: SharedFit) -> SharedFit:
        """The fit, or the best chain with as many edges if that scores better."""
        rows = self.rows
        edges = len(fit.layout.cuts)
        is_on_one_number = len(rows.axes) == 1 and not rows.axes[0].is_category and not len(rows.given)
        if not is_on_one_number or edges < 2 or edges not in self._layouts:
            return fit
        chain = fit.neighbour(self._layouts[edges]).with_terms_chosen_again()
        return better(fit, settled(chain)) if chain.score < np.inf else fit

    @cached_property
    def _layouts(self) -> dict[int, Layout]:
        sample = Sample(self.rows.problem, self.rows.settings)
        return {layout.n_areas: sample.widened(layout) for layout in chain_layouts(sample.space, MOST_EDGES)}
