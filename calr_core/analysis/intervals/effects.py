"""The treatment's effect in all rows, in each region, and within the levels of a column.

The areas are taken as given.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.analysis.changes.regression import Contrast, SmallRegression
from calr_core.analysis.changes.terms import Cut, Side, Term, are_inside
from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.regression.estimates import Estimate
from calr_core.solvers.blas import one_blas_thread
from calr_core.text.describe import default_last
from calr_core.text.names import listing, value_text

COLUMNS = ["area", "rule", "rows", "effect", "low", "high"]
# A number with more values than this is split at its median, and a category with more levels is refused.
FEW_VALUES = 4
MOST_LEVELS = 20
UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Arm(NamedTuple):
    """What was observed in some rows of one arm. ``size`` is their whole weight, such as their trials or exposure."""

    rows: int
    size: float
    mean: float


class Effect(NamedTuple):
    """The treatment's slope in some ``rows``, as a sum of a regression's coefficients."""

    fitted: Fitted
    regression: SmallRegression
    contrast: Contrast
    rows: Array

    @property
    def estimate(self) -> Estimate:
        """On the planes' scale. It is unknown if all these rows have the same treatment, or if none has an event."""
        treatments = self._treatments
        if not (len(treatments) and np.ptp(treatments)):
            return UNKNOWN
        family = self.fitted.family
        has_no_events = any((self.fitted.y[self.rows] == end).all() for end in (family.least, family.most))
        return UNKNOWN if has_no_events else self.regression.estimate(self.contrast)

    @property
    def arms(self) -> tuple[Arm, Arm]:
        """The reference, and then the other arm. The treatment must be a yes/no."""
        fitted = self.fitted
        arms = []
        for rows in (self.rows[self._treatments == 0], self.rows[self._treatments == 1]):
            mean = np.average(fitted.y[rows], weights=fitted.weights[rows]) if len(rows) else math.nan
            arms.append(Arm(len(rows), float(fitted.weights[rows].sum() * fitted.weight_unit), float(mean)))
        return arms[0], arms[1]

    def means_after(self, increment: float) -> tuple[float, float]:
        """For a dose: the mean fitted chance or rate of these rows, and the same with one ``increment`` more."""
        heights = self.regression.heights(self.fitted.X[self.rows])
        means = (self.fitted.family.mean(heights + move) for move in (0, increment * self.estimate.value))
        before, after = (float(np.average(each, weights=self.fitted.weights[self.rows])) for each in means)
        return before, after

    def difference(self) -> Estimate:
        """These rows' mean chance had all been treated, less that had none been, by the delta method."""
        family = self.fitted.family
        weights = self.fitted.weights[self.rows] / self.fitted.weights[self.rows].sum()
        X = self.fitted.X[self.rows]
        difference = 0.0
        gradient = np.zeros(len(self.regression.terms) + 1)
        for treatment, sign in ((0, -1), (1, 1)):
            X[:, self.fitted.treatment] = treatment
            means = family.mean(self.regression.heights(X))
            difference += sign * float(weights @ means)
            gradient += sign * (weights * family.link.slope_of_inverse(means)) @ self.regression.design(X)
        errors = self.regression.errors
        half = float(errors.half_width(errors.errors(gradient[None])[0]))
        return Estimate(difference, difference - half, difference + half)

    @property
    def _treatments(self) -> Array:
        return self.fitted.X[self.rows, self.fitted.treatment]


class Split(NamedTuple):
    """The effect within each level of a column, and the p-value for any difference between them."""

    name: str
    effects: dict[str, Effect]
    p: float


def effect_table(fitted: Fitted) -> pd.DataFrame:
    """A row for each region, with the default last. The effect is the treatment's slope, on the planes' scale."""
    _treatment_of(fitted)
    areas = default_last(fitted.areas)
    rows = [(area.number, area.rule, area.rows, *effect_in(fitted, area.number).estimate) for area in areas]
    return pd.DataFrame(rows, columns=COLUMNS)


def overall_effect(fitted: Fitted) -> Effect:
    slope = {Term.of_the_plane(_treatment_of(fitted)): 1.0}
    return Effect(fitted, fitted.without_subgroups, slope, fitted.in_planes)


