import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

from calr_core import CALClassifier, CALRegressor, CALRError, assess, plot, prepare_table


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"age": rng.uniform(20, 80, 900).round(), "mg": rng.choice([0, 10, 20], 900)})
    table["sex"] = rng.choice(["f", "m"], 900)
    table["arm"] = table["mg"].map({0: "placebo", 10: "low", 20: "high"})
    table["y"] = 0.05 * table["age"] + 0.1 * table["mg"] + rng.normal(size=900)
    table["ill"] = rng.binomial(1, expit(0.02 * (table["age"] - 50) - 0.05 * table["mg"]))
    return table


@pytest.mark.parametrize("is_prepared", [False, True])
@pytest.mark.parametrize(("column", "arms"), [("arm", ("placebo", "high")), ("arm", ("HIGH", "low")), ("mg", (20, 0))])
def test_two_arms_are_compared_as_statsmodels_compares_their_rows(trial, column, arms, is_prepared):
    X = prepare_table(trial, "y", [column, "age", "sex"]).X if is_prepared else trial[[column, "age", "sex"]]
    reference, level = (trial[column].astype(str) == str(arm).lower() for arm in arms)
    theirs = smf.ols("y ~ age + sex + t", trial.assign(t=1 * level)[reference | level]).fit()
    reg = CALRegressor(0, effect_of=column, arms=arms).fit(X, trial["y"])
    found = assess(reg, X, trial["y"])
    assert found.effects["effect"].item() == pytest.approx(theirs.params["t"], abs=0.02)
    assert found.left_out.tolist() == np.flatnonzero(~(reference | level)).tolist()
    assert reg.predict(X[reference | level]) == pytest.approx(theirs.fittedvalues.to_numpy())
    with pytest.raises(CALRError, match="compared only those arms"):
        reg.predict(X)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arms": ("placebo", "high")}, "Give effect_of"),
        ({"effect_of": "arm", "arms": "placebo"}, "two levels"),
        ({"effect_of": "arm", "arms": ("placebo", "none")}, "no level of 'arm'"),
        ({"effect_of": "arm", "arms": ("low", "low")}, "twice"),
        ({"effect_of": "age", "arms": (30, 500)}, "no row has"),
    ],
)
def test_bad_arms_are_refused(trial, settings, message):
    with pytest.raises(CALRError, match=message):
        CALRegressor(**settings).fit(trial[["arm", "age"]], trial["y"])


def test_a_yes_no_has_observed_chances_an_adjusted_difference_and_a_forest(trial):
    X = trial[["arm", "age", "sex"]]
    reg = CALClassifier(0, effect_of="arm", arms=("placebo", "high")).fit(X, trial["ill"])
    rows = trial.query("arm != 'low'").assign(t=lambda rows: 1 * (rows["arm"] == "high"))
    theirs = smf.logit("ill ~ t + age + sex", rows).fit(disp=0).get_margeff(dummy=True).summary_frame().loc["t"]
    found = assess(reg, X, trial["ill"])
    assert found.account.lead.figures[0].effect.difference() == pytest.approx(theirs.iloc[[0, 4, 5]].tolist(), abs=1e-4)
    observed = rows.groupby("t")["ill"].mean()
    assert f"is {observed[1]:.1%} when arm is high, against {observed[0]:.1%} when it is placebo (adj" in found.headline

    forest = plot.subgroups(reg, X, trial["ill"], by=["sex", "age"])
    by_sex = smf.logit("ill ~ t * sex + age", rows).fit(disp=0)
    odds = np.exp([by_sex.params["t"], by_sex.params["t"] + by_sex.params["t:sex[T.m]"]])
    assert [trace.x[0] for trace in forest.data[1:3]] == pytest.approx(odds, rel=1e-4) and len(forest.data) == 5
    cells = " | ".join(cell.text for cell in forest.layout.annotations)
    women = rows.query("sex == 'f' and t == 1")["ill"]
    assert "sex (planned)" in cells and f"{women.sum()} / {len(women)}" in cells.replace("&#47;", "/")
    assert f"{by_sex.pvalues['t:sex[T.m]']:.2g}" in cells
    with pytest.raises(CALRError, match="not another predictor"):
        plot.subgroups(reg, X, trial["ill"], by=["arm"])
