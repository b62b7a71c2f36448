"""The prediction interval for one new row."""

import numpy as np
from scipy import stats

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.regression.estimates import LEVEL


def prediction_interval(fitted: Fitted, point: Array) -> tuple[float, float] | None:
    """Where a new row's target should fall 95 times in 100, if it is in the right area and of mean weight.

    For a yes/no or a count, it is the interval of the plane's height. None if no degree of freedom is left.
    """
    number = int(fitted.model.apply(point[None])[0])
    function = fitted.model.functions[number]
    rows = fitted.labels == number
    joint = fitted.joint
    regression = joint.estimates.fit
    if not fitted.family.is_linear:
        row = joint.estimates.table(np.append(1, point)[None] @ joint.contrasts(number), function(point[None])).iloc[0]
        return (float(row["low"]), float(row["high"])) if regression.freedom >= 1 else None

    # The area's noise is its own, but the terms that it shares cost it only their leverage on its rows.
    # Where the regression was thinned, the rows are so many that this cost is nothing.
    in_area = joint.labels == number
    is_thinned = len(in_area) != regression.rows
    freedom = rows.sum() - (0.0 if is_thinned else regression.leverages[in_area].sum())
    if freedom < 1 - 1e-6:
        return None
    weights = fitted.weights[rows]
    residuals = fitted.y[rows] - function(fitted.X[rows])
    noise_variance = (weights / weights.mean()) @ residuals**2 / freedom

    # The plane's own variance at the point, in the area's noise variances.
    contrast = np.append(1, point) @ joint.contrasts(number)
    leverage = joint.estimates.share * (contrast @ regression.inverse @ contrast)
    leverage *= weights.mean() / fitted.weights.mean()

    middle = float(function(point[None])[0])
    half = float(stats.t.ppf((1 + LEVEL) / 2, freedom) * np.sqrt(noise_variance * (1 + leverage)))
    return middle - half, middle + half