def effect_in(fitted: Fitted, number: int) -> Effect:
    """In an area, or for 0 outside all."""
    treatment = _treatment_of(fitted)
    slope = {Term.of_the_plane(treatment): 1.0}
    if number:
        slope[Term(fitted.candidates.rules[number - 1], Cut.on(treatment))] = 1.0
    return Effect(fitted, fitted.with_subgroups, slope, fitted.in_planes[fitted.labels[fitted.in_planes] == number])


def split_by(fitted: Fitted, wanted: str) -> Split:
    """From one regression, in which each level has its own step and its own effect."""
    treatment = _treatment_of(fitted)
    others = {each.name: own for each, own in fitted.columns.items() if treatment not in own}
    name = find_column(others, wanted)
    if name is None:
        raise CALRError(f"by names {wanted!r}, which is not another predictor. Choose from {listing(list(others))}.")
    X = fitted.X[fitted.in_planes]
    regions = {level: sides for level, sides in _levels_of(fitted, others[name]).items() if are_inside(sides, X).any()}
    if len(regions) > MOST_LEVELS:
        raise CALRError(
            f"by names {name!r}, which has {len(regions)} levels. A forest plot has room for {MOST_LEVELS}."
        )

    slopes = {level: Term(sides, Cut.on(treatment)) for level, sides in regions.items()}
    rest = [term for term in fitted.adjusting_terms if term != Term.of_the_plane(treatment)]
    steps = [Term(sides) for sides in regions.values()]
    rows = fitted.related_rows.take(fitted.in_planes)
    with one_blas_thread():
        regression = SmallRegression(rows, _independent([*steps, *slopes.values(), *rest], X))
    effects = {
        level: Effect(fitted, regression, {slope: 1.0}, fitted.in_planes[are_inside(slope.where, X)])
        for level, slope in slopes.items()
    }
    told = [slopes[level] for level, effect in effects.items() if not math.isnan(effect.estimate.value)]
    p = regression.p_value([{told[0]: -1.0, slope: 1.0} for slope in told[1:]]) if len(told) > 1 else math.nan
    return Split(name, effects, p)


def _independent(terms: Sequence[Term], X: Array) -> list[Term]:
    """Less each term that the earlier ones and an intercept fix, such as a column's own slope beside its levels."""
    basis = np.full((len(X), 1), len(X) ** -0.5)
    kept = []
    for term in terms:
        values = term.values(X)
        left = values - values.mean()
        size = np.linalg.norm(left)
        left -= basis @ (left @ basis)
        if np.linalg.norm(left) > 1e-6 * size:
            basis = np.column_stack([basis, left / np.linalg.norm(left)])
            kept.append(term)
    return kept


def _levels_of(fitted: Fitted, own: list[int]) -> dict[str, tuple[Side, ...]]:
    """By its words, the region of each level of a category, or of each part of a number."""
    j = own[0]
    predictor = fitted.inputs[j]
    levels = predictor.column.levels
    if len(levels) == 2:
        return {level: (Side(Cut.on(j, 0.5), bool(k)),) for k, level in enumerate(levels)}
    if levels:
        return {level: (Side(Cut.on(k, 0.5)),) for level, k in sorted(zip(levels, own, strict=True))}
    values = np.unique(fitted.X[:, j]).tolist()
    if len(values) <= FEW_VALUES:
        return {
            value_text(predictor, value, 6): (
                Side(Cut.on(j, value)._replace(is_closed=True)),
                Side(Cut.on(j, value), False),
            )
            for value in values
        }
    median = min(float(np.quantile(fitted.X[:, j], 0.5, method="lower")), values[-2])
    text = value_text(predictor, median, 6)
    return {f"≤ {text}": (Side(Cut.on(j, median), False),), f"> {text}": (Side(Cut.on(j, median)),)}


def _treatment_of(fitted: Fitted) -> int:
    if fitted.treatment is None:
        raise CALRError("This fit is about no column's effect. Give effect_of, or see `differences`.")
    return fitted.treatment
