"""The convex-area-wise linear function of Definition 1."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calr_core.arrays import BLOCK_ROWS, Array
from calr_core.errors import CALRError
from calr_core.model import json_form
from calr_core.model.columns import Column, Predictor, as_pandas, encode_every_row, predictors
from calr_core.model.families import FAMILIES, GAUSSIAN, Family
from calr_core.model.intervals import intervals_of
from calr_core.model.linear import LinearFunction
from calr_core.model.origin import Origin
from calr_core.model.polyhedron import Polyhedron, assign, has_interior, overlap
from calr_core.model.spread import Spread
from calr_core.model.transforms import LOG, PLAIN, Transform

# A plane that gives a logarithm can predict anything. This many times the largest fitted target is far beyond the rows.
FAR_BEYOND = 10


@dataclass(frozen=True)
class Area:
    """A convex region and the linear function that holds in it."""

    function: LinearFunction
    region: Polyhedron


@dataclass(frozen=True)
class CALF:
    """A default linear function, and disjoint convex areas that each have their own.

    Areas are numbered from 1, and 0 is the default region. A point on a shared boundary belongs to the
    lower-numbered area. ``columns`` says how a table's columns become the predictors, and ``target`` names the
    response; each is None for unnamed arrays. ``ranges`` has the least and the greatest fitted value of each
    predictor, if they are known.

    ``log_features`` has the positions of the predictors that enter as their natural logarithm, and ``log_target`` says
    that the functions give the target's. Functions, regions and ranges are on that scale, but ``predict`` and
    ``apply`` take and give the user's units.

    With the ``family`` "binomial" the functions give the log odds, and ``predict`` the chance. With "poisson" they give
    the logarithm of the mean count, and ``predict`` that mean. ``classes`` has the words for no and for yes, if the
    target had two. ``per`` names the column of trials or exposure that the target was counted in.
    ``spread`` is what ``predict_interval`` needs. ``largest_target`` is that of the fitted rows, if the functions give
    a logarithm. ``predict`` warns of a prediction far beyond it. ``origin`` tells of the fitted table, if the
    command or the app saved the model.

    >>> step = Area(LinearFunction(5, [0]), Polyhedron([[1]], [0]))
    >>> CALF(LinearFunction(0, [1]), (step,)).predict([[-1], [0], [2]]).tolist()
    [5.0, 5.0, 2.0]
    """

    default: LinearFunction
    areas: tuple[Area, ...] = ()
    columns: tuple[Column, ...] | None = None
    target: str | None = None
    ranges: tuple[tuple[float, float], ...] | None = None
    log_features: tuple[int, ...] = ()
    log_target: bool = False
    family: str = GAUSSIAN.name
    classes: tuple[str, str] | None = None
    per: str | None = None
    spread: Spread | None = field(default=None, compare=False, repr=False)
    largest_target: float | None = field(default=None, compare=False, repr=False)
    origin: Origin | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "log_features", tuple(sorted(set(self.log_features))))
        object.__setattr__(self, "areas", tuple(self.areas))
        widths = {len(function.coef) for function in self.functions} | {area.region.A.shape[1] for area in self.areas}
        if self.ranges is not None:
            object.__setattr__(self, "ranges", tuple((float(low), float(high)) for low, high in self.ranges))
            widths.add(len(self.ranges))
        if self.features is not None:
            object.__setattr__(self, "columns", tuple(self.columns or ()))
            widths |= {len(self.features), len(set(self.features))}
        if len(widths) > 1:
            raise CALRError(
                "A model's functions, areas, ranges and distinct names must all have the same number of predictors."
            )
        if self.family not in FAMILIES or (self.log_target and not FAMILIES[self.family].is_additive):
            raise CALRError(f"A model's family is one of {', '.join(FAMILIES)}, and only the first takes log_target.")
        facets = sum(len(area.region.b) for area in self.areas)
        if self.spread is not None and not self.spread.suits(len(self.functions), facets, len(self.default.coef)):
            # These are other areas than those that it was worked out for.
            object.__setattr__(self, "spread", None)
        if self.log_features:
            numbers = [j for j, each in enumerate(predictors(columns_of(self))) if each.column.kind == "number"]
            if not set(self.log_features) <= set(numbers):
                raise CALRError("A model's log_features must be the positions of its numeric predictors.")

    @property
    def features(self) -> tuple[str, ...] | None:
        """The predictors' names, in the order of the coefficients."""
        return None if self.columns is None else tuple(predictor.name for predictor in predictors(self.columns))

    @property
    def functions(self) -> tuple[LinearFunction, ...]:
        """The M + 1 functions, indexed by area number: the default comes first."""
        return (self.default, *(area.function for area in self.areas))

    @property
    def target_transform(self) -> Transform:
        return LOG if self.log_target else PLAIN

    def apply(self, X: ArrayLike) -> Array:
        """Each row's area, 1..M, or 0 for the default. A DataFrame's columns are matched by name."""
        return assign([area.region for area in self.areas], self._matrix(X))

    def predict(self, X: ArrayLike) -> Array:
        """The model's value at each row of ``X``, shape (n, d). A DataFrame's columns are matched by name."""
        predicted = predictions_of(self, X)
        is_too_large = is_far_beyond(predicted, self.largest_target)
        if is_too_large.any():
            warnings.warn(
                f"{is_too_large.sum():,} of {len(predicted):,} rows, first row {is_too_large.argmax() + 1:,}: "
                f"{far_beyond_text(self)}. No fitted row bears that out.",
                stacklevel=2,
            )
        return predicted

    def predict_interval(self, X: ArrayLike, level: float = 0.95) -> Array:
        """Shape (n, 2): the interval of a new row's target. For a yes/no or a count, that of its chance or rate."""
        if self.spread is None:
            raise CALRError(
                "This model has no intervals: it was saved by an earlier release, or written by hand. Fit it again."
            )
        regions = [area.region for area in self.areas]
        return self._in_units(intervals_of(self.functions, regions, self.spread, self._matrix(X), level))

    def check(self) -> None:
        """Raise CALRError if, by LP, an area is empty or two areas overlap anywhere in space."""
        for number, area in enumerate(self.areas, 1):
            if not has_interior(area.region):
                raise CALRError(f"Area {number} is empty: no point meets all its facets. Fit the model again.")
        for (i, first), (j, second) in combinations(enumerate(self.areas, 1), 2):
            if overlap(first.region, second.region):
                raise CALRError(f"Areas {i} and {j} overlap, and a model's areas must not. Fit the model again.")

    def to_json(self) -> str:
        """The model as versioned JSON, with every number exact."""
        areas = [(area.function, area.region) for area in self.areas]
        facts = self.columns, self.target, self.ranges, self.log_features, self.log_target
        outcome = self.family, self.classes, self.per
        of_the_fit = self.spread, self.largest_target, self.origin
        return json_form.write(json_form.Parts(self.default, areas, *facts, *outcome, *of_the_fit))

    @classmethod
    def from_json(cls, text: str | bytes) -> "CALF":
        """Open what ``to_json`` wrote. A damaged, newer or overlapping model raises CALRError."""
        parts = json_form.read(text)
        model = cls(parts.default, tuple(Area(*area) for area in parts.areas), *parts[2:])
        model.check()
        return model

    def _matrix(self, X: Any) -> Array:
        X = as_pandas(X)
        if isinstance(X, pd.DataFrame) and self.columns is not None:
            X = encode_every_row(self.columns, X)
        try:
            points = np.asarray(X, dtype=float)
        except ValueError as error:
            raise CALRError(f"The predictors must all be numbers: {error}.") from error
        width = len(self.default.coef)
        if points.ndim != 2 or points.shape[1] != width:
            raise CALRError(f"The model takes rows of {width} predictors, shape (n, {width}), not {points.shape}.")
        if not np.isfinite(points).all():
            row, j = np.argwhere(~np.isfinite(points))[0]
            raise CALRError(
                f"The predictors hold missing or infinite values, first in row {row + 1:,}, "
                f"for {predictors_of(self)[j].name}. Drop or fill those rows."
            )
        return self._on_own_scale(points)

    def _on_own_scale(self, X: Array) -> Array:
        return transformed(X, predictors_of(self)) if self.log_features else X

    def _in_units(self, values: Array) -> Array:
        return self.target_transform.inverse(family_of(self).mean(values))


