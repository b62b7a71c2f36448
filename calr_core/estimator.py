"""CALRegressor: the solvers behind scikit-learn's interface."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from calr_core import solvers
from calr_core.arms import Arms, arms_in
from calr_core.arrays import Array, extremes
from calr_core.errors import CALRError
from calr_core.grouping import Grouping
from calr_core.model import CALF
from calr_core.model.calf import on_own_scale, scale_of_planes
from calr_core.model.columns import Column, as_pandas, predictors
from calr_core.model.targets import Target
from calr_core.model.transforms import LOG
from calr_core.observations import Observations
from calr_core.options import for_target, settings_from
from calr_core.regression.spread import spread_of
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.monitor import Monitor, Progress
from calr_core.solvers.problem import Solution
from calr_core.text.describe import describe
from calr_core.text.names import loss_name
from calr_core.text.notes import evidence_notes
from calr_core.text.summary import areas_text, printable
from calr_core.validation import CheckedRows, as_target, checked_rows, columns_in, encoded, plain_errors
from calr_core.workers.sending import run


@dataclass(frozen=True, eq=False)
class FitRecord:
    """What the analyses need to know about a fit, beside the estimator's public attributes.

    Attributes
    ----------
    recipe : how to fit rows in the same way again.
    fingerprint : of the fitted rows, to tell whether other rows are the same.
    groups, time : those that the solver knew of.
    memo : what a warm fit kept of its search, for another M, τ or δ on the same rows.
    solution : the solver's answer, with its regression. It holds no rows.
    memo_key : all that must stay the same for the memo to hold.
    arms : those that were compared, if they were named.
    """

    recipe: solvers.Recipe
    fingerprint: bytes
    groups: Grouping | None
    time: Grouping | None
    memo: dict[str, Any]
    memo_key: tuple[Any, ...] | None
    solution: Solution | None = None
    arms: Arms | None = None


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
        Only "search" can restrict the edges or the slopes, and the others refuse such a parameter by name.
    tau : float
        τ, the significance level that each area must pass. 1 switches the test off.
    epsilon : float or None
        ε, in the target's units: a row fits a function within it. None takes three noise deviations.
    delta : float or None
        δ, in the target's units: an area that differs by less is not mentioned. None estimates it.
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
        them for a small gain too.
    edge_features, plane_features : list of str or int, or None
        The columns that edges may use, and those that planes may, by name or position. None allows all.
    shared_features : "auto" or list of str or int
        "auto" lets an area differ from the default only in the terms that the rows demand. With a list, exactly those
        columns have one slope in every region. With [], each plane is the least-squares fit of its own rows.
    max_edge_features : int or None
        The most predictors for all edges together; the solver picks them. With 2, one map shows every area.
    continuous : bool
        Allow no jump anywhere.
    slope_signs : dict or None
        By column, 1 or -1: that slope has this sign, or is 0, in every region.
    known_edges : dict or None
        By column, a list of edges that are given, not sought. A row on such an edge belongs above it.
    log_features : list of str or int, or None
        The numeric columns that enter as their logarithm. Rules, edges and ``predict`` keep the columns' own units.
    log_target : bool
        Fit the target's logarithm. ``predict`` then gives its median, and errors, ε and δ are on the log scale.
    family : {"gaussian", "binomial", "poisson"}
        "binomial" fits a target from 0 to 1 with logistic planes, and "poisson" one that is never negative with
        log-linear planes. For a share or a rate, give the trials or the exposure as ``sample_weight``. ``predict``
        gives the chance or the rate, and ε and δ are on the planes' scale. A target of two words is always binomial.
    effect_of : str, int or None
        A yes/no or a numeric column. Areas are then sought, tested and kept only for a change in its effect.
    arms : two levels, or None
        Of the column of ``effect_of``: the reference, and the level that is compared with it. Other rows are left out.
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
        The fitted model, which takes and gives the data's own units.
    epsilon_, delta_ : float
        The values used, whether given or estimated.
    notes_ : list of str
        What the solver wants you to know.
    details_ : dict
        The solver's own figures, such as wild or stray rows, or the optimality gap.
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
        continuous: bool = False,
        slope_signs: Mapping[str | int, int] | None = None,
        known_edges: Mapping[str | int, Sequence[Any]] | None = None,
        shared_features: Sequence[str | int] | str = "auto",
        log_features: Sequence[str | int] | None = None,
        log_target: bool = False,
        family: str = "gaussian",
        effect_of: str | int | None = None,
        arms: Sequence[Any] | None = None,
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
        self.continuous = continuous
        self.slope_signs = slope_signs
        self.known_edges = known_edges
        self.shared_features = shared_features
        self.log_features = log_features
        self.log_target = log_target
        self.family = family
        self.effect_of = effect_of
        self.arms = arms

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        time: ArrayLike | str | None = None,
        progress: Progress | None = None,
        start: CALF | None = None,
    ) -> Self:
        """Fit to ``X``, shape (n, d), and ``y``, shape (n,). A DataFrame may hold categories and dates.

        ``sample_weight`` makes each plane the weighted fit of its rows; a weight of 0 removes a row.
        ``groups`` has each row's subject, firm or site. Each gets a level of its own, as in a mixed model, and
        ``model_`` is that of an average group.
        ``time`` has each row's moment, or names such a column. The test then allows for noise that drifts along it.
        ``progress(share, doing)`` is called often; an exception that it raises cancels the fit.
        ``start`` is a model whose areas the general solver should begin from.
        """
        if isinstance(groups, str):
            raise CALRError(f"groups needs a value for each row. Pass the column {groups!r} itself, and not its name.")
        fit_in_place(self, X, y, sample_weight, groups, time, progress=progress, start=start)
        return self

    @one_blas_thread()
    def _solve(self, rows: CheckedRows, recipe: solvers.Recipe, progress: Progress | None, start: CALF | None) -> None:
        """Run the solver, and set the fitted attributes."""
        data = rows.data
        settings = recipe.settings
        memo_key = _memo_key(data, recipe, start) if self.warm_start else None
        last: FitRecord | None = getattr(self, "_record", None)
        memo = dict(last.memo) if last is not None and last.memo_key == memo_key else {}
        monitor = Monitor(progress, settings.time_limit, self.record_steps, memo if self.warm_start else None)
        solution = run(recipe, data, start, monitor)

        self.model_ = CALF(
            solution.model.default,
            solution.model.areas,
            columns=rows.columns,
            target=rows.target,
            ranges=_ranges(data.X, solution.details.get("wild_rows")),
            log_features=settings.log_features or (),
            log_target=bool(settings.log_target),
            family=settings.family,
            classes=rows.outcome.classes,
            per=rows.outcome.per,
        )
        if scale_of_planes(self.model_) is LOG:
            largest = self.model_.target_transform.inverse(data.y.max())
            self.model_ = replace(self.model_, largest_target=float(largest))
        own = on_own_scale(self.model_)
        regression = solution.regression or recipe.planes_for(own, data).regression
        in_planes = data.without(solution.details["wild_rows"]) if "wild_rows_left_out" in solution.details else data
        self.model_ = replace(self.model_, spread=spread_of(own, regression, in_planes))
        self.epsilon_ = solution.epsilon
        self.delta_ = solution.delta
        self.notes_ = solution.notes + evidence_notes(self.model_, data, solution.details, rows.groups)
        self.details_ = solution.details
        self.steps_ = monitor.steps

        # A search that the time limit cut short is no start for another.
        memo = monitor.memo if self.warm_start and not monitor.timed_out else {}
        self._record = FitRecord(recipe, data.fingerprint, rows.groups, rows.time, memo, memo_key, solution)
        self._areas = describe(own, data, settings.plane_features)

    def predict(self, X: ArrayLike) -> Array:
        """The model's value at each row."""
        points = self._points(X)
        return self.model_.predict(points)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R². A target of two words counts as 0 and 1, as it does in ``fit``."""
        check_is_fitted(self, "model_")
        return super().score(X, as_target(y, self.model_.classes)[0], sample_weight)

    def predict_interval(self, X: ArrayLike, level: float = 0.95) -> Array:
        """Shape (n, 2): the interval of a new row's target. For a yes/no or a count, that of its chance or rate."""
        points = self._points(X)
        return self.model_.predict_interval(points, level)

    def apply(self, X: ArrayLike) -> Array:
        """Each row's area, 1..M, or 0 for the default."""
        points = self._points(X)
        return self.model_.apply(points)

    def summary(self) -> str:
        """The rules, equations and training errors, as text."""
        check_is_fitted(self, "model_")
        return printable(areas_text(self._areas, self.epsilon_, self.delta_, self.notes_, loss_name(self.model_)))

    def _points(self, X: Any) -> Any:
        """What to hand to the model. Plain numbers first pass scikit-learn's checks, as its users expect."""
        check_is_fitted(self, "model_")
        columns = self.model_.columns
        table = as_pandas(X)
        if (arms := self._record.arms) is not None:
            return _in_the_arms(arms, table)
        if columns is not None:
            is_another_librarys = table is not X
            if is_another_librarys or any(column.kind != "number" for column in columns):
                return table
        with plain_errors():
            if columns is None or not isinstance(table, pd.DataFrame):
                return validate_data(self, table, dtype=np.float64, order="C", reset=False)
            # scikit-learn wants numeric columns in the order of the fit.
            validate_data(self, table, skip_check_array=True, reset=False)
        return encoded(table, columns)


