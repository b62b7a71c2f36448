"""Each sentence against the truth that was planted."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor, assess
from calr_core.analysis.changes.account import Account
from calr_core.analysis.verdict.assess import fitted_to


@pytest.fixture(scope="module")
def X():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.integers(20, 70, 600), "dose": rng.uniform(0, 4, 600)})
    return rows.assign(smokes=rng.integers(0, 2, 600), site=rng.choice(list("abcd"), 600))


def said(X, y, noise=0.01, **settings):
    y = pd.Series(y + np.random.default_rng(1).normal(0, noise, len(y)), name="cost")
    account = Account(fitted_to(CALRegressor(**settings), X, y, None))
    return [account.headline, *(statement.hedged for statement in account.further)]


def test_a_step_is_told_with_its_size(X):
    assert said(X, X.age + 2500 * X.smokes * (X.age > 49)) == [
        "Where smokes is 1, cost jumps by 2,500 as age reaches 50."
    ]


def test_a_bend_is_told_by_its_two_slopes(X):
    assert said(X, X.dose + 3 * (X.dose - 3).clip(lower=0)) == [
        "cost rises by 1 for each unit of dose up to about 3, and then by 4."
    ]


def test_two_separate_bends_are_two_sentences_and_the_greater_leads(X):
    first, second = said(X, 0.2 * (X.age - 40).abs() - 6 * (X.dose - 2).abs(), noise=0.3)
    assert re.fullmatch(r"cost rises by (5\.9|6) for each unit of dose up to about 2, and then falls by .*", first)
    assert second.startswith("cost falls by 0.2 for each unit of age up to") and "dose" not in second


def test_a_box_is_one_sentence(X):
    (sentence,) = said(X, 5.0 * X.age.between(30, 44) * (X.dose > 2))
    assert re.fullmatch(
        r"Where age is from 30 to 44 and dose is above (about )?2, cost is 5 higher than just outside\.", sentence
    )


def test_pieces_along_one_column_are_told_in_order(X):
    assert said(X[["age"]], 5.0 * (X.age < 35) + 30 * (X.age > 60)) == [
        "cost drops by 5 as age reaches 35, and jumps by 30 at 61."
    ]


def test_the_levels_that_differ_are_named(X):
    assert said(X, X.dose * np.where(X.site.isin(["b", "d"]), 3, 1)) in (
        ["Where site is b or d, cost rises by 3 for each unit of dose, against 1 elsewhere."],
        ["Where site is a or c, cost rises by 1 for each unit of dose, against 3 elsewhere."],
    )


def test_a_step_between_levels_is_a_difference_that_differs(X):
    (sentence,) = said(X, X.smokes * np.where(X.site == "c", 7.0, 2.0))
    assert re.fullmatch(
        r"Where site is c, cost is 7 (higher when smokes is 1|lower when smokes is 0), against 2 elsewhere\.", sentence
    )


def test_between_a_few_values_the_difference_is_that_of_their_means():
    dose = np.tile([0.0, 1, 2, 4, 8], 40)
    assert said(pd.DataFrame({"dose": dose}), 0.1 * dose + 10 * (dose > 3)) == [
        "cost rises by 10 as dose goes from 2 to 4."
    ]


def test_a_year_is_when_and_a_waiting_time_is_not():
    years = np.arange(1900, 2000)
    assert said(pd.DataFrame({"year": years}), -4.0 * (years >= 1957)) == ["cost drops by 4 in 1957."]
    X = pd.DataFrame(np.random.default_rng(0).uniform(0, 10, (400, 2)), columns=["lead_time", "z"])
    (sentence,) = said(X, X.z * (X.lead_time < 3))
    assert re.match(r"Where lead_time is (below|above) ", sentence)


def test_a_slope_says_which_columns_move_with_it(X):
    twins = X.assign(volume=2 * X.dose + np.random.default_rng(2).normal(0, 0.05, 600))
    (sentence,) = said(twins, (X.dose - 3).abs() + twins.volume / 4, noise=0.1, edge_features=["dose"])
    assert sentence.startswith("cost falls by 0.5 for each unit of dose")
    assert sentence.endswith("(volume moves with dose).")


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    jump=st.sampled_from([-6, 0, 4]),
    below=st.sampled_from([-2, 0.5, 1.5]),
    turn=st.sampled_from([-3, 0, 2.5]),
    origin=st.sampled_from([0, 1900]),
)
def test_each_figure_agrees_with_the_planted_lines(seed, jump, below, turn, origin):
    assume(jump or turn)
    u = np.random.default_rng(seed).uniform(-4, 6, 500)
    sentence = said(pd.DataFrame({"u": u + origin}), below * u + (u > 0) * (jump + turn * u), 0.2, n_areas=1)[0]
    steps = []
    slopes = []
    sign = 1
    for verb, size in re.findall(r"(jumps|drops|rises|falls|then)(?: there)? by ([\d.]*\d)", sentence):
        sign = sign if verb == "then" else 1 if verb in ("jumps", "rises") else -1
        (steps if verb in ("jumps", "drops") else slopes).append(sign * float(size))
    place = float(re.search(r"(?:passes|up to|at) (?:about )?(-?[\d,.]*\d)", sentence)[1].replace(",", ""))
    assert place == pytest.approx(origin, abs=0.15), sentence
    assert steps or len(slopes) == 2, sentence
    assert steps in ([], pytest.approx([jump], abs=0.3)), sentence
    assert slopes in ([], pytest.approx([below], abs=0.12), pytest.approx([below, below + turn], abs=0.12)), sentence


def test_the_chances_at_an_edge_are_those_of_the_rows_beside_it():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"age": rng.integers(20, 70, 4000)})
    y = pd.Series(np.where(rng.random(4000) < np.where(X.age > 55, 0.6, 0.2), "ill", "not ill"), name="state")
    sentence = Account(fitted_to(CALRegressor(family="binomial"), X, y, None)).headline
    assert re.fullmatch(r"The chance of state = ill jumps from \d+% to \d+% as age reaches (about )?56\.", sentence)
    assert list(map(int, re.findall(r"(\d+)%", sentence))) == pytest.approx([20, 60], abs=5)


def test_a_rates_slopes_are_in_percent():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"depth": rng.uniform(0, 10, 3000)})
    y = pd.Series(rng.poisson(1000 * 1.2 ** X.depth.clip(upper=5) * 0.9 ** (X.depth - 5).clip(lower=0)), name="fish")
    sentence = Account(fitted_to(CALRegressor(family="poisson"), X, y, None)).headline
    assert re.fullmatch(
        r"The rate of fish rises by 20% for each unit of depth up to .*, and then falls by 10% for each unit\.",
        sentence,
    )


def test_an_edge_has_only_the_digits_that_its_interval_supports():
    x = np.random.default_rng(0).uniform(0, 1000, 300)
    places = [
        re.search(r"up to (?:about )?([\d.]*\d)", said(pd.DataFrame({"x": x}), np.abs(x - 437.21), noise)[0])[1]
        for noise in (60, 0.01)
    ]
    assert float(places[0]) % 10 == 0 and abs(float(places[0]) - 437) < 30
    assert places[1].startswith("437.2")


def test_units_come_from_the_header_or_from_the_user(X):
    table = pd.DataFrame({"Temp (°C)": 10 * X.dose})
    y = pd.Series(2 * (table["Temp (°C)"] - 21).abs() + np.random.default_rng(0).normal(0, 0.5, 600), name="demand")
    assert re.fullmatch(
        r"demand falls by 2 GW for each °C of Temp up to (about )?21 °C, and then rises by 2 GW for each °C\.",
        assess(CALRegressor(), table, y, units={"demand": "GW"}).headline,
    )


def test_with_no_area_the_predictors_that_matter_are_named(X):
    assert said(X, 0.5 * X.age - 4 * X.smokes, tau=1e-6) == [
        "No step or bend was found; other things equal, "
        "cost rises by 0.5 for each unit of age, and is 4 lower when smokes is 1."
    ]
    assert said(X[["dose"]], 0 * X.dose, tau=1e-6) == [
        "No step or bend was found; no predictor clearly matters for cost."
    ]


def test_a_step_is_told_beside_a_trend_that_moves_the_target_more(X):
    assert said(X, X.age - 6 * (X.age > 44)) == ["cost rises by 1 for each unit of age, but drops by 6 at 45."]


def test_a_boxs_step_is_that_of_its_average_row(X):
    inside = X.age.between(30, 59) & (X.dose > 2)
    added = inside * (20 - 0.5 * (X.age - 30))
    (sentence,) = said(X, added)
    assert float(re.search(r"averages ([\d.]+) higher", sentence)[1]) == pytest.approx(added[inside].mean(), abs=0.5)


def test_steps_in_a_row_are_not_told_as_a_slope(X):
    stairs = (X.site == "c") * (5.0 * (X.dose > 1.3) + 5 * (X.dose > 2.7))
    assert all("for each" not in sentence for sentence in said(X, stairs, noise=1))