class OnOwnScale(CALF):
    """The same model for the analyses, whose rows have had their logarithms taken. It predicts on their scale."""

    def predict(self, X: ArrayLike) -> Array:
        return predictions_of(self, X)

    def _on_own_scale(self, X: Array) -> Array:
        return X

    def _in_units(self, values: Array) -> Array:
        return family_of(self).mean(values)


def predictions_of(model: CALF, X: Any) -> Array:
    """As ``predict``, for a caller that gives its own warning."""
    return model._in_units(heights_of(model, X))


def is_far_beyond(predicted: Array, largest_target: float | None) -> Array:
    return predicted > FAR_BEYOND * (largest_target or np.inf)


def far_beyond_text(model: CALF) -> str:
    return f"the prediction is over {FAR_BEYOND} times the largest fitted target, {model.largest_target or 0:.4g}"


def heights_of(model: CALF, X: Any) -> Array:
    """Each row's value on its own plane, before that is turned into the target's units."""
    points = model._matrix(X)
    return heights_in(model, points, assign([area.region for area in model.areas], points))


def heights_in(model: CALF, points: Array, labels: Array) -> Array:
    """The same, for rows of numbers whose regions are known already."""
    heights = np.empty(len(points))
    for start in range(0, len(points), BLOCK_ROWS):
        for number, function in enumerate(model.functions):
            rows = start + np.flatnonzero(labels[start : start + BLOCK_ROWS] == number)
            heights[rows] = function(points.take(rows, axis=0))
    return heights


