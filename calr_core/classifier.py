"""CALClassifier: logistic planes for two classes, behind scikit-learn's interface for classifiers."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.model.calf import heights_of
from calr_core.model.columns import as_pandas, level_text
from calr_core.model.families import BINOMIAL
from calr_core.model.targets import Target
from calr_core.solvers.monitor import Progress
from calr_core.tables.attached import attach_target, attached_target


class CALClassifier(ClassifierMixin, BaseEstimator):
    """Convex-area-wise logistic regression, for two classes with any labels.

    The parameters are those of ``CALRegressor`` that apply to its family "binomial", and so are the attributes.
    ``classes_`` has the two labels in sorted order, and the planes give the log odds of the second.

    Examples
    --------
    >>> X = np.linspace(0, 10, 200)[:, None]
    >>> y = np.where((X[:, 0] > 4) & (X[:, 0] < 6), "inside", "outside")
    >>> CALClassifier().fit(X, y).predict([[1], [5], [9]]).tolist()
    ['outside', 'inside', 'outside']
    """

    _regressor: CALRegressor

    def __init__(
        self,
        n_areas: int | str = "auto",
        *,
        max_areas: int = 12,
        tau: float = 0.05,
        epsilon: float | None = None,
        delta: float | None = None,
        max_facets: int | None = None,
        time_limit: float | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        min_rows: int | None = None,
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
        effect_of: str | int | None = None,
        arms: Sequence[Any] | None = None,
    ) -> None:
        self.n_areas = n_areas
        self.max_areas = max_areas
        self.tau = tau
        self.epsilon = epsilon
        self.delta = delta
        self.max_facets = max_facets
        self.time_limit = time_limit
        self.random_state = random_state
        self.min_rows = min_rows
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
        """As ``CALRegressor.fit``, for a ``y`` with two labels."""
        classes = _two_classes(y)
        # A copy keeps the last search for a warm start, and leaves this estimator as it was if the fit fails.
        regressor = copy.copy(self._regressor) if hasattr(self, "model_") else CALRegressor(family=BINOMIAL.name)
        regressor.set_params(**self.get_params())
        regressor.fit(X, _answers(y, classes), sample_weight, groups, time=time, progress=progress, start=start)

        for stale in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, stale)
        for name, value in vars(regressor).items():
            if name.endswith("_"):
                setattr(self, name, value)
        self.classes_ = classes
        self._regressor = regressor
        return self

    def predict_proba(self, X: ArrayLike) -> Array:
        """Shape (n, 2): the chance of each of ``classes_``."""
        check_is_fitted(self, "model_")
        chances = self._regressor.predict(X)
        return np.column_stack([1 - chances, chances])

    def predict_interval(self, X: ArrayLike, level: float = 0.95) -> Array:
        """Shape (n, 2): the interval of the second class's chance."""
        check_is_fitted(self, "model_")
        return self._regressor.predict_interval(X, level)

    def decision_function(self, X: ArrayLike) -> Array:
        """The log odds of the second class."""
        check_is_fitted(self, "model_")
        return heights_of(self.model_, self._regressor._points(X))

    def predict(self, X: ArrayLike) -> Array:
        """The likelier class."""
        is_the_second = self.decision_function(X) > 0
        return self.classes_[is_the_second.astype(int)]

    def apply(self, X: ArrayLike) -> Array:
        """Each row's area, 1..M, or 0 for the default."""
        check_is_fitted(self, "model_")
        return self._regressor.apply(X)

    def summary(self) -> str:
        """The rules, equations and training errors, as text."""
        check_is_fitted(self, "model_")
        return self._regressor.summary()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


Estimator = CALRegressor | CALClassifier


def as_regressor(estimator: Any, y: Any) -> tuple[Any, Any]:
    """For the analyses: a classifier as the regressor within it, and its labels as 0 and 1. Others stay as they are."""
    if not isinstance(estimator, CALClassifier):
        return estimator, y
    if hasattr(estimator, "model_"):
        return estimator._regressor, _answers(y, estimator.classes_)
    return CALRegressor(family=BINOMIAL.name, **estimator.get_params()), _answers(y, _two_classes(y))


def _labels(y: Any) -> Array:
    if y is None:
        raise CALRError("CALClassifier requires y to be passed, but the target y is None.")
    try:
        labels = column_or_1d(as_pandas(y), warn=True)
    except ValueError as error:
        raise CALRError(str(error)) from error
    if pd.isna(labels).any():
        raise CALRError(f"The target is missing (NaN) in row {pd.isna(labels).argmax() + 1:,}. Drop such rows.")
    return labels


def _two_classes(y: Any) -> Array:
    labels = _labels(y)
    try:
        check_classification_targets(labels)
    except (ValueError, TypeError) as error:
        raise CALRError(f"{error} For a share or a count, use CALRegressor with a family.") from error
    classes = np.unique(labels)
    if len(classes) > 2:
        raise CALRError(
            f"Only binary classification is supported, and the target has {len(classes):,} classes. "
            "Make a target that says whether a row is of one class."
        )
    if len(classes) < 2:
        raise CALRError(f"The target has {len(classes)} class, and a classifier needs two. Add rows of the other.")
    return classes


def _answers(y: Any, classes: Array) -> pd.Series:
    """1 for the second class and 0 for the first, with the target's name and the classes' words."""
    labels = _labels(y)
    is_unknown = ~np.isin(labels, classes)
    if is_unknown.any():
        raise CALRError(f"Row {is_unknown.argmax() + 1:,} has a class that the fit did not have. Drop such rows.")
    answers = pd.Series((labels == classes[1]).astype(float), name=getattr(as_pandas(y), "name", None))
    no, yes = attached_target(y).classes or map(level_text, classes.tolist())
    attach_target(answers, Target((no, yes)))
    return answers
