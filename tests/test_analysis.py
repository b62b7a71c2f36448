from dataclasses import replace

import numpy as np
import pytest
import shapely
import statsmodels.api as sm
from scipy import stats

from benchmarks.coverage import covered
from calr_core import CALRegressor
from calr_core.analysis.doubts import doubts_about, range_doubts
from calr_core.analysis.explain import explain
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.inference import honest_tables, plane_table, prediction_interval
from calr_core.analysis.rivals import entry_for, rivals_of
from calr_core.analysis.sizes import errors_by_size
from calr_core.analysis.stability import overlaps
from calr_core.analysis.viewpoint import best_viewpoint, central_row, near_slice, view_text
from calr_core.figures.scene import Scene
from demo_data.make import TABLES, tbi_truth
from demo_data.shapes import PAPER, area, planted
from tests.chance import FALSE_ALARM, seeds


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


@pytest.fixture(scope="module")
def tbi():
    rows = TABLES["tbi_synthetic"]().to_numpy()
    return Fitted.over(tbi_truth(), rows[:, :-1], rows[:, -1])


def test_tables_and_intervals_are_statsmodels(paper):
    rows, point = paper.labels == 2, np.array([2.0, 3.0])
    reference, table = sm.OLS(paper.y[rows], sm.add_constant(paper.X[rows])).fit(), plane_table(paper, 2)
    np.testing.assert_allclose(
        table.terms, np.c_[reference.params, reference.bse, reference.conf_int(), reference.pvalues], atol=1e-12
    )
    assert table.f_statistic == pytest.approx(reference.fvalue)
    assert prediction_interval(paper, point) == pytest.approx(
        reference.get_prediction([1, *point]).conf_int(obs=True)[0]
    )


def test_honest_intervals_cover_a_planted_truth():
    """One fit's intervals miss together, so the error comes from the spread between fits."""
    fits = [covered(2, 2, 700, 0.1, seed) for seed in seeds(60)]
    surplus = np.array([sum(hits) - 0.95 * len(hits) for hits in fits])
    assert sum(map(len, fits)) > 450
    assert abs(stats.ttest_1samp(surplus, 0).statistic) < stats.t.isf(FALSE_ALARM / 2, len(fits) - 1)


def test_an_area_that_repeats_the_default_is_doubted_even_with_no_delta():
    x = np.linspace(0, 3, 300)[:, None]
    y = np.where(x[:, 0] > 2, 9, x[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 300)
    model = planted([0, 1], area([0, 1], (1, 1)), area([9, 0], (-1, -2)))
    doubts = doubts_about(replace(Fitted.over(model, x, y), delta=0.0))
    assert doubts == ["Default and Area 1 could share one plane: chance explains the difference."]


def test_a_refit_with_one_plane_matches_the_default_by_its_share_of_the_rows(paper):
    matches = overlaps(paper, planted([0, 0, 0]))[:, 0]
    assert matches.tolist() == pytest.approx([np.mean(paper.labels == 0), 0, 0])


def test_each_doubt_is_raised_and_a_good_fit_has_none(paper, mixed):
    assert doubts_about(paper) == doubts_about(mixed) == []
    few, close = doubts_about(over(planted([0, 0, 0], area([0.01, 0, 0], (1, 1, 2)))))
    assert "Area 1 has only" in few
    assert "within δ" in close
    assert "Collinear predictors: x1, x2" in doubts_about(replace(paper, X=paper.X[:, :1] * [1, 2]))[-1]
    assert range_doubts(paper, np.array([1.0, 1.0])) == []
    assert "range of the data: x1" in range_doubts(paper, np.array([20.0, 1.0]))[0]


def test_error_against_m_and_the_rivals_use_the_same_folds():
    small = over(PAPER)
    sizes = errors_by_size(small, small.recipe, 3)
    assert [(size.n_areas, size.passes) for size in sizes] == [(0, True), (1, True), (2, True), (3, False)]
    entries = {name: entry_for(model, small, name) for name, model in rivals_of(small).items()}
    assert entries["One plane"].errors.mse == pytest.approx(sizes[0].heldout)
    assert entries["CALR: General search"].errors.mse == pytest.approx(sizes[2].heldout)
    assert entries["Regression tree"].pieces == 3
    assert entries["Gradient boosting (a black box)"].pieces > 1000
    assert "subsets" in entries["CALR: naiveCALR (exact, one area)"].refusal


@pytest.mark.parametrize("point", [(1, 3.5), (9, 7), (5, 7), (7.8, 3), (4.5, 4.6)])
def test_an_explanation_adds_up_and_finds_the_nearest_edge(point):
    fitted, point = over(PAPER), np.array(point, dtype=float)
    why = explain(fitted, point)
    edges = shapely.multilinestrings(
        np.array([[(-99, 4), (4, 4), (55.5, -99)], [(99, 192), (6, 6), (8, 4)], [(8, 4), (20, 10), (99, 49.5)]])
        / fitted.spread
    )
    assert why.baseline + sum(term.share for term in why.terms) == pytest.approx(PAPER.predict([point])[0])
    assert why.edge.distance == pytest.approx(edges.distance(shapely.Point(point / fitted.spread)))


def test_the_opening_slice_shows_the_most_areas_and_no_solid_row_is_misplaced(tbi):
    viewpoint = best_viewpoint(tbi)
    scene = Scene(tbi, viewpoint)
    assert viewpoint.axes == (0, 1)
    assert len(scene.missed) == 1
    assert view_text(tbi, viewpoint).startswith("A slice, held at x3 = ")
    near = near_slice(tbi, viewpoint, tbi.drawn)
    assert 0 < near.mean() < 1
    for number, parts in enumerate(scene.polygons):
        assert shapely.contains_xy(shapely.MultiPolygon(parts), scene.points[near & (scene.labels == number)]).all()
    through = replace(viewpoint, at=tuple(tbi.X[central_row(tbi, scene.missed[0])]))
    assert scene.missed[0] not in Scene(tbi, through).missed


def test_a_sample_for_drawing_keeps_a_small_area():
    large = over(planted([0, 0, 0], area([5, 0, 0], (1, 1, 0.5))), n=100_000)
    assert len(large.drawn) < 3000
    assert (large.labels[large.drawn] == 1).sum() >= 70


def test_honest_intervals_survive_a_level_with_one_row():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = np.column_stack([rng.uniform(0, 10, 60), np.arange(60) == 0])
        y = 2 * X[:, 0] + rng.normal(size=60)
        reg = CALRegressor(0).fit(X, y)
        terms = honest_tables(Fitted.over(reg.model_, X, y), reg, seed).tables[0].terms
        assert list(terms.index) == ["Intercept", "x1"]
        assert 1 < terms.loc["x1", "low"] < terms.loc["x1", "high"] < 3
