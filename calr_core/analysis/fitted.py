"""A model over its rows, with what the figures and pages ask about it, each worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.edges import Edge, edges_of
from calr_core.analysis.folds import Folds
from calr_core.analysis.joint import Joint
from calr_core.analysis.related import RelatedRows
from calr_core.arrays import Array
from calr_core.door import on_scale
from calr_core.estimator import CALRegressor
from calr_core.grouping import Grouping
from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import has_slanted_edge, on_own_scale, predictors_of
from calr_core.model.columns import Column, Predictor, indicator_sets
from calr_core.observations import Observations
from calr_core.regression.noise import group_levels
from calr_core.regression.planes import plane_of
from calr_core.solvers import Recipe
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.continuous.evidence import KnotEvidence
from calr_core.solvers.problem import robust_deviation
from calr_core.solvers.search.evidence import Evidence
from calr_core.solvers.settings import Settings
from calr_core.solvers.witnesses import witnesses_in
from calr_core.tables.design import Design
from calr_core.text.describe import AreaText, describe

DRAWN_ROWS = 2500
LEAST_DRAWN_PER_AREA = 80


@dataclass(frozen=True, eq=False)
class Fitted:
    """``row_numbers`` counts from 1 in the table that the rows came from. ``recipe`` says how to fit them again.

    ``was_searched`` is True if the solver found these very areas in these very rows. ``groups`` and ``time`` decide
    the folds, and ``fitted_groups`` and ``fitted_time`` are those that the solver knew of.
    ``X``, ``y`` and ``model`` are on the model's own scale, so any logarithms have been taken.
    """

    model: CALF
    X: Array
    y: Array
    weights: Array
    row_numbers: Array
    epsilon: float
    delta: float
    notes: tuple[str, ...] = ()
    recipe: Recipe = field(default_factory=lambda: Recipe("search", Settings()))
    details: Mapping[str, Any] = field(default_factory=dict)
    groups: Grouping | None = None
    time: Grouping | None = None
    was_searched: bool = False
    fitted_groups: Grouping | None = None
    fitted_time: Grouping | None = None

    @classmethod
    def of(cls, estimator: CALRegressor, design: Design) -> "Fitted":
        weights = None if design.weights is None else design.weights.to_numpy() / design.weights.max()
        X, numbers = np.ascontiguousarray(design.X.to_numpy()), design.X.index.to_numpy() + 1
        data = Observations.of(X, design.y.to_numpy(), weights, numbers)
        return cls.on(estimator, on_scale_of(estimator.model_, data))

    @classmethod
    def on(cls, estimator: CALRegressor, data: Observations) -> "Fitted":
        """``data`` has the rows that the estimator was fitted to."""
        weights = np.ones(len(data)) if data.weights is None else data.weights
        model = on_own_scale(estimator.model_)
        fitted = cls(model, data.X, data.y, weights, data.numbers, estimator.epsilon_, estimator.delta_)
        notes, details = tuple(estimator.notes_), estimator.details_
        fitted = replace(fitted, notes=notes, recipe=estimator._recipe, details=details, was_searched=True)
        groups, time = estimator._groups, estimator._time
        return replace(fitted, groups=groups, time=time, fitted_groups=groups, fitted_time=time)

    @classmethod
    def over(cls, model: CALF, X: Array, y: Array, row_numbers: Array | None = None) -> "Fitted":
        """A model that came without its ε and δ, which are then estimated from these rows."""
        noise = max(robust_deviation(y - model.predict(X)), 1e-8 * float(y.std()))
        rows = np.arange(1, len(y) + 1) if row_numbers is None else row_numbers
        return cls(model, X, y, np.ones(len(y)), rows, 3 * noise, noise)

    @cached_property
    def data(self) -> Observations:
        data = Observations.of(self.X, self.y, self.weights, self.row_numbers)
        data = replace(data, categories=indicator_sets(self.model.columns or ()))
        groups, time = (None if tie is None else tie.codes for tie in (self.fitted_groups, self.fitted_time))
        return data.tied_by(groups, time)

    @cached_property
    def in_planes(self) -> Array:
        """The positions of the rows that the planes were fitted to."""
        return np.delete(np.arange(len(self.y)), self.wild if self.details.get("wild_rows_left_out") else [])

    @cached_property
    def joint(self) -> Joint:
        # Areas that were adjusted by hand have planes that need not meet.
        settings = self.recipe.applied_settings
        settings = replace(settings, continuous=settings.continuous and self.was_searched)
        return Joint(self.model, self.related_rows.take(self.in_planes), settings)

    def with_levels(self, predicted: Array, from_others: bool = False) -> Array:
        """Predictions for an average group, plus the level of each row's own group, if the fit has groups."""
        return predicted + group_levels(self.y - predicted, self.weights, self.data.groups, from_others)

    @cached_property
    def wild(self) -> Array:
        """The positions of the rows that had no say in the areas."""
        return np.array(self.details.get("wild_rows", ()), dtype=int)

    @cached_property
    def evidence(self) -> Evidence:
        """The test's view of these areas. Groups and time that the solver did not know of count here too."""
        groups, time = (None if tie is None else tie.codes for tie in (self.groups, self.time))
        has_knots = self.recipe.settings.continuous and self.was_searched and not has_slanted_edge(self.model)
        rows = witnesses_in(self.data.tied_by(groups, time), self.wild)
        with one_blas_thread():
            return (KnotEvidence if has_knots else Evidence)(self.model, rows, self.recipe.settings)

    @cached_property
    def p_value(self) -> float:
        """Is there any area?"""
        with one_blas_thread():
            return self._within_tau(self.evidence.any_area)

    @cached_property
    def area_p_values(self) -> list[float]:
        """For areas 1 to M."""
        with one_blas_thread():
            return [self.p_value] if len(self.model.areas) == 1 else self.evidence.each_area

    def _within_tau(self, p: float) -> float:
        """Areas that passed the search's test did so at τ, though their edges have been rounded since."""
        settings = self.recipe.settings
        knew_all = (self.groups is None) == (self.fitted_groups is None)
        knew_all = knew_all and (self.time is None) == (self.fitted_time is None)
        was_tested = self.was_searched and self.recipe.solver == "search" and settings.known_edges is None
        return min(p, settings.tau) if self.model.areas and was_tested and knew_all else p

    @cached_property
    def drifts_along(self) -> int | None:
        """The predictor along which the noise is clearly correlated, if there is one."""
        faced_no_test = self.was_searched and (self.recipe.solver != "search" or self.recipe.settings.tau == 1)
        drift = self.evidence.clear_drift if faced_no_test else self.details.get("drift", {})
        return drift.get("feature")

    @cached_property
    def moments(self) -> Array | None:
        """Each row's place in the order in which the noise seems to drift. A hint of drift widens the intervals."""
        if (drift := self.evidence.drift) is None:
            return None
        if drift.predictor is None:
            return None if self.time is None else self.time.codes
        return self.X[:, self.evidence.rows.problem.columns[drift.predictor]]

    @cached_property
    def folds(self) -> Folds:
        """Unless told how the rows are tied, a predictor along which the noise drifts serves as the time."""
        time = self.time
        if time is None and self.groups is None and (j := self.drifts_along) is not None:
            time = Grouping(self.inputs[j].name, np.unique(self.X[:, j], return_inverse=True)[1])
        return Folds.of(self.data, self.groups, time)

    @cached_property
    def related_rows(self) -> RelatedRows:
        return RelatedRows(self.data, self.folds.units, self.moments)

    @cached_property
    def edges(self) -> list[Edge]:
        """There are no intervals for areas that the search did not find."""
        if not self.was_searched or not self.model.areas:
            return []
        tame = self.related_rows.take(np.delete(np.arange(len(self.y)), self.wild))
        with one_blas_thread():
            return edges_of(self.model, tame, self.recipe.settings, self.joint)

    @cached_property
    def inputs(self) -> list[Predictor]:
        return predictors_of(self.model)

    @cached_property
    def columns(self) -> dict[Column, list[int]]:
        """The positions of each column's predictors."""
        own: dict[Column, list[int]] = {}
        for j, predictor in enumerate(self.inputs):
            own.setdefault(predictor.column, []).append(j)
        return own

    def is_flag(self, j: int) -> bool:
        """Whether a numeric column holds only 0 and 1, so that nothing lies between."""
        is_number = self.inputs[j].column.kind == "number" and j not in self.model.log_features
        return is_number and (self.low[j], self.high[j]) == (0, 1) and bool(np.isin(self.X[:, j], (0, 1)).all())

    @cached_property
    def labels(self) -> Array:
        return self.model.apply(self.X)

    @cached_property
    def one_plane(self) -> LinearFunction:
        return self.one_plane_of(self.data)

    def one_plane_of(self, data: Observations) -> LinearFunction:
        """The plane that the model is compared with. It may use the same predictors as the model's own planes."""
        return plane_of(data, self.recipe.settings.plane_features)

    @cached_property
    def training(self) -> Comparison:
        linear, calr = self.with_levels(self.one_plane(self.X)), self.with_levels(self.model.predict(self.X))
        return Comparison(self.y, linear, calr, self.weights)

    @cached_property
    def residuals(self) -> Array:
        return self.y - self.training.calr

    @cached_property
    def areas(self) -> list[AreaText]:
        return describe(self.model, self.X, self.y, self.weights, self.data.groups, self.recipe.settings.plane_features)

    @property
    def _tame(self) -> Array:
        return np.delete(self.X, self.wild, axis=0) if len(self.wild) else self.X

    @cached_property
    def low(self) -> Array:
        """Like ``high`` and ``spread``, this leaves wild rows out."""
        return self._tame.min(axis=0)

    @cached_property
    def high(self) -> Array:
        return self._tame.max(axis=0)

    @cached_property
    def ranges(self) -> list[Array | None]:
        """By area number, the least and the greatest of each predictor, or None for an area with no row."""
        parts = (self.X[self.labels == number] for number in range(len(self.model.functions)))
        return [np.array([rows.min(axis=0), rows.max(axis=0)]) if len(rows) else None for rows in parts]

    @cached_property
    def spread(self) -> Array:
        """Each predictor's deviation, or 1 for a constant."""
        return np.where(self.high > self.low, self._tame.std(axis=0), 1.0)

    @cached_property
    def drawn(self) -> Array:
        """The rows to draw: all of a small table, or a sample in which no area dwindles away."""
        share, rng = DRAWN_ROWS / len(self.y), np.random.default_rng(0)
        chosen = []
        for number in range(len(self.model.functions)):
            rows = np.flatnonzero(self.labels == number)
            count = min(len(rows), max(round(share * len(rows)), LEAST_DRAWN_PER_AREA))
            chosen.append(rng.choice(rows, count, replace=False))
        return np.unique(np.concatenate([*chosen, self.wild]))


def on_scale_of(model: CALF, data: Observations) -> Observations:
    return on_scale(data, model.columns, model.target, model.log_features, model.log_target)
