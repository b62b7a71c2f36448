"""The test for an area, on surfaces with no jump. Its candidates are knots."""

import math
from functools import partial

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.significance import bootstrap_p
from calr_core.solvers.common import p_values
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.continuous.knots import Knotted
from calr_core.solvers.continuous.surface import Surface

# The bootstrap tries a knot at so many quantiles of each predictor.
PLACES = 17


class SurfaceTest:
    """Compares two surfaces on the solver's sample."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.rows = Rows(sample.problem, sample.settings, sample.rows)

    def regression(self, surface: Surface, *more_terms: Array) -> Regression:
        """The surface with the groups' levels back in the target, and in the noise."""
        target = surface.space.t + self.sample.levels[self.sample.rows]
        return Regression(np.column_stack([surface.design, *more_terms]), target, self.rows.noise)

    def p_value(self, smaller: Surface, larger: Surface, tau: float) -> float:
        """The p-value of the larger surface against the smaller, allowing for the search for its knots."""
        space = larger.space
        before = self.regression(smaller)
        after = self.regression(larger)
        added = max(after.rank - before.rank, 1)
        # About how many bends the search could tell apart. Neighbouring ones differ far less than jumps do.
        log_choices = added * math.log(2 * math.log(space.n) * len(space.axes))
        is_one_knot = added == 1 and isinstance(larger, Knotted)
        draws = partial(self._bootstrap_p, smaller) if is_one_knot else None
        return p_values.p_value(self.rows, before, after, log_choices, draws, tau, may_jump=False)

    def _bootstrap_p(self, smaller: Surface, tau: float) -> float:
        # A further knot may pay only once the others move. A step at each stands for such a move (Muggeo 2003).
        moving = self.regression(smaller, *(smaller.design[:, terms] != 0 for terms, _ in smaller.bends))
        return bootstrap_p(moving, partial(self._largest_gains, moving), self.rows.groups, tau)

    def _largest_gains(self, model: Regression, samples: Array) -> Array:
        """For each column of residuals, the most that one more knot would lower their sum of squares."""
        space = self.sample.space
        largest = np.zeros(samples.shape[1])
        ranks = np.unique(np.linspace(space.min_rows - 1, space.n - space.min_rows, PLACES).astype(int))
        for column in space.knot_columns:
            places = space.Z[space.orders[column, ranks], column]
            hinges = model.unexplained(model.noise.whitened((space.Z[:, [column]] - places).clip(min=0)))
            lengths = np.einsum("ij,ij->j", hinges, hinges).clip(min=1e-9 * space.n)
            largest = np.maximum(largest, ((hinges.T @ samples) ** 2 / lengths[:, None]).max(axis=0))
        return largest
