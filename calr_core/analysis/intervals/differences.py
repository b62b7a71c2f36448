"""Each way in which an area differs, with its interval: the step at its edge, and slopes against the default's."""

import numpy as np
import pandas as pd
from scipy import stats

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.edges import given_place
from calr_core.arrays import Array
from calr_core.model.polyhedron import keep_facets
from calr_core.regression.estimates import LEVEL, Estimate
from calr_core.text.conditions import conditions_of
from calr_core.text.names import area_name, term_name

COLUMNS = ["area", "term", "difference", "low", "high", "p"]
INTERCEPT = "Intercept"
# In deviations of the target: a smaller difference is rounding.
ROUNDING = 1e-9


def difference_table(fitted: Fitted) -> pd.DataFrame:
    """Each area's step on crossing its edge, and each of its slopes less the default's, wherever the two differ.

    The intervals come from ``fitted.joint``, the single regression that fits all planes together. They take the areas
    as given. But a change of slope at an edge with the default has that edge's interval, which allows for its place.
    """
    names = [INTERCEPT, *map(term_name, fitted.inputs)]
    rows = []
    for number in range(1, len(fitted.model.functions)):
        joint = fitted.joint
        values = differences_of(fitted, number)
        # Each row of this matrix turns the regression's coefficients into one difference.
        contrasts = joint.differences(number, 0)
        if values[0]:
            step = fitted.steps[number]
            contrasts[0] = step.point @ joint.differences(number, step.outside)
        (terms,) = np.nonzero(values)
        table = joint.estimates.table(contrasts[terms], values[terms])
        for term, (value, _, low, high, p) in zip(terms.tolist(), table.to_numpy().tolist(), strict=True):
            # Term 0 is the intercept, and term j + 1 is the slope of predictor j.
            at_the_edge = _as_at_its_edge(fitted, number, term - 1) if term else _at_a_known_edge(fitted, number)
            if joint.estimates.freedom < 1:
                # There are as many terms as rows, so nothing is left to estimate the noise.
                low = high = p = np.nan
            elif at_the_edge is not None:
                low = at_the_edge.low
                high = at_the_edge.high
                # With clustered errors these degrees of freedom are fewer than the regression's.
                p = _p_of(at_the_edge, joint.estimates.freedom)
            rows.append((number, names[term], value, low, high, p))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"area": int} | dict.fromkeys(COLUMNS[2:], float))


def step_name(fitted: Fitted, number: int) -> str:
    """Where an area's step is measured, as in "Step from the default, across age ≥ 49.5"."""
    step = fitted.steps[number]
    facet = keep_facets(fitted.model.areas[number - 1].region, np.array([step.facet]))
    condition = conditions_of(facet, fitted.inputs, fitted.X[fitted.sample])[0]
    return f"Step from {area_name(step.outside) if step.outside else 'the default'}, across {condition}"


def differences_of(fitted: Fitted, number: int) -> Array:
    """The step at the area's edge, and then how far each of its slopes is from the default's; or 0."""
    values = _coefficients(fitted, number) - _coefficients(fitted, 0)
    values[0] = fitted.steps[number].size if number in fitted.steps else 0
    if values[0] and (jump := _at_a_known_edge(fitted, number)):
        values[0] = jump.value
    values[np.abs(values) * np.append(1, fitted.spread) < ROUNDING * fitted.height_spread] = 0
    return values


def _as_at_its_edge(fitted: Fitted, number: int, feature: int) -> Estimate | None:
    """Across an edge with the default, the difference is that edge's change of slope, and has the same interval."""
    for edge in (each for each in fitted.edges if not each.is_known):
        if edge.slope_change is not None and edge.feature == feature and edge.between in ((0, number), (number, 0)):
            value, low, high = edge.slope_change
            return edge.slope_change if edge.between == (0, number) else Estimate(-value, -high, -low)
    return None


def _at_a_known_edge(fitted: Fitted, number: int) -> Estimate | None:
    """A step across a known edge is the jump that the headline tells, and not the gap between the planes."""
    region = fitted.model.areas[number - 1].region
    facet = fitted.steps[number].facet
    for regression in fitted.at_known_edges:
        cut = regression.cut
        weight = region.A[facet, cut.lead]
        is_there = weight and given_place(fitted.recipe.settings, cut.lead, region.b[facet] / weight) == cut.place
        if is_there and regression.own[0].kind == "step":
            return regression.estimate({regression.own[0]: -float(np.sign(weight))})
    return None


def _p_of(estimate: Estimate, freedom: float) -> float:
    """The p-value that agrees with an interval, from the half of it that lies toward 0."""
    half = estimate.value - estimate.low if estimate.value > 0 else estimate.high - estimate.value
    t = stats.t.isf((1 - LEVEL) / 2, max(freedom, 1)) * abs(estimate.value) / max(half, 1e-150)
    return float(2 * stats.t.sf(t, max(freedom, 1)))


def _coefficients(fitted: Fitted, number: int) -> Array:
    """A region's plane, intercept first, with a coefficient for every level of a category.

    In the area "site is a", the model adds the effect of site a to the intercept. Here the two are parted again, so
    that they can be compared with the default's.
    """
    regression = fitted.regression
    function = fitted.model.functions[number]
    unfolding = (regression.with_every_level(number) - regression.contrasts(number)) @ regression.coefficients
    return np.append(function.intercept, function.coef) + unfolding
