"""Which kinds of dependent noise a search's rows could have. ``regression/dependence`` has the kinds."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy.special import chdtrc

from calr_core.regression.dependence import Dependence
from calr_core.regression.dependence.drift import CLEAR, Drift, Order
from calr_core.regression.dependence.moving_average import MovingAverage
from calr_core.regression.dependence.neighbours import Neighbours
from calr_core.regression.dependence.panel import Panel
from calr_core.regression.dispersion import DISPERSION_LEVEL
from calr_core.regression.fit import Regression
from calr_core.regression.noise import DriftingNoise, Noise
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.scoring.fit import SharedFit

# Rows have an order along a number if at least this share of its values differ.
DISTINCT_SHARE = 0.5
# Noise that neighbours share is sought in at most so many rows, along at most so many predictors.
MOST_ROWS = 2000
MOST_COLUMNS = 3


def along_an_order(rows: Rows) -> list[Dependence]:
    """The kinds that follow the time, or a predictor. The more particular come first."""
    time = rows.problem.data.time
    drift = drift_of(rows)
    return [*([] if time is None else [Panel(time[rows.positions])]), MovingAverage(drift), drift]


def among_neighbours(larger: SharedFit, noise: Noise, known: dict[Hashable, Neighbours]) -> list[Dependence]:
    """Shared noise along the edges' predictors, as patches of land have beside a real border.

    ``known`` keeps the last neighbourhoods, which take long to work out, and mostly serve the next area too.
    """
    rows = larger.rows
    is_on_an_edge = np.count_nonzero(larger.layout.cuts[:, 1:], axis=0)
    numbers = [axis.predictors[0] for axis in rows.axes if not axis.is_category and axis.distinct > 3]
    columns = [number + 1 for number in numbers if is_on_an_edge[number]]
    if not 0 < len(columns) <= MOST_COLUMNS or rows.n > MOST_ROWS or larger.is_exact:
        return []
    key = (noise, *columns)
    neighbours = known.get(key) or Neighbours(rows.table[:, columns], noise)
    known.clear()
    known[key] = neighbours
    return [neighbours]


def drift_of(rows: Rows) -> Drift:
    """Along the given time, or else along each number with many values. Flipping whole groups allows for it in them."""
    time = rows.problem.data.time
    if rows.groups is not None:
        orders = []
    elif time is not None:
        orders = [Order(None, np.argsort(time[rows.positions], kind="stable"))]
    else:
        axes = dict.fromkeys([*rows.axes, *(rows.all_axes[column - 1] for column in rows.differing)])
        numbers = [axis for axis in axes if not axis.is_category and axis.distinct >= DISTINCT_SHARE * rows.n]
        orders = [Order(int(axis.predictors[0]), axis.order, axis.is_series) for axis in numbers]
    # Where a yes/no is predicted with near certainty, the residuals are smooth and tiny. That is no drift.
    return Drift(orders, rows.outcome.nominal_dispersion / 4) if rows.is_yes_or_no else Drift(orders)


def has_only_its_familys_noise(fit: SharedFit) -> bool:
    """Noise that drifts would make counts or shares vary more than their family says (Zeger 1988)."""
    outcome = fit.rows.outcome
    if outcome.family.has_free_dispersion or outcome.is_yes_or_no:
        return False
    means = outcome.means(fit.heights)
    pearson = outcome.trials * outcome.weights @ ((outcome.y - means) ** 2 / outcome.family.variance(means))
    return bool(chdtrc(max(fit.regression.freedom, 1), pearson) > DISPERSION_LEVEL)


def drift_facts(rows: Rows, model: Regression) -> dict[str, Any]:
    """For a solution's details: the predictor along which the model's residuals are clearly correlated, if any."""
    order = drift_of(rows).clearest_order(model)
    if order is None or order.predictor is None or model.squared_error < 1e-10 * rows.n:
        return {}
    correlation = DriftingNoise.estimated(model.design, model.target, model.noise.weights, order.positions).correlation
    if correlation * rows.n**0.5 < CLEAR:
        return {}
    return {"drift": {"feature": int(rows.problem.columns[order.predictor]), "correlation": correlation}}
