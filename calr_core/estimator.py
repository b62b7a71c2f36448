"""CALRegressor: the solvers behind scikit-learn's interface."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from calr_core import solvers
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.fit_inputs import FEATURE_OPTIONS, checked_weights, positions_of
from calr_core.model import CALF
from calr_core.model.columns import Column, column_for, encode_every_row, predictors
from calr_core.solvers.monitor import Monitor, Progress
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings
from calr_core.tables import limits
from calr_core.text.describe import describe
from calr_core.text.summary import summary_text


class CALRegressor(RegressorMixin, BaseEstimator):
    """Convex-area-wise linear regression: a default linear model, and disjoint convex areas with their own.

    Parameters
    ----------
    n_areas : int or "auto"
        M. An int gives that many areas, or fewer with a note that says why.
    max_areas : int
        The most that "auto" may choose.
    solver : {"search", "cas", "cas2", "naive", "mip"}
        "search" takes any table. "cas" and "cas2" need separable rows; "naive" and "mip" are exact, on few rows.
    tau : float
        τ, the significance level that each area must pass. 1 switches the test off.
    epsilon : float or None
        ε, in the target's units: a row fits a function within it. None takes three noise deviations.
    delta : float or None
        δ, in the target's units: two functions count as one within it. None takes ε / 3, or ε / 9 in "search".
    max_facets : int or None
        K, the most facets that an area may have.
    time_limit : float or None
        Seconds after which to return the best model so far.
    random_state : int, RandomState, Generator or None
        The seed. None draws a fresh one, and leaves NumPy's global generator alone.
    min_rows : int or None
        The fewest rows for an area, and for the default region. None lets the solver choose.
    axis_aligned : bool
        The same as ``edges="boxes"``.
    edges : {"auto", "boxes", "any"}
        "boxes" keeps each edge on one predictor. "auto" does too, unless slanted edges clearly pay. "any" slants
        them for a small gain too. For "search", as are the next three.
    edge_features, plane_features : list of str or int, or None
        The columns that edges may use, and those that planes may, by name or position. None allows all.
    max_edge_features : int or None
        The most predictors for all edges together; the solver picks them. With 2, one map shows every area.
    draws : {"local", "uniform"}
        Where "cas" and "cas2" draw their samples: from neighbourhoods, or from all rows as the paper prints.
    enclosure : {"cac", "cacs"}
        Whether "cas", "cas2" and "naive" cut by LP (Algorithm 1) or by SVM (Algorithm 5).
    margin : float
        How far "mip" keeps rows from facets, on standardised predictors with weights in [-1, 1].
    record_steps : bool
        Keep the solver's steps in ``steps_``. The model is the same either way.
    warm_start : bool
        Reuse the last search when only ``n_areas``, ``tau`` or ``delta`` has changed. The model is the same either way.

    Attributes
    ----------
    model_ : CALF
        The fitted model, in the data's own units.
    epsilon_, delta_ : float
        The values used, whether given or estimated.
    notes_ : list of str
        What the solver wants you to know.
    details_ : dict
        The solver's own figures, such as stray rows or the optimality gap.
    steps_ : list of dict
        The recorded steps, or an empty list.

    Examples
    --------
    >>> X = np.linspace(0, 10, 200)[:, None]
    >>> y = np.where((X[:, 0] > 4) & (X[:, 0] < 6), 20.0, X[:, 0])
    >>> reg = CALRegressor().fit(X, y)
    >>> reg.apply([[1], [5], [9]]).tolist(), reg.predict([[1], [5], [9]]).round(6).tolist()
    ([0, 1, 0], [1.0, 20.0, 9.0])
    """

    def __init__(
        self,
        n_areas: int | str = "auto",
        *,
        max_areas: int = 12,
        solver: str = "search",
        tau: float = 0.05,
        epsilon: float | None = None,
        delta: float | None = None,
        max_facets: int | None = None,
        time_limit: float | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        min_rows: int | None = None,
        axis_aligned: bool = False,
        draws: str = "local",
        enclosure: str = "cac",
        margin: float = 1e-4,
        record_steps: bool = False,
        warm_start: bool = False,
        edges: str = "auto",
        edge_features: Sequence[str | int] | None = None,
        plane_features: Sequence[str | int] | None = None,
        max_edge_features: int | None = None,
    ) -> None:
        self.n_areas = n_areas
        self.max_areas = max_areas
        self.solver = solver
        self.tau = tau
        self.epsilon = epsilon
        self.delta = delta
        self.max_facets = max_facets
        self.time_limit = time_limit
        self.random_state = random_state
        self.min_rows = min_rows
        self.axis_aligned = axis_aligned
        self.draws = draws
        self.enclosure = enclosure
        self.margin = margin
        self.record_steps = record_steps
        self.warm_start = warm_start
        self.edges = edges
        self.edge_features = edge_features
        self.plane_features = plane_features
        self.max_edge_features = max_edge_features

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        progress: Progress | None = None,
        start: CALF | None = None,
    ) -> Self:
        """Fit to ``X``, shape (n, d), and ``y``, shape (n,). A DataFrame may hold categories and dates.

        ``sample_weight`` makes each plane the weighted fit of its rows; a weight of 0 removes a row.
        ``progress(share, doing)`` is called often; an exception that it raises cancels the fit.
        ``start`` is a model whose areas the general solver should begin from.
        """
        target = getattr(y, "name", None)
        columns = _columns_in(X)
        points, values = self._validated(X, y, columns=columns, y_numeric=True)
        values = np.asarray(values, dtype=float)
        settings = self._settings(X, columns or tuple(Column(name) for name in _names(X, points.shape[1])))
        weights = None
        if sample_weight is not None:
            weights = checked_weights(sample_weight, len(values))
            if not (kept := weights > 0).all():
                points, values, weights = points[kept], values[kept], weights[kept]
            weights = None if weights.min() == 1 else weights
        key = (
            (_fingerprint(points, values, weights), replace(settings, n_areas=None, tau=1, delta=None), start)
            if self.warm_start
            else None
        )
        last_key, last_memo = getattr(self, "_memo", (None, {}))
        memo = dict(last_memo) if key is not None and key == last_key else {}
        monitor = Monitor(progress, settings.time_limit, self.record_steps, memo)
        solution = solvers.solve(self.solver, Problem(points, values, start, weights), settings, monitor)

        self.model_ = replace(solution.model, columns=columns, target=target if isinstance(target, str) else None)
        self.epsilon_, self.delta_ = solution.epsilon, solution.delta
        self.notes_, self.details_, self.steps_ = solution.notes, solution.details, monitor.steps
        self._memo = (key, monitor.memo if self.warm_start and not monitor.timed_out else {})
        areas = describe(self.model_, points, values, weights)
        self._summary = summary_text(areas, self.epsilon_, self.delta_, self.notes_)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """The model's value at each row."""
        check_is_fitted(self, "model_")
        return self.model_.predict(self._validated(X, columns=self.model_.columns, reset=False))

    def apply(self, X: ArrayLike) -> Array:
        """Each row's area, 1..M, or 0 for the default."""
        check_is_fitted(self, "model_")
        return self.model_.apply(self._validated(X, columns=self.model_.columns, reset=False))

    def summary(self) -> str:
        """The rules, equations and training errors, as text."""
        check_is_fitted(self, "model_")
        return self._summary

    def _validated(self, X: Any, *y: Any, columns: tuple[Column, ...] | None, **options: Any) -> Any:
        try:
            if columns is None or all(column.kind == "number" for column in columns):
                X = _with_gaps_filled(X, columns or ())
                return validate_data(self, X, *y, dtype=np.float64, order="C", **options)
            if y:
                validate_data(self, X, skip_check_array=True)
            points = encode_every_row(columns, X) if isinstance(X, pd.DataFrame) else X
            return check_X_y(points, *y, **options) if y else points
        except CALRError:
            raise
        except ValueError as error:
            # scikit-learn goes on to recommend other estimators.
            cause = str(error).split("\nCALRegressor does not accept")[0].strip().rstrip(".")
            raise CALRError(f"{cause}. X and y must hold finite numbers, with the same columns as at fit.") from error

    def _settings(self, X: Any, columns: Sequence[Column]) -> Settings:
        params = self.get_params()
        for name in ("solver", "record_steps", "warm_start"):
            del params[name]
        for name in FEATURE_OPTIONS:
            params[name] = positions_of(name, params[name], predictors(columns), _names(X, self.n_features_in_))
        if params.pop("axis_aligned") not in (True, False):
            raise CALRError(f"axis_aligned must be True or False; got {self.axis_aligned!r}.")
        if self.axis_aligned and self.edges == "any":
            raise CALRError("axis_aligned=True asks for boxes, and edges='any' for slanted edges. Give one of them.")
        if self.axis_aligned and self.edges == "auto":
            params["edges"] = "boxes"
        seed = params.pop("random_state")
        if seed is None or isinstance(seed, np.random.Generator):
            seed = int(np.random.default_rng(seed).integers(2**32))
        elif isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(2**31 - 1))
        if isinstance(self.n_areas, str) and self.n_areas == "auto":
            params["n_areas"] = None
        return Settings(seed=seed, **params)


