"""The rows as solvers see them, standardised, and the way back to a model in the data's own units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from calr_core.arrays import Array, extremes, varies
from calr_core.errors import CALRError
from calr_core.model import CALF, Area, LinearFunction, Polyhedron
from calr_core.model.polyhedron import assign, without_redundant_facets
from calr_core.observations import Observations
from calr_core.regression.areas import AreaRegression
from calr_core.regression.outcome import Outcome
from calr_core.regression.planes import least_squares
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.settings import Settings

# The least noise deviation, in deviations of the target, so that exact data has a band to fit in.
NOISE_FLOOR = 1e-8
# Squares of larger numbers, or of smaller spreads, leave the range of a float.
LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class Solution:
    """What every solver returns. ``epsilon`` and ``delta`` are the values used, in the target's units.

    The general solver also keeps what it worked out, so that no analysis has to do it again. None of that holds rows.

    Attributes
    ----------
    layout : the model's areas as cuts in the data's units. Any known edges come first.
    regression : the one regression that the model's planes are.
    p_value : that of the areas against one plane, if the solver tested them.
    """

    model: CALF
    epsilon: float
    delta: float
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    layout: Layout | None = None
    regression: AreaRegression | None = None
    p_value: float | None = None


class Problem:
    """``Z`` holds the varying predictors and ``t`` the target, each with mean 0 and deviation 1.

    For a yes/no or a count, ``t`` and ``weights`` are the ``outcome``'s working rows, at first about a flat plane.
    ``start`` is a model that the general solver should begin from.
    With ``like``, the predictors are standardised as that problem's are, so that the two can share terms.
    """

    def __init__(self, data: Observations, start: CALF | None = None, like: "Problem | None" = None) -> None:
        X, y = data.X, data.y
        if start is not None and not (isinstance(start, CALF) and len(start.default.coef) == X.shape[1]):
            raise CALRError(f"The start must be a CALF on the same {X.shape[1]} predictors.")
        for low, high in (extremes(X), extremes(y[:, None])):
            size = np.maximum(high, -low)
            if ((size > LARGEST_VALUE) | ((size > 0) & (size < 1 / LARGEST_VALUE))).any():
                raise CALRError("A column's values are beyond 1e100, or all below 1e-100. Change its unit.")
        self.data = data
        self.X = X
        self.y = y
        self.start = start
        self.weights = data.weights
        self.columns = np.flatnonzero(varies(X))
        self.Z = X[:, self.columns]
        self.centre: Array = self.Z.mean(axis=0) if like is None else like.centre
        self.Z -= self.centre
        self.scale: Array = np.sqrt(np.einsum("ij,ij->j", self.Z, self.Z) / len(X)) if like is None else like.scale
        self.Z /= self.scale
        self.target_varies = bool(varies(y[:, None])[0])
        self.outcome = Outcome.of(data)
        self.y_centre = self.outcome.centre
        self.y_scale = self.outcome.scale
        self.t = self.outcome.working(np.zeros(len(y)))[0]
        self.n, self.d = self.Z.shape
        self.correlations = self.t @ self.Z / self.n

    def strongest_first(self, columns: Array) -> Array:
        """These columns of ``Z`` by their correlation with the target, so that the table's order breaks no tie."""
        return columns[np.argsort(-np.abs(self.correlations[columns]).round(9), kind="stable")]

    def marked(self, features: Sequence[int] | None) -> Array:
        """Which columns of ``Z`` are among these of ``X``. None means all."""
        if features is None:
            return np.ones(self.d, dtype=bool)
        is_named = np.zeros(self.X.shape[1], dtype=bool)
        is_named[list(features)] = True
        return is_named[self.columns]

    def given_cut(self, position: int, value: float, is_a_knot: bool) -> Array:
        """A known edge as a cut on ``Z``. A row on the edge lies above it.

        A knot lies at its very value. A jump lies midway through its gap, so that rounding moves no row across it.
        """
        column = int(self.columns.searchsorted(position))
        if is_a_knot:
            place = (value - self.centre[column]) / self.scale[column]
        else:
            heights = self.Z[:, column]
            above = self.X[:, position] >= value
            place = (heights[above].min() + heights[~above].max()) / 2
        return np.append(-place, np.arange(self.d) == column)

    def tolerances(self, epsilon: float | None, delta: float | None, noise: float) -> tuple[float, float]:
        """ε and δ in the target's units: as given, or from a standardised noise deviation."""
        if epsilon is None:
            epsilon = 3 * max(noise, NOISE_FLOOR) * self.y_scale
        return float(epsilon), float(epsilon / 3 if delta is None else delta)

    def solution(self, model: CALF, settings: Settings, notes: list[str], details: dict[str, Any]) -> Solution:
        """For a solver that needs no ε or δ: they are estimated from the model's residuals."""
        noise = robust_deviation(self.outcome.residuals(self.outcome.heights_of(model.predict(self.X))))
        return Solution(model, *self.tolerances(settings.epsilon, settings.delta, noise), notes, details)

    def function_in_units(self, plane: Array) -> LinearFunction:
        """A standardised plane, intercept first, as a function of the data's own columns."""
        coef = np.zeros(self.X.shape[1])
        coef[self.columns] = plane[1:] * self.y_scale / self.scale
        return LinearFunction(self.y_centre + self.y_scale * plane[0] - coef[self.columns] @ self.centre, coef)

    def region_in_units(self, region: Polyhedron) -> Polyhedron:
        """A standardised region in the data's units, with each facet's leading weight ±1."""
        A = np.zeros((len(region.b), self.X.shape[1]))
        A[:, self.columns] = region.A / self.scale
        # Row-wise sums keep a shared facet the exact negative of its twin.
        b = region.b + (A[:, self.columns] * self.centre).sum(axis=1)
        leading = np.abs(A[np.arange(len(A)), self.columns[np.abs(region.A).argmax(axis=1)]])
        return Polyhedron(A / leading[:, None] + 0.0, b / leading)

    def region_standardised(self, region: Polyhedron) -> Polyhedron:
        A = region.A[:, self.columns]
        length = np.linalg.norm(A * self.scale, axis=1)
        return Polyhedron(A * self.scale / length[:, None], (region.b - (A * self.centre).sum(axis=1)) / length)

    def model(
        self, regions: Sequence[Polyhedron], keep: Sequence[Array] | None = None, slope_signs: Any = None
    ) -> CALF:
        """The model with these disjoint standardised regions, largest first, and least-squares functions.

        ``keep`` lists, by area number, the columns of ``Z`` that each function may use (default: all).
        """
        in_units = [self.region_in_units(self._trimmed(region)) for region in regions]
        labels = assign(in_units, self.X)
        functions = self.planes_apart(keep or [np.arange(self.d)] * (len(regions) + 1), labels, slope_signs)
        order = np.argsort(-np.bincount(labels, minlength=len(functions))[1:], kind="stable")
        return CALF(functions[0], tuple(Area(functions[k + 1], in_units[k]) for k in order))

    def planes_apart(self, keep: Sequence[Array], labels: Array, slope_signs: Any) -> list[LinearFunction]:
        """For each label, the least-squares plane of its own rows on its columns of ``Z`` in ``keep``."""
        functions = []
        for number, columns in enumerate(keep):
            rows = np.flatnonzero(labels == number)
            # A region with no row of its own gets the plane of all rows.
            rows = rows if len(rows) else np.arange(self.n)
            weights = None if self.weights is None else self.weights[rows]
            functions.append(least_squares(self.X[rows], self.y[rows], self.columns[columns], weights, slope_signs))
        return functions

    def _trimmed(self, region: Polyhedron) -> Polyhedron:
        beyond = self.Z[:: max(1, self.n // 5000)] @ region.A.T > region.b + 1e-9
        return without_redundant_facets(region, needed=beyond[beyond.sum(axis=1) == 1].any(axis=0))


def robust_deviation(residuals: Array) -> float:
    """The deviation of normal noise with the same median absolute value."""
    middle = [(len(residuals) - 1) // 2, len(residuals) // 2]
    # np.median takes several times as long on a small table, and this is called often.
    return float(1.4826 * np.partition(np.abs(residuals), middle)[middle].sum() / 2)


def distance_between(residuals: Array, band: float) -> float:
    """The norm that δ is measured in: two functions' root mean square difference, over the rows that either fits."""
    fitted = (np.abs(residuals) < band).any(axis=0)
    return float(np.sqrt(np.mean((residuals[0] - residuals[1])[fitted if fitted.any() else slice(None)] ** 2)))
