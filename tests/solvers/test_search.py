import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

from benchmarks.planted import boxes, polytopes, skewed
from calr_core import CALRegressor, CALRError
from demo_data.shapes import FAINT, ISLANDS, planted, polygon, ramp, sample, sample_of
from tests.chance import at_least, at_most, mean_at_least, seeds
from tests.oracles import assert_model_rules, assert_sound_areas


def rows_of(toy):
    rows = toy.table.to_numpy()
    return rows[:, :2], rows[:, 2]


def widths(model):
    return np.concatenate([np.count_nonzero(area.region.A, axis=1) for area in model.areas])


def is_found(case, areas, floor):
    reg = CALRegressor().fit(case.X, case.y)
    # A planted plane may happen to lie within δ of the default's. The fit must then say that it left an area out.
    count, left_out = len(reg.model_.areas), any("too small to mention" in note for note in reg.notes_)
    return (count == areas or (left_out and count == areas - 1)) and case.recovery(reg.model_) >= floor


@pytest.mark.parametrize(
    ("d", "areas", "n", "floor"), [(1, 2, 500, 0.975), (2, 3, 2000, 0.975), (3, 2, 3000, 0.975), (10, 2, 5000, 0.95)]
)
def test_planted_areas_are_found(d, areas, n, floor):
    cases = [polytopes(d, areas, n, seed, unbounded) for seed in seeds(2) for unbounded in (False, True)]
    assert at_least([is_found(case, areas, floor) for case in cases], 0.99)


def test_boxes_under_heavy_noise_get_one_predictor_for_each_facet():
    cases = [boxes(seed) for seed in seeds(6)]
    models = [CALRegressor().fit(case.X, case.y).model_ for case in cases]
    assert np.median([case.mse(model) for case, model in zip(cases, models, strict=True)]) <= 14.5
    assert all(np.mean(widths(model) == 1) > 0.9 for model in models)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_few_noisy_rows_give_the_edges_where_three_planes_cross(sign):
    recoveries = []
    for seed in seeds(12):
        rng = np.random.default_rng(seed)
        X, slopes = rng.normal(size=(5300, 6)), np.linalg.qr(rng.normal(size=(6, 3)))[0]
        truth = sign * (X @ slopes).max(axis=1)
        model = CALRegressor().fit(X[:300], truth[:300] + rng.normal(0, 0.2, 300)).model_
        recoveries.append(np.mean(np.abs(model.predict(X[300:]) - truth[300:]) < 0.2))
    assert mean_at_least(recoveries, 0.97)
    assert at_least(np.array(recoveries) > 0.965, 0.97)


def test_small_skewed_tables_do_not_fall_behind_one_plane():
    gaps = [
        CALRegressor(max_areas=7).fit(X, y).score(*fresh) - LinearRegression().fit(X, y).score(*fresh)
        for X, y, *fresh in map(skewed, seeds(10))
    ]
    assert at_most(np.array(gaps) < -0.01, 0.02)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(8, 150), st.sampled_from(["auto", 1, 3]))
def test_awkward_columns_and_repeated_rows_keep_the_rules(seed, n, areas):
    rng = np.random.default_rng(seed)
    a, flag, count = rng.lognormal(size=n), rng.integers(0, 2, n), rng.integers(0, 5, n)
    X = np.column_stack([a, flag, count, np.full(n, 0.1), a, a - 2 * count])[rng.integers(n, size=n)]
    y = np.where((X[:, 1] == 1) & (X[:, 2] > 1), 9 - X[:, 0], X[:, 2]) + rng.normal(0, rng.choice([0, 0.2]), n)
    tests = {} if areas == "auto" else {"tau": 1, "delta": 0}
    assert_sound_areas(CALRegressor(areas, **tests).fit(X, y).model_, X)
    assert_model_rules(CALRegressor(areas, shared_features=[], **tests).fit(X, y).model_, X, y)


def test_one_search_serves_every_m():
    X, y = rows_of(sample("islands", 700))
    warm = CALRegressor(warm_start=True, tau=1, delta=0).fit(X, y)
    for areas in (5, 1, 4, 0, 3):
        said = []
        warm.set_params(n_areas=areas).fit(X, y, progress=lambda _, doing, said=said: said.append(doing))
        assert len(warm.model_.areas) == areas
        assert warm.model_ == CALRegressor(areas, tau=1, delta=0).fit(X, y).model_
        assert "Trying slanted edges" not in said


def test_more_areas_than_pass_gives_fewer_and_says_why():
    fit = CALRegressor(5).fit(*rows_of(sample("paper", 800)))
    assert len(fit.model_.areas) == 2
    assert fit.notes_[0].startswith("Found 2 of the 5 areas asked for: with more, some area")


@pytest.mark.parametrize(
    ("params", "areas"), [({}, 2), ({"tau": 1e-60}, 1), ({"delta": 2}, 1), ({"epsilon": 18}, 1), ({"max_areas": 1}, 1)]
)
def test_each_parameter_can_remove_a_faint_area(params, areas):
    assert len(CALRegressor(**params).fit(*rows_of(sample_of(FAINT, 800, 0.5))).model_.areas) == areas


def test_epsilon_is_three_noise_deviations():
    assert CALRegressor().fit(*rows_of(sample("islands", 1000, 0.2))).epsilon_ == pytest.approx(0.6, rel=0.12)


