import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from calr_core.solvers.proposers.anneal import slopes_in_logits
from tests.solvers.test_kernels import SIGNS


@given(st.integers(0, 10**6))
def test_the_gradient_is_that_of_finite_differences(seed):
    rng = np.random.default_rng(seed)
    logits, likelihood = rng.normal(size=(3, 40)), rng.uniform(0.1, 1, (4, 40))

    def log_mixture(logits):
        areas = np.where(SIGNS[..., None] == 0, 1, expit(-SIGNS[..., None] * logits)).prod(axis=1)
        return np.log((np.vstack([1 - areas.sum(axis=0), areas]) * likelihood).sum(axis=0))

    expected = [(log_mixture(logits + 1e-6 * step[:, None]) - log_mixture(logits)) / 1e-6 for step in np.eye(3)]
    assert slopes_in_logits(expit(logits), SIGNS, likelihood) == pytest.approx(np.array(expected), abs=1e-4)
