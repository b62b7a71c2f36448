import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, plot
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.analysis.wording.findings import findings_of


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
    assert said(X, X.age + 2500 * X.smokes * (X.age > 49))[0] in (
        "Where age ≥ 49.5 and smokes is 1, cost is 2,500 higher than elsewhere, other things equal.",
        "Where age ≤ 49.5 and smokes is 1, cost is 2,500 lower than elsewhere, other things equal.",
    )


def test_a_kink_is_told_by_its_two_slopes(X):
    assert said(X, X.dose + 3 * (X.dose - 3).clip(lower=0)) == [
        "Where dose ≥ 3, cost rises by 4 for each unit of dose, against 1 elsewhere."
    ]


def test_of_many_differences_the_two_largest_are_told(X):
    centred = X[["age", "dose", "smokes"]] - X[["age", "dose", "smokes"]].mean()
    (sentence,) = said(X, (X.site == "c") * (centred @ [1, -8, 3]))
    assert sentence.startswith("Where site is c, cost rises by 1 for each unit of age")
    assert ("falls by 8 for each unit of dose" in sentence, "smokes" in sentence) == (True, False)


def test_the_area_that_explains_most_comes_first(X):
    first, second = said(X, 1.0 * (X.age < 35) + 30 * (X.age > 64))
    assert ("is 30 higher" in first, "age ≥ 64.5" in first, "age ≥ 64.5" in second) == (True, True, False)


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