def fit_in_place(
    reg: CALRegressor,
    X: Any,
    y: Any,
    sample_weight: Any = None,
    groups: Any = None,
    time: Any = None,
    *,
    columns: tuple[Column, ...] | None = None,
    progress: Progress | None = None,
    start: CALF | None = None,
    passed: Sequence[str] | None = None,
) -> CheckedRows:
    """Fit the estimator, and return the rows as it checked them, so that an analysis need not check them again.

    ``time`` gives the order in which the noise may drift. ``columns`` is the encoding of ``X``, if the caller knows it.
    ``passed`` names the columns among which a position counts, if some were taken out of ``X`` since.
    A fit that fails leaves the estimator as it was.
    """
    before = dict(vars(reg))
    try:
        X = as_pandas(X)
        rows = checked_rows(X, y, sample_weight, columns or columns_in(X), reg)
        with plain_errors():
            validate_data(reg, X if isinstance(X, pd.DataFrame) else rows.data.X, skip_check_array=True)

        names = _names(X, reg.n_features_in_)
        parameters = reg.get_params()
        arms = arms_in(parameters, rows.columns or tuple(map(Column, names)), passed or names)
        in_all_arms = len(rows.data)
        if arms is not None:
            rows = arms.of(rows)
            parameters["effect_of"] = arms.column.name
        rows = rows.with_groups_and_time(groups, time, X)
        settings = settings_from(parameters, predictors(rows.columns or map(Column, names)), passed or names)
        if isinstance(start, CALF) and start.log_features != (settings.log_features or ()):
            raise CALRError("The start has other log_features than this fit. Give both the same.")

        settings = for_target(settings, rows.outcome, rows.target or "y")
        rows = rows.on_scale(settings.log_features, settings.log_target, settings.family)
        reg._solve(rows, solvers.Recipe(reg.solver, settings), progress, start)
        reg._record = replace(reg._record, arms=arms)
        if arms is not None and len(rows.data) < in_all_arms:
            reg.notes_.append(arms.note(in_all_arms - len(rows.data)))
    except BaseException:
        reg.__dict__ = before
        raise
    return rows


