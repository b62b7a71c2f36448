"""A fit: a model over its rows, with how it was made, and so with its p-values, its intervals and its folds."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from calr_core.analysis.changes import choosing
from calr_core.analysis.changes.candidates import Candidates
from calr_core.analysis.changes.curves import curves_for
from calr_core.analysis.changes.formulas import Spelling
from calr_core.analysis.changes.known import AtAKnownEdge, at_known_edges
from calr_core.analysis.changes.regression import SmallRegression
from calr_core.analysis.changes.surface import Surface
from calr_core.analysis.changes.terms import Change, Term, terms_of
from calr_core.analysis.folds import Folds, units_of
from calr_core.analysis.intervals.edges import Edge, edges_of
from calr_core.analysis.intervals.joint import Joint
from calr_core.analysis.intervals.steps import Step, step_into
from calr_core.analysis.model_on_rows import ModelOnRows
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.estimator import CALRegressor, record_of
from calr_core.grouping import Grouping, codes_of, is_a_time
from calr_core.model import CALF
from calr_core.model.calf import in_users_units, on_own_scale
from calr_core.model.families import GAUSSIAN
from calr_core.observations import Observations
from calr_core.regression.areas import AreaRegression
from calr_core.regression.related import RelatedRows
from calr_core.solvers import DEFAULT_SOLVER, Recipe, subgroups
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.finished_test import FinishedTest
from calr_core.solvers.inliers import inliers_of
from calr_core.solvers.problem import Solution, robust_deviation
from calr_core.solvers.scoring.units import layout_of
from calr_core.solvers.settings import Settings
from calr_core.tables.design.matrix import Design
from calr_core.validation import in_family, on_scale


@dataclass(frozen=True, eq=False)
class Fitted(ModelOnRows):
    """What every analysis is handed.

    Attributes
    ----------
    recipe : how to fit rows in the same way again.
    solution : the solver's answer, if it found these very areas in these very rows. There is none for areas that were
        adjusted by hand, or for a saved model.
    groups, time : those that the test and the folds allow for. The solver may not have known of them.
    spelling : how a formula names the predictors in the table that the user passed.
    kept : marks the rows of that table that are here, if any had the weight 0.
    """

    recipe: Recipe = field(default_factory=lambda: Recipe(DEFAULT_SOLVER, Settings()))
    solution: Solution | None = None
    groups: Grouping | None = None
    time: Grouping | None = None
    spelling: Spelling = field(default_factory=Spelling)
    kept: Array | None = None

    @classmethod
    def of(cls, estimator: CALRegressor, design: Design) -> "Fitted":
        """For an estimator that was fitted to this design."""
        weights = None if design.weights is None else design.weights.to_numpy()
        X = np.ascontiguousarray(design.X.to_numpy())
        data = Observations.of(X, design.y.to_numpy(), weights, numbers=design.X.index.to_numpy() + 1)
        return cls.on(estimator, on_scale_of(estimator.model_, data))

    @classmethod
    def on(cls, estimator: CALRegressor, data: Observations) -> "Fitted":
        """For an estimator that was fitted to these rows, which are on its model's scale."""
        record = record_of(estimator)
        return cls(
            model=on_own_scale(estimator.model_),
            X=data.X,
            y=data.y,
            weights=np.ones(len(data)) if data.weights is None else data.weights,
            row_numbers=data.numbers,
            epsilon=estimator.epsilon_,
            delta=estimator.delta_,
            notes=tuple(estimator.notes_),
            details=estimator.details_,
            fitted_groups=record.groups,
            fitted_time=record.time,
            plane_features=record.recipe.settings.plane_features,
            weight_unit=data.weight_unit,
            recipe=record.recipe,
            solution=record.solution,
            groups=record.groups,
            time=record.time,
        )

    @classmethod
    def over(
        cls, model: CALF, X: Array, y: Array, row_numbers: Array | None = None, weights: Array | None = None
    ) -> "Fitted":
        """For a model that came without its ε and δ, which are then estimated from these rows."""
        if row_numbers is None:
            row_numbers = np.arange(1, len(y) + 1)
        recipe = Recipe(DEFAULT_SOLVER, Settings(family=model.family))
        weights = np.ones(len(y)) if weights is None else weights
        laid = cls(model, X, y, weights, row_numbers, epsilon=0.0, delta=0.0, recipe=recipe)
        noise = max(robust_deviation(laid.residuals), 1e-8 * laid.height_spread)
        return replace(laid, epsilon=3 * noise, delta=noise)

    @property
    def was_searched(self) -> bool:
        return self.solution is not None

    @cached_property
    def regression(self) -> AreaRegression:
        """The one regression that the planes are. The general solver keeps it, and any other model gets it here."""
        if self.solution is not None and self.solution.regression is not None:
            return self.solution.regression
        with one_blas_thread():
            return self.recipe.planes_for(self.model, self.data.take(self.in_planes)).regression

    @property
    def treatment(self) -> int | None:
        """The predictor whose effect the areas are about, if the fit was asked for that."""
        return self.recipe.settings.effect_of

    @property
    def has_plain_bands(self) -> bool:
        """Whether ε and δ are in the target's units. In log odds, or for a row's own effect, they tell nothing."""
        return self.family.is_additive and self.treatment is None

    @cached_property
    def as_searched(self) -> "Fitted":
        """The fit as its search saw it. With a treatment, that is the same areas over each row's own effect."""
        if self.treatment is None:
            return self
        with one_blas_thread():
            rows = subgroups.effects_of_rows(inliers_of(self.data, self.wild), self.recipe.settings)
            recipe = Recipe(self.recipe.solver, subgroups.for_the_search(self.recipe.settings, self.X))
            model = replace(in_users_units(self.model), family=GAUSSIAN.name, log_target=False, spread=None)
            planes = recipe.planes_for(model, rows)
        solution = self.solution and replace(self.solution, regression=planes.regression)
        groups, time = (each and Grouping(each.name, codes) for each, codes in self._codes_among(rows))
        assert rows.weights is not None
        return Fitted(
            on_own_scale(planes.model),
            rows.X,
            rows.y,
            rows.weights,
            rows.numbers,
            self.epsilon,
            self.delta,
            fitted_groups=self.fitted_groups and groups,
            fitted_time=self.fitted_time and time,
            plane_features=(),
            recipe=recipe,
            solution=solution,
            groups=groups,
            time=time,
        )

    def _codes_among(self, rows: Observations) -> list[tuple[Grouping | None, Any]]:
        """The groups and the time, each with its codes for some of the rows."""
        kept = np.isin(self.row_numbers, rows.numbers)
        return [(each, None if each is None else each.codes[kept]) for each in (self.groups, self.time)]

    @cached_property
    def test(self) -> FinishedTest:
        """The test for these areas, on the inliers. Groups and time that the solver did not know of count here too."""
        if self.treatment is not None:
            return self.as_searched.test
        data = self.data.with_groups_and_time(codes_of(self.groups), codes_of(self.time))
        recipe = self.recipe
        layout = None if self.solution is None else self.solution.layout
        if layout is None:
            recipe = recipe.for_given_areas()
            layout = layout_of([area.region for area in self.model.areas], self.X.shape[1])
        with one_blas_thread():
            return FinishedTest(self.model, layout, self.regression, inliers_of(data, self.wild), recipe.settings)

    @cached_property
    def p_value(self) -> float:
        """Is there any area? The solver's own p-value stands, unless more is known of the rows now."""
        knew_the_groups = (self.groups is None) == (self.fitted_groups is None)
        knew_the_time = (self.time is None) == (self.fitted_time is None)
        if self.solution is not None and self.solution.p_value is not None and knew_the_groups and knew_the_time:
            return self.solution.p_value
        with one_blas_thread():
            return self.test.any_area

    @cached_property
    def area_p_values(self) -> list[float]:
        """For areas 1 to M."""
        if len(self.model.areas) == 1:
            return [self.p_value]
        with one_blas_thread():
            return self.test.each_area

    @cached_property
    def drifts_along(self) -> int | None:
        """The predictor along which the noise is clearly correlated, if there is one."""
        solver_looked = self.recipe.abilities.tests_areas and self.recipe.settings.tau < 1
        if self.was_searched and not solver_looked:
            return self.test.clear_drift.get("feature")
        return self.details.get("drift", {}).get("feature")

    @cached_property
    def times(self) -> list[int]:
        """The predictors that are dates or years."""
        return [j for j, predictor in enumerate(self.inputs) if is_a_time(predictor, self.X[:, j])]

    @cached_property
    def folds(self) -> Folds:
        """Where neither groups nor a time are given, a predictor along which the noise drifts serves as the time."""
        time = self.time
        if time is None and self.groups is None and self.drifts_along is not None:
            codes = np.unique(self.X[:, self.drifts_along], return_inverse=True)[1]
            time = Grouping(self.inputs[self.drifts_along].name, codes)
        return Folds.of(self.data, self.groups, time)

    @cached_property
    def related_rows(self) -> RelatedRows:
        """The rows, with what a coefficient's standard error must know about their noise.

        Drift counts only along a real time. Along a dose or a patient's number, it is a guess that changes no error.
        """
        return self._rows_that_may_drift_along(self.times)

    @cached_property
    def rows_at_edges(self) -> RelatedRows:
        """The same for judging an edge. Drift along its own predictor can pass for it, time or not."""
        return self._rows_that_may_drift_along([*self.times, *np.flatnonzero(self.facet_use).tolist()])

    def _rows_that_may_drift_along(self, predictors: list[int]) -> RelatedRows:
        """Along these, or along the given time, a hint of drift widens the intervals."""
        drift = self.test.drift_along(predictors) if predictors or self.time is not None else None
        if drift is None:
            moments = None
        elif drift.predictor is None:
            moments = codes_of(self.time)
        else:
            moments = self.X[:, self.test.rows.problem.columns[drift.predictor]]
        are_blocks_real = self.time is not None or self.drifts_along in (None, *predictors)
        units = self.folds.units if are_blocks_real else units_of(self.data, self.groups)
        return RelatedRows(self.data, units, moments, self.heights)

    @cached_property
    def joint(self) -> Joint:
        """All planes as one regression, for their standard errors."""
        return Joint(self.model, self.regression, self.related_rows.take(self.in_planes))

    @cached_property
    def steps(self) -> dict[int, Step]:
        """By area number. An area with no rows across any of its edges has none."""
        found = {number: step_into(self, self.regression, number) for number in range(1, len(self.model.functions))}
        return {number: step for number, step in found.items() if step is not None}

    @cached_property
    def surface(self) -> Surface:
        with one_blas_thread():
            return Surface(self)

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.surface, self.regression, self.recipe.settings)

    @cached_property
    def at_known_edges(self) -> list[AtAKnownEdge]:
        """Areas that were adjusted by hand need not have those edges, and so get none of these."""
        if not self.was_searched or self.recipe.settings.known_edges is None:
            return []
        # What the search made of the noise depends on its areas, so only what the user gave counts.
        units = units_of(self.data, self.groups) if self.time is None else self.folds.units
        rows = RelatedRows(self.data, units, codes_of(self.time), self.heights).take(self.in_planes)
        with one_blas_thread():
            return at_known_edges(rows, self.times, self.surface.plane, self.recipe.settings)

    @cached_property
    def planned_terms(self) -> tuple[Term, ...]:
        """The steps and bends at the known edges."""
        return tuple(term for regression in self.at_known_edges for term in regression.own)

    @cached_property
    def curves(self) -> dict[int, tuple[Term, ...]]:
        """With a treatment: the hinges of each predictor whose curve matters."""
        if self.treatment is None:
            return {}
        with one_blas_thread():
            return curves_for(self.related_rows.take(self.in_planes), self.surface.plane, self.treatment)

    @cached_property
    def adjusting_terms(self) -> tuple[Term, ...]:
        """What each sentence's regression begins with: the plane, and any curves that a treatment is adjusted for."""
        if self.treatment is None:
            return self.surface.plane
        curves = (term for j, hinges in self.curves.items() if j != self.treatment for term in hinges)
        return tuple(dict.fromkeys([*self.surface.plane, Term.of_the_plane(self.treatment), *curves]))

    @cached_property
    def without_subgroups(self) -> SmallRegression:
        with one_blas_thread():
            return SmallRegression(self.related_rows.take(self.in_planes), self.adjusting_terms)

    @cached_property
    def with_subgroups(self) -> SmallRegression:
        """With a treatment: the regression in which each area has its own level and effect."""
        if not self.changes:
            return self.without_subgroups
        with one_blas_thread():
            return SmallRegression(
                self.related_rows.take(self.in_planes), self.adjusting_terms + terms_of(self.changes)
            )

    @cached_property
    def changes(self) -> list[Change]:
        """Those that restate the model beyond its known edges, the most telling first. They are not judged yet."""
        if not self.model.areas:
            return []
        with one_blas_thread():
            if self.treatment is None:
                return choosing.chosen(self.candidates, self.planned_terms)
            return choosing.of_a_treatment(self.candidates, self.treatment)

    @cached_property
    def edges(self) -> list[Edge]:
        """The edges on one predictor, with their intervals. There are none for areas that no solver found."""
        if not self.was_searched or not self.model.areas:
            return []
        if self.treatment is not None:
            return self.as_searched.edges
        not_wild = np.delete(np.arange(len(self.y)), self.wild)
        with one_blas_thread():
            rows = self.rows_at_edges.take(not_wild)
            return edges_of(self.model, rows, self.recipe.settings, self.joint, self.at_known_edges)


def on_scale_of(model: CALF, data: Observations) -> Observations:
    """The rows with the model's logarithms taken."""
    data = on_scale(data, model.columns, model.target, model.log_features, model.log_target)
    return in_family(data, model.family, model.target, model.per)
