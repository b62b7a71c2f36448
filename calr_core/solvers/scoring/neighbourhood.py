"""A small further area may only follow noise that neighbours share, as patches of land do beside a real border."""

import math
from collections.abc import Hashable

import numpy as np
from scipy.special import chdtrc

from calr_core.regression.fit import Regression
from calr_core.regression.neighbours import SHARED_NOISE_PRICE, Neighbours
from calr_core.solvers.scoring.fit import SharedFit

MOST_ROWS = 2000
MOST_COLUMNS = 3


def p_among_neighbours(
    larger: SharedFit, before: Regression, after: Regression, log_choices: float, known: dict[Hashable, Neighbours]
) -> float:
    """The likelihood-ratio test with shared noise along the edges' predictors, or 0 if the rows show no such noise.

    ``known`` keeps the last neighbourhoods, which take long to work out, and mostly serve the next area too.
    """
    rows = larger.rows
    is_on_an_edge = np.abs(larger.layout.cuts[:, 1:]).sum(axis=0) > 0
    columns = [axis.predictors[0] for axis in rows.axes if not axis.is_category and axis.distinct > 3]
    columns = [column + 1 for column in columns if is_on_an_edge[column]]
    if not 0 < len(columns) <= MOST_COLUMNS or rows.n > MOST_ROWS or larger.is_exact:
        return 0.0
    key = (before.noise, *columns)
    neighbours = known.get(key) or Neighbours(rows.table[:, columns], before.noise)
    known.clear()
    known[key] = neighbours
    with_shared_noise = neighbours.deviance(before)
    if with_shared_noise + SHARED_NOISE_PRICE > before.deviance:
        return 0.0
    gain = with_shared_noise - min(neighbours.deviance(after), after.deviance)
    p = float(chdtrc(max(after.rank - before.rank, 1), max(gain, 0)))
    return min(p * math.exp(min(log_choices, 600)), 1.0)
