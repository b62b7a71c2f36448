import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks.coverage import scaled_errors
from calr_core import CALRegressor, prepare_table
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.coefficients import plane_tables
from calr_core.analysis.intervals.honest import honest_tables
from calr_core.analysis.verdict.assess import fitted_to
from demo_data.shapes import sample
from tests.chance import FALSE_ALARM, mean_at_least, seeds


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


def test_tables_and_intervals_are_statsmodels():
    design = prepare_table(sample("paper").table)
    paper = Fitted.of(CALRegressor(shared_features=[]).fit(design.X, design.y), design)
    rows = paper.labels == 2
    reference, table = sm.OLS(paper.y[rows], sm.add_constant(paper.X[rows])).fit(), plane_tables(paper)[2]
    np.testing.assert_allclose(
        table.terms, np.c_[reference.params, reference.bse, reference.conf_int(), reference.pvalues], atol=1e-12
    )
    assert table.f_statistic == pytest.approx(reference.fvalue)


def test_honest_intervals_cover_a_planted_truth():
    """One fit's intervals miss together, so the error comes from the spread between fits."""
    fits = [scaled_errors(2, 2, 700, 0.1, seed) for seed in seeds(60)]
    assert mean_at_least([len(fit) for fit in fits], 7.5)
    assert mean_at_least([((fit <= 1) - 0.95).sum() for fit in fits], 0)
    # Misses are too rare to show that intervals are too wide. But the truth should be past this half of the time.
    median = stats.norm.ppf(0.75) / stats.norm.ppf(0.975)
    assert mean_at_least([((fit > median) - 0.5).sum() for fit in fits], 0)


def test_honest_intervals_survive_a_level_with_one_row():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = np.column_stack([rng.uniform(0, 10, 60), np.arange(60) == 0])
        y = 2 * X[:, 0] + rng.normal(size=60)
        reg = CALRegressor(0).fit(X, y)
        terms = honest_tables(fitted_to(reg, X, y, None), seed).tables[0].terms
        assert list(terms.index) == ["Intercept", "x1"]
        assert 1 < terms.loc["x1", "low"] < terms.loc["x1", "high"] < 3


def test_an_area_that_the_search_missed_does_not_bend_the_honest_default():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 10, (3000, 2))
    missed = (X[:, 0] < 2) & (X[:, 1] < 2)
    y = X[:, 0] + 30 * (X[:, 0] > 7) + 3 * missed + rng.normal(0, 0.3, len(X))
    reg = CALRegressor(1).fit(X, y)
    honest = honest_tables(fitted_to(reg, X, y, None), 0)
    terms = honest.tables[int(honest.model.apply(np.array([[5.0, 5.0]]))[0])].terms
    assert (np.abs(terms["coefficient"] - [0, 1, 0]) < stats.norm.isf(FALSE_ALARM) * terms["error"]).all()