def fitted_copy(reg: CALRegressor, rows: CheckedRows) -> CALRegressor:
    """A copy of a fitted estimator, fitted in the same way to other rows of the same columns."""
    other = copy.copy(reg)
    other._solve(
        rows._replace(target=reg.model_.target, outcome=Target(reg.model_.classes, reg.model_.per)),
        record_of(reg).recipe,
        None,
        None,
    )
    other._record = replace(other._record, arms=record_of(reg).arms)
    return other


def record_of(reg: CALRegressor) -> FitRecord:
    """The one way in which the analyses learn how an estimator was fitted."""
    return reg._record


def _in_the_arms(arms: Arms, table: Any) -> Array:
    """The rows as the model takes them. It knows nothing of any other arm."""
    with plain_errors():
        points = check_array(encoded(table, arms.passed), dtype=np.float64)
    if points.shape[1] != len(predictors(arms.passed)):
        raise CALRError(f"X has {points.shape[1]} predictors, and the fit had {len(predictors(arms.passed))}.")
    if not (is_known := arms.holds(points)).all():
        raise CALRError(
            f"In row {is_known.argmin() + 1:,}, {arms.column.name} is neither {arms.levels[0]} nor {arms.levels[1]}. "
            "The fit compared only those arms, so drop the other rows."
        )
    return arms.encoded(points)


def _memo_key(data: Observations, recipe: solvers.Recipe, start: CALF | None) -> tuple[Any, ...]:
    """All that a search depends on. It does not depend on M, τ or δ."""
    groups = None if data.groups is None else data.groups.tobytes()
    time = None if data.time is None else data.time.tobytes()
    settings = replace(recipe.settings, n_areas=None, tau=1, delta=None)
    return data.fingerprint, groups, time, recipe.solver, settings, start


def _ranges(X: Array, wild_rows: list[int] | None) -> tuple[tuple[float, float], ...]:
    """Each predictor's least and greatest value, without the wild rows."""
    if wild_rows:
        X = np.delete(X, wild_rows, axis=0)
    return tuple(zip(*extremes(X), strict=True))


def _names(X: Any, width: int) -> list[str]:
    """The names of the columns as the caller gave them, or x1, x2, … as a model calls unnamed ones."""
    names = list(getattr(X, "columns", ()))
    if names and all(isinstance(name, str) for name in names):
        return names
    return [f"x{j + 1}" for j in range(width)]