def _columns_in(X: Any) -> tuple[Column, ...] | None:
    """The encoding that ``prepare_table`` left on a DataFrame, or the one that its cells call for."""
    if not isinstance(X, pd.DataFrame) or X.empty or not all(isinstance(name, str) for name in X.columns):
        return None
    if not X.columns.is_unique:
        raise CALRError("Two columns have the same name. Rename one.")
    prepared = [
        Column(**entry | {"levels": tuple(entry["levels"])}) if isinstance(entry, dict) else entry
        for entry in X.attrs.get("calr_columns", ())
    ]
    if [predictor.name for predictor in predictors(prepared)] == list(X.columns):
        return tuple(prepared)
    columns = tuple(column_for(name, X[name]) for name in X.columns)
    if any(column.levels for column in columns):
        limits.check_matrix(len(X), len(predictors(columns)))
    return columns


def _with_gaps_filled(X: Any, columns: Sequence[Column]) -> Any:
    fills = {column.name: column.fill for column in columns if column.fill is not None}
    if not (fills and isinstance(X, pd.DataFrame)):
        return X
    return X.replace({name: [np.inf, -np.inf] for name in fills}, np.nan).fillna(fills)


def _names(X: Any, width: int) -> list[str]:
    """The names of the columns as the caller gave them, or x1, x2, … as a model calls unnamed ones."""
    names = list(getattr(X, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else [f"x{j + 1}" for j in range(width)]


def _fingerprint(X: Array, y: Array, weights: Array | None) -> tuple[tuple[int, ...], bytes]:
    digest = hashlib.sha256(X.data)
    digest.update(y.tobytes() + (b"" if weights is None else weights.tobytes()))
    return X.shape, digest.digest()
