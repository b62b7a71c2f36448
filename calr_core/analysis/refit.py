"""Fitting again, on some rows of the design matrix."""

from typing import Any

from calr_core.estimator import CALRegressor
from calr_core.fit_inputs import FEATURE_OPTIONS, positions_of
from calr_core.model.calf import predictors_of


def matrix_params(estimator: CALRegressor) -> dict[str, Any]:
    """The estimator's parameters for a plain array, whose columns have positions but no names."""
    params = estimator.get_params()
    if hasattr(estimator, "feature_names_in_") and hasattr(estimator, "model_"):
        inputs, given = predictors_of(estimator.model_), list(estimator.feature_names_in_)
        params |= {name: positions_of(name, params[name], inputs, given) for name in FEATURE_OPTIONS}
    return params