def family_of(model: CALF) -> Family:
    return FAMILIES[model.family]


def scale_of_planes(model: CALF) -> Transform:
    """From a prediction in the user's units to the height of its plane."""
    return LOG if model.log_target else family_of(model).link


def renamed(model: CALF, names: Mapping[str, str]) -> CALF:
    """The same model, with other names for some of its columns or its target."""
    if not names or model.columns is None:
        return model
    columns = tuple(
        replace(column, name=names.get(column.name, column.name), of=column.of and names.get(column.of, column.of))
        for column in model.columns
    )
    target, per = (name and names.get(name, name) for name in (model.target, model.per))
    return replace(model, columns=columns, target=target, per=per)


def on_own_scale(model: CALF) -> CALF:
    return OnOwnScale(**vars(model)) if model.log_features or scale_of_planes(model) is not PLAIN else model


def in_users_units(model: CALF) -> CALF:
    return CALF(**vars(model))


def transformed(X: Array, inputs: Sequence[Predictor], row_numbers: Array | None = None) -> Array:
    """The rows on the model's scale. An error names a row by its number."""
    logged = [j for j, predictor in enumerate(inputs) if predictor.transform is not PLAIN]
    X = np.array(X, order="C") if logged else X
    for j in logged:
        allowed = inputs[j].transform.allows(X[:, j])
        if not allowed.all():
            row = int(allowed.argmin())
            number = row + 1 if row_numbers is None else row_numbers[row]
            raise CALRError(
                f"In row {number:,}, {inputs[j].name} is {X[row, j]:g}, and a value of 0 or less has no logarithm. "
                "Drop such rows, or use the column as it is."
            )
        X[:, j] = inputs[j].transform.forward(X[:, j])
    return X


def with_functions(model: CALF, functions: Sequence[LinearFunction]) -> CALF:
    """The same regions with other functions, indexed by area number."""
    areas = (Area(function, area.region) for function, area in zip(functions[1:], model.areas, strict=True))
    return replace(model, default=functions[0], areas=tuple(areas), spread=None)


def used_by_edges(model: CALF) -> Array:
    """Marks the predictors that some facet has a weight on. The model must have an area."""
    return np.any([area.region.A.any(axis=0) for area in model.areas], axis=0)


def has_slanted_edge(model: CALF) -> bool:
    """Whether some facet uses several columns. A category's indicators are one column."""
    inputs = predictors_of(model)
    for area in model.areas:
        for weights in area.region.A:
            columns = {inputs[j].column.name for j in np.flatnonzero(weights).tolist()}
            if len(columns) > 1:
                return True
    return False


def predictors_of(model: CALF) -> list[Predictor]:
    """The model's predictors, called x1, x2, … if it was fitted to an unnamed array."""
    return with_logarithms(predictors(columns_of(model)), model.log_features)


def with_logarithms(inputs: Sequence[Predictor], positions: Sequence[int]) -> list[Predictor]:
    return [each._replace(transform=LOG) if j in positions else each for j, each in enumerate(inputs)]


def columns_of(model: CALF) -> tuple[Column, ...]:
    return model.columns or tuple(Column(f"x{j + 1}") for j in range(len(model.default.coef)))