def test_limits_on_facets_and_rows_hold():
    X, y = rows_of(sample("islands", 600))
    assert set(widths(CALRegressor(axis_aligned=True).fit(X, y).model_)) == {1}
    assert max(len(area.region.b) for area in CALRegressor(max_facets=2, max_areas=4).fit(X, y).model_.areas) <= 2
    assert np.bincount(CALRegressor(min_rows=120).fit(X, y).apply(X)).min() >= 120


def test_a_time_limit_returns_the_best_so_far():
    case = boxes(0)
    fit = CALRegressor(time_limit=1e-6).fit(case.X, case.y)
    assert_model_rules(fit.model_, case.X, case.y)
    assert "time limit" in fit.notes_[-1]


def test_a_large_table_is_settled_and_refitted_on_all_rows():
    case = polytopes(3, 2, 60_000, 1)
    model = CALRegressor(shared_features=[]).fit(case.X, case.y).model_
    assert_model_rules(model, case.X, case.y)
    assert case.recovery(model) > 0.997


def test_an_edge_on_one_predictor_lies_midway_between_two_values():
    rng = np.random.default_rng(0)
    X = rng.integers(0, 20, (3000, 2)).astype(float)
    y = np.where(X[:, 0] > 12, 5, 0) + X[:, 1] / 5 + rng.normal(0, 1, 3000)
    (area,) = CALRegressor().fit(X, y).model_.areas
    assert np.abs(area.region.b) == pytest.approx([12.5])


def test_a_wide_table_keeps_the_columns_that_matter():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (3000, 60))
    truth = X @ rng.normal(0, 0.5, 60) + 4 * ((np.abs(X[:, 41]) < 0.5) & (X[:, 57] > 0))
    fit = CALRegressor().fit(X[:2000], truth[:2000] + rng.normal(0, 0.2, 2000))
    assert np.mean(np.abs(fit.predict(X[2000:]) - truth[2000:]) < 0.4) > 0.97


def test_a_rough_start_is_improved():
    toy = sample("islands", 800)
    rough = planted(
        [0, 0, 0],
        polygon([0, 0, 0], (2, 2), (5, 2), (5, 4), (2, 4)),
        polygon([0, 0, 0], (8, 2), (11, 2), (10, 5)),
        polygon([0, 0, 0], (4, 8), (8, 8), (8, 10), (4, 10)),
    )
    fit = CALRegressor(3, record_steps=True).fit(*rows_of(toy), start=rough)
    assert [step["move"] for step in fit.steps_[:2]] == ["start", "given"]
    assert toy.recovery(fit.model_) > 0.95
    with pytest.raises(CALRError, match="Only the solver 'search'"):
        CALRegressor(solver="cas").fit(*rows_of(toy), start=ISLANDS)


def test_five_slanted_areas_are_found_where_a_mixture_of_planes_is_misled():
    cases = [polytopes(2, 5, 4000, seed) for seed in seeds(6)]
    models = [CALRegressor().fit(case.X, case.y).model_ for case in cases]
    found = [len(model.areas) == 5 and case.recovery(model) > 0.98 for case, model in zip(cases, models, strict=True)]
    assert at_least(found, 0.995)


def test_a_small_area_with_many_slanted_weights_passes_the_test():
    cases = [polytopes(10, 2, 2000, seed) for seed in seeds(8)]
    assert at_least([case.recovery(CALRegressor().fit(case.X, case.y).model_) > 0.96 for case in cases], 0.995)


def test_a_lone_area_is_not_dropped_for_being_smaller_than_one_that_was_turned_down():
    correlated = np.linalg.cholesky(0.2 * np.eye(10) + 0.8).T
    cases = [polytopes(10, 2, 5000, seed).mapped(lambda X: X @ correlated) for seed in seeds(30)]
    assert at_least([bool(CALRegressor(edges="boxes").fit(case.X, case.y).model_.areas) for case in cases], 0.88)


def test_far_pieces_of_one_line_are_the_default_together():
    cases = [polytopes(1, 2, 500, seed, unbounded) for seed in seeds(25) for unbounded in (False, True)]
    assert at_least([len(CALRegressor().fit(case.X, case.y).model_.areas) == 2 for case in cases], 0.97)


def test_a_slanted_kink_is_one_edge_and_no_stairs():
    tables = [sample_of(ramp(0), 600, 0.2, seed=seed).table.to_numpy() for seed in seeds(8)]
    models = [CALRegressor().fit(rows[:, :2], rows[:, 2]).model_ for rows in tables]
    assert at_least([[np.count_nonzero(area.region.A) for area in model.areas] == [2] for model in models], 0.99)


def test_no_island_is_taken_for_the_default():
    """Growth alone goes astray in a few such tables, and that of seed 7 is one."""
    correlated = np.linalg.cholesky(0.2 * np.eye(2) + 0.8).T
    case = polytopes(2, 5, 4000, 7).mapped(lambda X: X @ correlated)
    assert case.recovery(CALRegressor().fit(case.X, case.y).model_) > 0.97


def test_a_slanted_area_that_no_box_outlines_is_found():
    """Among ten correlated predictors, turning a box's edges may gain nothing. Seed 5 gives such a table."""
    correlated = np.linalg.cholesky(0.2 * np.eye(10) + 0.8).T
    case = polytopes(10, 2, 5000, 5).mapped(lambda X: X @ correlated)
    assert case.recovery(CALRegressor().fit(case.X, case.y).model_) > 0.95
