import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.families import drawn
from benchmarks.predictions import growing_noise
from calr_core import CALF, CALRegressor, CALRError
from calr_core.cli import main
from tests.chance import mean_at_least, seeds


def held(ends, y):
    return np.mean((ends[:, 0] <= y) & (y <= ends[:, 1]))


def test_in_even_normal_noise_they_are_near_those_of_statsmodels():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 2))
    y = X @ [1, 2] + rng.normal(size=3000)
    new = np.array([[0, 0], [2, -1], [200, 0]])
    theirs = sm.OLS(y, sm.add_constant(X)).fit().get_prediction(sm.add_constant(new, has_constant="add"))
    widths = np.diff(CALRegressor(0).fit(X, y).predict_interval(new)) / np.diff(theirs.conf_int(obs=True))
    assert widths.ravel() == pytest.approx(1, abs=0.05)


def test_a_chances_interval_is_that_of_statsmodels():
    X, y, family = drawn("yes/no", 0)
    theirs = sm.GLM(y, sm.add_constant(X), sm.families.Binomial()).fit().get_prediction().conf_int()
    assert CALRegressor(0, family=family).fit(X, y).predict_interval(X) == pytest.approx(theirs, abs=1e-4)


def test_they_follow_uneven_noise():
    shares = []
    for seed in seeds(10):
        new, y = growing_noise(seed, 2000)
        is_noisy = (new["x"] > 0.8).to_numpy()
        shares.append(held(CALRegressor().fit(*growing_noise(seed, 400)).predict_interval(new)[is_noisy], y[is_noisy]))
    assert mean_at_least(shares, 0.9)


def test_they_lean_as_the_noise_does_and_a_logged_targets_are_in_its_units():
    rng = np.random.default_rng(0)
    X = rng.random((4000, 1))
    y = X[:, 0] + rng.exponential(size=4000)
    ends = CALRegressor(0).fit(X, y).predict_interval([[0.5]], 0.9)[0]
    assert ends == pytest.approx(0.5 - np.log([0.95, 0.05]), abs=0.15)
    logged = CALRegressor(0, log_target=True).fit(X, np.exp(y)).predict_interval([[0.5]], 0.9)[0]
    assert logged == pytest.approx(np.exp(ends), rel=1e-4)


def test_beside_a_jump_they_reach_across_it():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 10, (200, 1))
    reg = CALRegressor().fit(X, 10 * (X[:, 0] > 5) + rng.normal(size=200))
    edge = abs(reg.model_.areas[0].region.b[0])
    near, far = reg.predict_interval([[edge - 0.005], [2]])
    assert near[1] > 10 and far[1] < 3.5


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 999), rows=st.integers(6, 150), noise=st.sampled_from([0, 1e-6, 1]), level=st.floats(0.5, 0.99)
)
def test_a_saved_model_gives_the_same_and_a_higher_level_holds_a_lower(seed, rows, noise, level):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 2))
    reg = CALRegressor().fit(X, 5 * (X[:, 0] > 0) + X[:, 1] + noise * rng.normal(size=rows))
    ends = reg.predict_interval(3 * X, level)
    assert np.array_equal(CALF.from_json(reg.model_.to_json()).predict_interval(3 * X, level), ends)
    wider = reg.predict_interval(3 * X, 0.999)
    assert (wider[:, 0] <= ends[:, 0]).all() and (ends[:, 0] <= ends[:, 1]).all() and (ends[:, 1] <= wider[:, 1]).all()


def test_the_command_gives_the_same_and_the_file_does_not_grow_with_the_rows(tmp_path, capsys):
    X, y = growing_noise(0, 3000)
    reg = CALRegressor().fit(X, y)
    (tmp_path / "m.json").write_text(reg.model_.to_json())
    X[:5].to_csv(tmp_path / "new.csv", index=False)
    main(
        [
            "predict",
            str(tmp_path / "m.json"),
            str(tmp_path / "new.csv"),
            "--out",
            str(tmp_path / "o.csv"),
            "--interval",
            "0.8",
        ]
    )
    assert pd.read_csv(tmp_path / "o.csv")[["low", "high"]].to_numpy() == pytest.approx(
        reg.predict_interval(X[:5], 0.8)
    )
    assert len(reg.model_.to_json()) < 3000


def test_an_older_file_says_that_it_has_none_and_a_damaged_one_is_refused():
    with pytest.raises(CALRError, match="has no intervals"):
        CALF.from_json((Path(__file__).parents[1] / "samples" / "model-v2.json").read_text()).predict_interval(
            [[1, 0, 1]]
        )
    reg = CALRegressor().fit(*growing_noise(0, 100))
    with pytest.raises(CALRError, match="above 0 and below 1"):
        reg.predict_interval(growing_noise(0, 3)[0], 95)
    document = json.loads(reg.model_.to_json())
    document["intervals"]["columns"][0] = 7
    with pytest.raises(CALRError, match="damaged"):
        CALF.from_json(json.dumps(document))
