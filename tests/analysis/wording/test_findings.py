import re

import numpy as np
import pandas as pd
import pytest
from calr_core.analysis.wording.findings import findings_of
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor, plot
from calr_core.analysis.verdict.assess import fitted_to


@pytest.fixture(scope="module")
def X():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.integers(20, 70, 600), "dose": rng.uniform(0, 4, 600)})
    return rows.assign(smokes=rng.integers(0, 2, 600), site=rng.choice(list("abc"), 600))


def said(X, y, **settings):
    noise = np.random.default_rng(1).normal(0, 0.01, len(y))
    fitted = fitted_to(CALRegressor(**settings), X, (y + noise).rename("cost"), None)
    return [finding.sentence for finding in findings_of(fitted)]


def test_a_step_is_told_with_its_size(X):
    assert said(X, X.age + 2500 * X.smokes * (X.age > 49)) == [
        "Where age ≥ 49.5 and smokes is 1, cost is 2,500 higher than just below age = 49.5."
    ]


def test_a_kink_is_told_by_its_two_slopes(X):
    assert said(X, X.dose + 3 * (X.dose - 3).clip(lower=0)) == [
        "Where dose ≥ 3, cost rises by 4 for each unit of dose, against 1 just below."
    ]


def test_of_many_differences_the_two_largest_are_told(X):
    centred = X[["age", "dose", "smokes"]] - X[["age", "dose", "smokes"]].mean()
    (sentence,) = said(X, (X.site == "c") * (centred @ [1, -8, 3]))
    assert sentence.startswith("Where site is c, cost rises by 1 for each unit of age")
    assert ("falls by 8 for each unit of dose" in sentence, "smokes" in sentence) == (True, False)


def test_the_area_that_explains_most_comes_first(X):
    first, second = said(X, 1.0 * (X.age < 35) * (X.dose > 2) + 30 * (X.age > 64))
    assert ("is 30 higher" in first, "age ≥ 64.5" in first, "age ≥ 64.5" in second) == (True, True, False)


def test_pieces_along_one_column_are_told_in_order(X):
    story = said(X[["age"]], 5.0 * (X.age < 35) + 30 * (X.age > 60))[0]
    assert story == "Along age, cost drops by 5 at 34.5 and jumps by 30 at 60.5."


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    jump=st.sampled_from([-6, 0, 4]),
    below=st.sampled_from([-2, 0.5, 1.5]),
    turn=st.sampled_from([-3, 0, 2.5]),
    origin=st.sampled_from([0, 1900]),
)
def test_each_figure_agrees_with_a_line_on_each_side_of_the_edge(seed, jump, below, turn, origin):
    assume(jump or turn)
    rng = np.random.default_rng(seed)
    u = rng.uniform(-4, 6, 500)
    y = below * u + (u > 0) * (jump + turn * u) + rng.normal(0, 0.2, 500)
    fitted = fitted_to(CALRegressor(1), pd.DataFrame({"u": u + origin}), pd.Series(y, name="cost"), None)
    sentence = findings_of(fitted)[0].sentence
    side, edge = re.match(r"Where u ([≤≥]) (-?[\d.]+)", sentence).groups()
    distances = u + origin - float(edge)
    is_inside = distances > 0 if side == "≥" else distances <= 0
    (slope, level), (other_slope, other_level) = (np.polyfit(distances[r], y[r], 1) for r in (is_inside, ~is_inside))

    sign = {"higher": 1, "lower": -1, "rises": 1, "falls": -1}
    steps = [float(size) * sign[way] for size, way in re.findall(r"([\d.]+) (higher|lower)", sentence)]
    slopes = [float(size) * sign[way] for way, size in re.findall(r"(rises|falls) by ([\d.]*\d)", sentence)]
    slopes += [float(size) * np.sign(slopes[0]) for size in re.findall(r"against ([\d.]*\d)", sentence)]
    assert steps or len(slopes) == 2, sentence
    assert steps in ([], pytest.approx([level - other_level], abs=0.25)), sentence
    assert slopes in ([], pytest.approx([slope, other_slope], abs=0.12)), sentence


def test_the_chances_at_an_edge_are_those_of_the_rows_beside_it():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"age": rng.integers(20, 70, 4000)})
    y = pd.Series(np.where(rng.random(4000) < np.where(X.age > 55, 0.6, 0.2), "ill", "not ill"), name="state")
    sentence = findings_of(fitted_to(CALRegressor(family="binomial"), X, y, None))[0].sentence
    assert sentence.startswith("Where age ≥ 55.5, the chance of state = ill is ")
    assert list(map(int, re.findall(r"(\d+)%", sentence))) == pytest.approx([60, 20], abs=5)


def test_with_no_area_the_predictors_that_matter_are_named(X):
    assert said(X, 0.5 * X.age - 4 * X.smokes, tau=1e-6) == [
        "Above all, cost rises by 0.5 for each unit of age, and is 4 lower when smokes is 1."
    ]
    assert said(X[["dose"]], 0 * X.dose, tau=1e-6) == ["No predictor clearly matters for cost."]


def test_each_effects_line_has_its_areas_slope_and_each_row_its_residual(X):
    y = 0.2 * X.age + X.dose * (1 + 2 * (X.age > 49)) + np.random.default_rng(1).normal(0, 0.1, 600)
    reg = CALRegressor().fit(X, y)
    picture = plot.effects(reg, X, y)
    axis = next(name for name in ("xaxis", "xaxis2") if picture.layout[name].title.text == "dose").replace("axis", "")
    own = {(t.meta["role"], t.meta.get("area")): t for t in picture.data if t.xaxis == axis and t.meta}
    for number, function in enumerate(reg.model_.functions):
        line, dots = np.polyfit(own["segment", number].x, own["segment", number].y, 1), own["rows", number]
        assert line[0] == pytest.approx(function.coef[1])
        residuals = (y - reg.predict(X))[reg.apply(X) == number]
        assert np.median(np.abs(dots.y - np.polyval(line, dots.x) - residuals)) < 1e-9
