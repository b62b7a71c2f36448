import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge
from statsmodels.stats.outliers_influence import OLSInfluence

from calr_core.regression import covariance
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.regression.pruning import paying_terms
from calr_core.regression.ridge import PENALTIES, leave_one_out_errors

SEEDS = st.integers(0, 10**6)


def rows(seed, n=40, d=3):
    rng = np.random.default_rng(seed)
    design = sm.add_constant(rng.normal(size=(n, d)))
    return design, design @ rng.normal(size=d + 1) + rng.normal(size=n), rng.uniform(0.5, 3, n)


@given(SEEDS)
def test_coefficients_and_covariances_are_statsmodels(seed):
    design, y, weights = rows(seed)
    fit, reference, clusters = Regression(design, y, Noise(weights)), sm.WLS(y, design, weights), np.arange(40) % 7
    assert fit.coefficients == pytest.approx(reference.fit().params)
    assert covariance.plain(fit) == pytest.approx(reference.fit().cov_params())
    assert covariance.hc3(fit) == pytest.approx(reference.fit().cov_HC3)
    clustered = reference.fit(cov_type="cluster", cov_kwds={"groups": clusters})
    assert covariance.clustered(fit, clusters) == pytest.approx(clustered.cov_params())


@given(SEEDS)
def test_leverages_and_left_out_residuals_are_statsmodels(seed):
    design, y, _ = rows(seed)
    fit, influence = Regression(design, y), OLSInfluence(sm.OLS(y, design).fit())
    assert fit.leverages == pytest.approx(influence.hat_matrix_diag)
    assert fit.deleted_residuals == pytest.approx(influence.resid_press)


@given(SEEDS)
def test_a_collinear_term_changes_no_prediction(seed):
    design, y, _ = rows(seed)
    fit = Regression(np.c_[design, design[:, 1] - 2 * design[:, 2], np.zeros(40)], y)
    assert fit.rank == 4
    assert fit.residuals == pytest.approx(sm.OLS(y, design).fit().resid)


def test_a_ridges_left_out_error_is_that_of_refitting():
    design, y, _ = rows(0, n=15, d=20)
    errors = leave_one_out_errors(design, y, Noise(np.ones(15)), np.arange(21) > 0)
    for k in (8, 14, 20):
        others = [np.arange(15) != row for row in range(15)]
        misses = [
            y[~own] - Ridge(PENALTIES[k]).fit(design[own, 1:], y[own]).predict(design[~own, 1:]) for own in others
        ]
        assert errors[k] == pytest.approx(np.mean(np.square(misses)))


@given(SEEDS)
def test_fast_elimination_is_that_of_refitting(seed):
    design, y, _ = rows(seed, d=6)
    full, kept = sm.OLS(y, design).fit(), list(range(7))
    while len(kept) > 1:
        part = sm.OLS(y, design[:, kept]).fit()
        statistics = (part.tvalues**2 * part.scale / full.scale)[1:]
        if statistics.min() >= 9:
            break
        del kept[1 + statistics.argmin()]
    assert np.flatnonzero(paying_terms(full.params, full.cov_params(), 9.0 * (np.arange(7) > 0))).tolist() == kept
