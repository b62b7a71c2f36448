import numpy as np
import pytest
import statsmodels.api as sm

from calr_core.regression.dispersion import Dispersion
from calr_core.regression.estimates import Estimates
from calr_core.regression.fit import Regression


@pytest.mark.parametrize(("spread", "covariance"), [(0, "nonrobust"), (1, "HC3")])
def test_the_table_is_statsmodels_and_turns_robust_under_uneven_noise(spread, covariance):
    rng = np.random.default_rng(0)
    design = sm.add_constant(rng.normal(size=(200, 2)))
    y = design @ [1, 0.2, 0] + rng.normal(size=200) * np.exp(spread * design[:, 1])
    estimates, reference = Estimates(Regression(design, y)), sm.OLS(y, design).fit(cov_type=covariance, use_t=True)
    expected = np.c_[reference.params, reference.bse, reference.conf_int(), reference.pvalues]
    np.testing.assert_allclose(estimates.table(np.eye(3)), expected)
    assert estimates.f_test(np.eye(3)[1:], reference.params[1:]) == pytest.approx(
        (reference.fvalue, reference.f_pvalue)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"always_robust": True},
        {"dispersion": Dispersion(2.0, is_known=False)},
        {"clusters": np.arange(80) // 4},
        {"order": np.arange(80)},
    ],
)
def test_one_terms_error_is_the_same_alone_as_among_all(options):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(80), rng.normal(size=(80, 3))])
    estimates = Estimates(Regression(design, rng.normal(size=80).cumsum()), **options)
    assert [estimates.error_of(term) for term in range(4)] == pytest.approx(estimates.errors(np.eye(4)))
