import numpy as np
import pandas as pd

from benchmarks.planted import one_edge
from calr_core import CALRegressor
from calr_core.analysis.guidance.logarithms import suggested_logarithms
from calr_core.analysis.verdict.assess import fitted_to
from tests.chance import seeds


def suggestion(X, y, **settings):
    return suggested_logarithms(fitted_to(CALRegressor(**settings), X, y, None))


def animals(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"body": np.exp(rng.normal(2, 2, 150)), "age": rng.uniform(1, 30, 150)})
    return X, pd.Series(X["body"] ** 0.75 * np.exp(rng.normal(0, 0.4, 150)), name="brain")


def test_a_power_law_asks_for_both_logarithms_until_they_are_taken():
    for seed in seeds(5):
        assert suggestion(*animals(seed)) == ("brain", ("body",))
        assert suggestion(*animals(seed), log_target=True) == (None, ("body",))
        assert suggestion(*animals(seed), log_target=True, log_features=["body"]) is None


def test_true_steps_and_kinks_in_positive_numbers_ask_for_none():
    for seed in seeds(12):
        X, y, _ = one_edge(seed, 300, 4 * (seed % 2), 2 * (1 - seed % 2), d=2)
        assert suggestion(X + 0.1, y - y.min() + 1) is None
