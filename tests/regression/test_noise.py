import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from benchmarks.planted import drifting
from calr_core.regression.fit import Regression
from calr_core.regression.noise import DriftingNoise, GroupNoise


@pytest.mark.parametrize("seed", range(3))
def test_groups_give_statsmodels_mixed_model(seed):
    rng = np.random.default_rng(seed)
    groups, design = rng.integers(0, 15, 150), sm.add_constant(rng.normal(size=(150, 2)))
    y = design @ [1, 2, 0] + 2 * rng.normal(size=15)[groups] + rng.normal(size=150)
    noise, reference = GroupNoise.estimated(design, y, np.ones(150), groups), sm.MixedLM(y, design, groups).fit()
    fit = Regression(design, y, noise)
    assert noise.ratio == pytest.approx(reference.cov_re[0, 0] / reference.scale, rel=0.02)
    assert fit.coefficients == pytest.approx(reference.fe_params, abs=1e-3)
    levels = [reference.random_effects[group].iloc[0] for group in groups]
    assert noise.levels(y - design @ fit.coefficients) == pytest.approx(levels, abs=0.01)


@given(st.integers(0, 10**6))
def test_whitening_undoes_the_noises_covariance(seed):
    rng, identity = np.random.default_rng(seed), np.eye(12)
    weights, groups, order = rng.uniform(0.5, 2, 12), rng.permutation(12) % 4, rng.permutation(12)
    in_time = toeplitz(0.7 ** np.arange(12))[order.argsort()][:, order.argsort()] / (1 - 0.7**2)
    for noise, covariance in (
        (GroupNoise(weights, groups, 3.0), np.diag(1 / weights) + 3 * (groups[:, None] == groups)),
        (DriftingNoise(weights, order, 0.7), in_time / np.sqrt(np.outer(weights, weights))),
    ):
        whitening = noise.whitened(identity)
        assert whitening @ covariance @ whitening.T == pytest.approx(identity, abs=1e-9)
        assert noise.pulled_back(identity) == pytest.approx(whitening.T)
        assert noise.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1] + np.log(weights).sum())


def test_a_planted_drift_is_estimated():
    X, y = drifting(0, 3000, 0.8)
    noise = DriftingNoise.estimated(sm.add_constant(X / 3000), y, np.ones(3000), np.arange(3000))
    assert noise.correlation == pytest.approx(0.8, abs=0.04)
