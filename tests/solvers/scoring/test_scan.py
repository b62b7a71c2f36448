"""Sets of levels, groups, and short stretches."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from calr_core import CALF, CALRegressor, CALRError, assess
from tests.chance import at_least, seeds
from tests.oracles import edges_on


def sites(seed, names, rising, n=500):
    """Synthetic: the target rises with x at some sites only."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.uniform(-5, 5, n), "site": rng.choice(list(names), n)})
    return X, X.x * X.site.isin(list(rising)) + rng.normal(size=n)


def subjects(seed, spread):
    """Synthetic: sixteen subjects at levels of their own, who all begin to rise on day 5."""
    rng, who, day = np.random.default_rng(seed), np.arange(16).repeat(12), np.tile(np.arange(12.0), 16)
    y = spread * rng.normal(size=16)[who] + 1.5 * (day - 5).clip(min=0) + rng.normal(size=len(day))
    return pd.DataFrame({"day": day}), y, who


@pytest.mark.parametrize("edges", ["auto", "boxes"])
def test_a_set_of_levels_is_one_condition(edges):
    X, y = sites(0, "abcdefgh", "acf")
    reg = CALRegressor(edges=edges).fit(X, y)
    assert "Area 1: site is a, c or f\n" in reg.summary() and len(reg.model_.areas) == 1
    assert CALF.from_json(reg.model_.to_json()).apply(X).tolist() == X.site.isin(list("acf")).tolist()
    widths = np.count_nonzero(reg.model_.areas[0].region.A, axis=1)
    assert widths.tolist() == ([3] if edges == "auto" else [1] * 5)


def test_sites_of_two_kinds_make_no_edge_on_x():
    names = "abcdefghijklmnop"
    fits = [CALRegressor().fit(*sites(seed, names, names[::2])) for seed in seeds(20)]
    assert at_least([len(reg.model_.areas) == 1 and not edges_on(reg) for reg in fits], 0.95)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("spread", [1, 1000])
def test_a_kink_is_found_however_much_the_subjects_differ(spread, continuous):
    tables = (subjects(seed, spread) for seed in seeds(12))
    fits = [CALRegressor(continuous=continuous).fit(X, y, groups=who) for X, y, who in tables]
    assert at_least([edges_on(reg) == pytest.approx([5], abs=0.7) for reg in fits], 0.97)


def test_with_groups_the_model_is_an_average_groups_and_errors_are_within_them():
    X, y, who = (part[20:] for part in subjects(0, 30))
    reg = CALRegressor(continuous=True, known_edges={"day": [5]}, n_areas=1).fit(X, y, groups=who)
    design = np.c_[np.ones(len(y)), X.day, (X.day - 5).clip(lower=0)]
    assert reg.predict(X) == pytest.approx(design @ sm.MixedLM(y, design, who).fit().fe_params, abs=0.01)
    found = assess(CALRegressor(), X.assign(who=who), y, groups="who")
    assert found.grade == "real"
    assert found.errors.rmse.xs("CALR", level="model").tolist() == pytest.approx([1, 1], abs=0.2)


def test_groups_that_cannot_be_used_are_refused():
    X, y, who = subjects(0, 1)
    for options, groups, cause in (({"solver": "cas"}, who, "cannot honour groups"), ({}, who[1:], "each of the 192")):
        with pytest.raises(CALRError, match=cause):
            CALRegressor(**options).fit(X, y, groups=groups)


@pytest.mark.parametrize(("first", "length"), [(0, 3), (37, 3), (77, 3), (20, 7), (74, 6)])
def test_a_shock_gets_its_own_area_or_is_named_and_makes_no_edge_elsewhere(first, length):
    outcomes, t = [], np.arange(80.0)
    hit = (t >= first) & (t < first + length)
    for seed in seeds(24):
        reg = CALRegressor().fit(t[:, None], t / 8 + 14 * hit + np.random.default_rng(seed).normal(size=80))
        labels = reg.apply(t[:, None])
        is_named = reg.details_.get("wild_rows") == np.flatnonzero(hit).tolist() and not labels.any()
        outcomes.append(is_named or (len(reg.model_.areas) == 1 and np.array_equal(labels == labels[first], hit)))
    assert at_least(outcomes, 0.92)


@pytest.mark.parametrize("continuous", [False, True])
def test_a_knot_near_the_end_of_a_small_table_is_put_where_it_is(continuous):
    x, outcomes = np.arange(12.0), []
    for seed in seeds(20):
        y = 2 * (x - 8.4).clip(min=0) + np.random.default_rng(seed).normal(0, 0.1, 12)
        outcomes.append(
            edges_on(CALRegressor(continuous=continuous).fit(x[:, None], y)) == pytest.approx([8.4], abs=0.3)
        )
    assert at_least(outcomes, 0.95)
