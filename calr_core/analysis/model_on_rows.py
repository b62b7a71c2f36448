"""A model laid over some rows: each row's area and residual, and the rows' ranges. No solver runs here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from calr_core.analysis.comparison import Comparison
from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.grouping import Grouping, codes_of, is_of_the_calendar
from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import family_of, on_own_scale, predictors_of, renamed
from calr_core.model.columns import Column, Predictor, fills_of, indicator_sets
from calr_core.model.families import Family
from calr_core.observations import Observations
from calr_core.regression.levels import with_group_levels
from calr_core.regression.outcome import Outcome
from calr_core.regression.planes import plane_of
from calr_core.text.describe import AreaText, describe
from calr_core.text.names import target_name
from calr_core.text.units import Label

# A sample of about so many rows stands for a large table, in pictures and in sentences.
SAMPLE_ROWS = 2500
LEAST_SAMPLED_PER_AREA = 80
FEW_VALUES = 10


@dataclass(frozen=True, eq=False)
class ModelOnRows:
    """Each property is worked out once, when it is first asked for.

    Attributes
    ----------
    model, X, y : on the model's own scale, so any logarithms have been taken.
    row_numbers : count from 1 in the table that the rows came from.
    details : the solver's own figures, such as the wild rows.
    fitted_groups, fitted_time : those that the solver knew of.
    weight_unit : what a weight of 1 was before the weights were scaled.
    plane_features : the positions of the predictors that planes may use, or None for all.
    units : those that the user gave, by column.
    file_names : for each column that the user has named anew, its name in the table.
    """

    model: CALF
    X: Array
    y: Array
    weights: Array
    row_numbers: Array
    epsilon: float
    delta: float
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    fitted_groups: Grouping | None = None
    fitted_time: Grouping | None = None
    plane_features: tuple[int, ...] | None = None
    weight_unit: float = 1.0
    units: Mapping[str, str] = field(default_factory=dict)
    file_names: Mapping[str, str] = field(default_factory=dict)

    def labelled(self, names: Mapping[str, str], units: Mapping[str, str]) -> Self:
        """With the user's own names and units in all words and pictures. Both are given by the table's names."""
        units = {names.get(name, name): unit for name, unit in units.items()}
        return replace(self, model=renamed(self.model, names), units=units, file_names={v: k for k, v in names.items()})

    @property
    def model_for_files(self) -> CALF:
        """With the table's own names, by which it finds its columns."""
        return renamed(self.model, self.file_names)

    def title_of(self, name: str) -> str:
        """For an axis: a column's name, with any unit that the user gave."""
        return f"{Label.of(name).name} ({self.units[name]})" if self.units.get(name) else name

    @property
    def family(self) -> Family:
        return family_of(self.model)

    @cached_property
    def data(self) -> Observations:
        """The rows as a solver takes them."""
        data = Observations.of(self.X, self.y, self.weights, self.row_numbers)
        categories = indicator_sets(self.model.columns or ())
        data = replace(data, categories=categories, family=self.family, weight_unit=data.weight_unit * self.weight_unit)
        data = replace(data, fills=fills_of(self.inputs))
        return data.with_groups_and_time(codes_of(self.fitted_groups), codes_of(self.fitted_time))

    @cached_property
    def wild(self) -> Array:
        """The positions of the rows that had no say in the areas."""
        return np.array(self.details.get("wild_rows", ()), dtype=int)

    @cached_property
    def in_planes(self) -> Array:
        """The positions of the rows that the planes were fitted to."""
        everyone = np.arange(len(self.y))
        return np.delete(everyone, self.wild) if self.details.get("wild_rows_left_out") else everyone

    def with_levels(self, predicted: Array, from_others: bool = False) -> Array:
        """Predictions for an average group, plus the level of each row's own group, if the fit has groups."""
        return with_group_levels(predicted, self.data, from_others)

    @cached_property
    def inputs(self) -> list[Predictor]:
        """The predictors, in the order of the columns of ``X``."""
        return predictors_of(self.model)

    @cached_property
    def columns(self) -> dict[Column, list[int]]:
        """The positions of each column's predictors."""
        own: dict[Column, list[int]] = {}
        for j, predictor in enumerate(self.inputs):
            own.setdefault(predictor.column, []).append(j)
        return own

    def label_of(self, j: int) -> Label:
        """The name and the unit of a predictor's column. The reader may have found a unit in its cells."""
        column = self.inputs[j].column
        if column.kind != "number":
            return Label(column.name)
        return Label.of(column.name, self.units.get(column.name, "%" if column.percent == "sign" else column.unit))

    @property
    def target_label(self) -> Label:
        name = target_name(self.model)
        return Label.of(name, self.units.get(name))

    def is_flag(self, j: int) -> bool:
        """Whether a numeric column holds only 0 and 1, so that nothing lies between."""
        is_number = self.inputs[j].column.kind == "number" and j not in self.model.log_features
        return is_number and (self.low[j], self.high[j]) == (0, 1) and bool(np.isin(self.X[:, j], (0, 1)).all())

    def is_two_valued(self, j: int) -> bool:
        return bool(np.isin(self.X[self.tame_sample, j], (self.low[j], self.high[j])).all())

    def has_few_values(self, j: int) -> bool:
        """Whether a number takes so few values that each is a place of its own, as with doses or grades."""
        return len(np.unique(self.X[self.tame_sample, j])) <= min(FEW_VALUES, len(self.y) / 3)

    def is_of_the_calendar(self, j: int) -> bool:
        return is_of_the_calendar(self.inputs[j], self.X[:, j])

    @cached_property
    def labels(self) -> Array:
        """Each row's area, or 0 for the default."""
        return self.model.apply(self.X)

    @cached_property
    def one_plane(self) -> LinearFunction:
        return self.one_plane_of(self.data).default

    def one_plane_of(self, data: Observations) -> CALF:
        """The plane that the model is compared with. It may use the same predictors as the model's own planes."""
        return on_own_scale(CALF(plane_of(data, self.plane_features), family=self.model.family))

    @cached_property
    def training(self) -> Comparison:
        """The model's predictions of these rows, beside those of one plane."""
        linear = self.with_levels(self.family.mean(self.one_plane(self.X)))
        calr = self.with_levels(self.model.predict(self.X))
        mean = self.with_levels(np.full(len(self.y), np.average(self.y, weights=self.weights)))
        return Comparison(self.y, linear, calr, self.weights, self.family, mean)

    @cached_property
    def residuals(self) -> Array:
        """On the planes' scale. For a yes/no or a count they are deviance residuals, scaled to a usual row's."""
        if self.family.is_additive:
            return self.y - self.training.calr
        return Outcome.on_the_links_scale(self.data).residuals(self.heights)

    @cached_property
    def heights(self) -> Array:
        """Each row's prediction on the planes' scale, with its group's level."""
        return self.family.height(self.training.calr)

    @cached_property
    def height_spread(self) -> float:
        """The size against which a step or a slope is large or small."""
        return float(self.y.std() or 1.0) if self.family.is_additive else 1.0

    @cached_property
    def areas(self) -> list[AreaText]:
        """Each region's rule, equation and error, by area number."""
        return describe(self.model, self.data, self.plane_features)

    @cached_property
    def low(self) -> Array:
        """Each predictor's least value. Like ``high`` and ``spread``, this leaves wild rows out."""
        return self._without_wild_rows().min(axis=0)

    @cached_property
    def high(self) -> Array:
        return self._without_wild_rows().max(axis=0)

    @cached_property
    def spread(self) -> Array:
        """Each predictor's deviation, or 1 for a constant."""
        return np.where(self.high > self.low, self._without_wild_rows().std(axis=0), 1.0)

    @cached_property
    def ranges(self) -> list[Array | None]:
        """By area number, the least and the greatest of each predictor, or None for an area with no row."""
        parts = (self.X[self.labels == number] for number in range(len(self.model.functions)))
        return [np.array([rows.min(axis=0), rows.max(axis=0)]) if len(rows) else None for rows in parts]

    @cached_property
    def facet_use(self) -> Array:
        """How many facets use each predictor. A slanted facet is shared among its own, by their squared weights."""
        no_facets = np.zeros((0, self.X.shape[1]))
        weights = np.vstack([no_facets, *(area.region.A for area in self.model.areas)])
        squares = (weights * self.spread) ** 2
        return (squares / squares.sum(axis=1, keepdims=True)).sum(axis=0)

    @cached_property
    def sample(self) -> Array:
        """The positions of all rows of a small table, or of a sample stratified by area, and of the wild rows."""
        share = SAMPLE_ROWS / len(self.y)
        rng = np.random.default_rng(0)
        chosen = []
        for number in range(len(self.model.functions)):
            rows = np.flatnonzero(self.labels == number)
            wanted = max(round(share * len(rows)), LEAST_SAMPLED_PER_AREA)
            chosen.append(rng.choice(rows, min(wanted, len(rows)), replace=False))
        return np.unique(np.concatenate([*chosen, self.wild]))

    @cached_property
    def tame_sample(self) -> Array:
        """The same, less the wild rows."""
        return np.setdiff1d(self.sample, self.wild)

    def _without_wild_rows(self) -> Array:
        return np.delete(self.X, self.wild, axis=0) if len(self.wild) else self.X
