import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from calr_core import CALRError
from calr_core.analysis.experiments import simulated_draws
from calr_core.paper import draws_bound, expected_draws, from_pldc, interpolate, meets_bound
from calr_core.solvers.paper.separable.draws import draw_samples
from calr_core.solvers.paper.separable.trial_planes import TrialRows
from demo_data.shapes import PAPER, area, planted
from tests.chance import FALSE_ALARM, FIRST_SEED


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 25), st.booleans())
def test_theorem_1_interpolates_any_consistent_table(seed, d, n, on_lattice):
    rng = np.random.default_rng(seed)
    X = (
        np.unique(rng.integers(0, 3, (n, d)), axis=0)
        if on_lattice
        else rng.normal(size=(n, d)) * 10.0 ** rng.integers(-3, 8, d)
    )
    y, repeated = rng.normal(size=len(X)), rng.integers(len(X), size=len(X) + 3)
    model = interpolate(X[repeated], y[repeated])
    model.check()
    np.testing.assert_allclose(model.predict(X[repeated]), y[repeated], atol=1e-9)


def test_rows_one_float_apart_are_told_apart():
    X = [[1.0], [np.nextafter(1.0, 2)]]
    assert interpolate(X, [3, 7]).predict(X).tolist() == [3, 7]


def test_inconsistent_rows_are_named():
    with pytest.raises(CALRError, match="Rows 1 and 3 have the same predictors"):
        interpolate([[1], [2], [1]], [0, 0, 5])


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 4), st.integers(1, 3))
def test_theorem_1_turns_a_pldc_function_into_an_equal_calf(seed, d, first, second):
    rng = np.random.default_rng(seed)
    # Small whole numbers give parallel and repeated pieces, and points on edges.
    a, c, b, e = (rng.integers(-2, 3, shape) for shape in ((first, d), first, (second, d), second))
    model, X = from_pldc(a, c, b, e), np.vstack([rng.normal(0, 4, (200, d)), rng.integers(-3, 4, (200, d))])
    model.check()
    np.testing.assert_allclose(model.predict(X), (X @ a.T + c).max(axis=1) - (X @ b.T + e).max(axis=1), atol=1e-9)


def test_definition_5_is_strict_and_counts_areas():
    X, y = [[1, 2], [1, 9]], [4, 1]
    assert [meets_bound(PAPER, X, y, bound) for bound in (0.5, 1, 1.01)] == [False, False, True]
    assert not meets_bound(PAPER, X, y, 2, max_areas=1)
    with pytest.raises(CALRError, match="overlap"):
        meets_bound(planted([0, 0], area([0, 0], (1, 1)), area([0, 0], (1, 2))), [[0]], [0], 1)


@pytest.mark.parametrize(("sizes", "d"), [([10, 20], 1), ([30, 12, 8], 2), ([15, 15], 3)])
def test_lemma_3_agrees_with_the_solvers_uniform_draws(sizes, d):
    rng, groups = np.random.default_rng(FIRST_SEED), np.repeat(np.arange(len(sizes)), sizes)
    drawn = groups[draw_samples(TrialRows(np.zeros((len(groups), d)), groups), 30_000, "uniform", rng)]
    useful, chance = int(np.sum(np.ptp(drawn, axis=1) == 0)), 1 / expected_draws(sizes, d)
    assert stats.binomtest(useful, 30_000, chance).pvalue > FALSE_ALARM
    assert stats.binomtest(simulated_draws(sizes, d, 50_000, rng)[1], 50_000, chance).pvalue > FALSE_ALARM


@given(st.lists(st.integers(7, 500), min_size=1, max_size=6), st.integers(1, 6))
def test_lemma_3s_bound_holds(sizes, d):
    assert 1 <= expected_draws(sizes, d) <= draws_bound(sum(sizes), len(sizes), d)
