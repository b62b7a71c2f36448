"""Ordinary data that could mislead a search. Each table is synthetic, with a known edge or with none."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.planted import land, panel
from calr_core import CALRegressor, CALRError, assess, prepare_table
from tests.chance import at_least, at_most, seeds


def edges(X, y, **settings):
    areas = CALRegressor(**settings).fit(X, y).model_.areas
    return sorted({b / a[0] for area in areas for a, b in zip(area.region.A, area.region.b, strict=True) if a[0]})


def generators(count):
    return (np.random.default_rng([seed, 61]) for seed in seeds(count))


def test_filled_gaps_draw_no_edge_to_the_median():
    found = []
    for rng in generators(20):
        dose = rng.uniform(0, 100, 500)
        table = pd.DataFrame({"dose": np.where(rng.random(500) < 0.3, np.nan, dose)})
        design = prepare_table(table.assign(y=8 * (dose > 80) + rng.normal(size=500)), fill=True)
        found.append(edges(design.X, design.y) == pytest.approx([80], abs=2))
    assert at_least(found, 0.93)


def test_a_noisy_start_hides_no_later_step():
    day = np.arange(240.0)
    noise = np.where(day < 70, 10, 0.5)
    found = [edges(day[:, None], 2 * (day > 170) + noise * rng.normal(size=240)) for rng in generators(12)]
    assert at_least([any(abs(edge - 170.5) < 4 for edge in each) for each in found], 0.97)


def test_spikes_move_no_kink():
    found = []
    for rng in generators(20):
        x = rng.uniform(0, 10, 300)
        y = np.abs(x - 3) + rng.normal(0, 0.2, 300) - 9 * (rng.random(300) < 0.05)
        found.append(edges(x[:, None], y) == pytest.approx([3], abs=0.2))
    assert at_least(found, 0.94)


@pytest.mark.parametrize(("window", "rate"), [(5, 0.95), (12, 0.82)])
def test_a_moving_average_shows_a_step_and_invents_none(window, rate):
    def found(rng, step):
        daily = step * (np.arange(400) >= 250) + rng.normal(size=400)
        return edges(np.arange(window - 1, 400.0)[:, None], np.convolve(daily, np.ones(window) / window, "valid"))

    assert at_least([any(248 < edge < 252 + window for edge in found(rng, 3)) for rng in generators(40)], rate)
    assert at_most([bool(found(rng, 0)) for rng in generators(60)], 0.08)


def test_a_running_total_has_no_edge():
    day = np.arange(150.0)[:, None]
    assert at_most([bool(edges(day, rng.normal(2, 1, 150).cumsum())) for rng in generators(100)], 0.06)
    # One large amount among skewed ones can pass for a step, as the manual says.
    assert at_most([bool(edges(day, rng.gamma(2, size=150).cumsum())) for rng in generators(100)], 0.25)


def test_a_panels_shared_shocks_make_few_areas():
    tables = (panel(seed) for seed in seeds(30))
    fits = (CALRegressor().fit(X, y, groups=country, time=X[:, -1]) for X, y, country in tables)
    assert at_most([bool(reg.model_.areas) for reg in fits], 0.15)


def test_a_border_on_land_gathers_few_patches():
    assert at_least([len(CALRegressor().fit(*land(seed, 14)).model_.areas) == 1 for seed in seeds(24)], 0.9)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_column_that_restates_a_known_edge_leaves_its_jump(family):
    rng = np.random.default_rng(0)
    age = rng.uniform(50, 80, 400)
    X = pd.DataFrame({"age": age, "insured": np.where(age >= 65, "yes", "no")})
    heights = 1 + 0.02 * age + 1.0 * (age >= 65)
    y = rng.normal(heights, 0.2) if family == "gaussian" else rng.poisson(np.exp(heights))
    jumps = assess(CALRegressor(known_edges={"age": [65]}, family=family), X, y).edges["jump"]
    assert jumps.tolist() == pytest.approx([1], abs=0.25)


def test_the_two_sides_of_a_known_edge_have_one_jump():
    week = np.arange(120.0)
    y = 4 * (week >= 30) - 6 * (week >= 60) + np.random.default_rng(0).normal(size=120)
    table = assess(CALRegressor(known_edges={"week": [30, 60, 90]}), pd.DataFrame({"week": week}), y).edges
    assert table["value"].duplicated().any() and table.groupby("value")["jump"].nunique().max() == 1


def test_no_jumps_keeps_the_fewest_rows():
    for rng in generators(8):
        x = rng.random((150, 1))
        y = 5 * (x[:, 0] > 0.4) + rng.normal(0, 0.5, 150)
        assert np.bincount(CALRegressor(continuous=True, min_rows=25).fit(x, y).apply(x)).min() >= 25


def test_too_many_predictors_are_refused():
    with pytest.raises(CALRError, match="the limit is 200"):
        CALRegressor().fit(np.eye(40, 300), np.arange(40.0))
