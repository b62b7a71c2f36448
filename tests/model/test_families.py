import json
import runpy
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from benchmarks.families import EDGE, KINDS, drawn, has_an_area
from calr_core import CALF, CALRegressor, CALRError, assess, prepare_table
from calr_core.analysis.intervals.coefficients import plane_tables
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.cli import main
from calr_core.model.families import FAMILIES, Family, Words
from calr_core.model.transforms import LOG
from calr_core.solvers.settings import FAMILY_TITLES
from tests.chance import at_least, at_most, seeds

THEIRS = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
BOTH = pytest.mark.parametrize("kind", ["yes/no", "counts"])


def places(reg, column=2):
    facets = [(a, b) for area in reg.model_.areas for a, b in zip(area.region.A, area.region.b, strict=True)]
    return [b / a[column] for a, b in facets if a[column]]


@BOTH
def test_with_no_area_it_is_statsmodels_glm(kind):
    X, y, family = drawn(kind, 0)
    theirs = sm.GLM(y, sm.add_constant(X), THEIRS[family]).fit()
    fitted = fitted_to(CALRegressor(0, family=family), X, y, None)
    terms = plane_tables(fitted)[0].terms
    assert terms["coefficient"].tolist() == pytest.approx(theirs.params.tolist(), rel=1e-5)
    assert terms["error"].tolist() == pytest.approx(theirs.bse.tolist(), rel=1e-4)
    assert fitted.training.errors()[1].deviance == pytest.approx(theirs.deviance / len(y))


@pytest.mark.parametrize("family", THEIRS)
def test_shares_and_rates_are_statsmodels_too(family):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 2))
    trials = rng.integers(5, 200, 80)
    events = rng.binomial(trials, expit(X[:, 0] / 2 - 4))
    theirs = sm.GLM(events / trials, sm.add_constant(X), THEIRS[family], var_weights=trials).fit()
    terms = plane_tables(fitted_to(CALRegressor(0, family=family), X, events / trials, trials))[0].terms
    assert terms["coefficient"].tolist() == pytest.approx(theirs.params, rel=1e-5)
    assert terms["error"].tolist() == pytest.approx(theirs.bse, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_one_plane_seldom_gets_an_area(kind):
    assert at_most([has_an_area(drawn(kind, seed, rows=300)) for seed in seeds(40)], 0.06)


@BOTH
@pytest.mark.parametrize(("change", "size"), [("step", 3), ("kink", 11), ("slope", 2)])
def test_a_clear_change_is_found(kind, change, size):
    cases = [drawn(kind, seed, change, size) for seed in seeds(20)]
    fits = [CALRegressor(family=family).fit(X, y) for X, y, family in cases]
    assert at_least([places(reg) == pytest.approx([EDGE], abs=0.15) for reg in fits], 0.94)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(kind=st.sampled_from(list(KINDS)), seed=st.integers(0, 1000), rows=st.integers(20, 200), size=st.floats(-6, 6))
def test_every_prediction_is_a_chance_or_a_rate(kind, seed, rows, size):
    X, y, family = drawn(kind, seed, size=size, rows=rows)
    predicted = CALRegressor(family=family).fit(X, y).predict(1000 * X)
    assert np.isfinite(predicted).all() and predicted.min() >= 0
    assert family == "poisson" or predicted.max() <= 1


def test_an_area_in_which_all_answers_agree_has_a_finite_plane():
    X, y, family = drawn("yes/no", 0)
    y[X["x"] > 0.8] = 1
    reg = CALRegressor(family=family).fit(X, y)
    assert 0.95 < reg.predict(X)[X["x"] > 0.8].mean() <= reg.predict(X).max() < 1
    assert reg.predict(X)[X["x"] < 0.7].mean() == pytest.approx(y[X["x"] < 0.7].mean(), abs=0.02)


@BOTH
def test_what_the_user_knows_is_honoured(kind):
    X, y, family = drawn(kind, 1, "kink", 6)
    reg = CALRegressor(family=family, continuous=True).fit(X, y)
    (place,) = places(reg)
    assert np.ptp(reg.predict(pd.DataFrame({"a": 0.0, "b": 0.0, "x": [place - 1e-7, place + 1e-7]}))) < 1e-5
    assert 0.25 in places(CALRegressor(family=family, known_edges={"x": [0.25]}).fit(X, y))
    held = CALRegressor(family=family, slope_signs={"a": -1}).fit(X, y)
    assert max(function.coef[0] for function in held.model_.functions) <= 1e-9
    logged = CALRegressor(0, family=family, log_features=["x"]).fit(X.assign(x=np.exp(X["x"])), y)
    assert logged.model_.default.coef == pytest.approx(CALRegressor(0, family=family).fit(X, y).model_.default.coef)


def test_a_slanted_edge_is_found():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (1500, 2))
    is_inside = X.sum(axis=1) > 0.4
    reg = CALRegressor(family="poisson").fit(X, rng.poisson(np.where(is_inside, 12, 2)))
    assert max(np.mean(reg.apply(X) == is_inside), np.mean(reg.apply(X) != is_inside)) > 0.98


def test_groups_with_levels_of_their_own_make_no_area():
    found = []
    for seed in seeds(30):
        rng = np.random.default_rng(seed)
        site = np.repeat(np.arange(20), 20)
        X = np.column_stack([rng.normal(size=20)[site], rng.normal(size=400)])
        y = rng.poisson(np.exp(0.3 * X[:, 1] + rng.normal(size=20)[site]))
        found.append(bool(CALRegressor(family="poisson").fit(X, y, groups=site).model_.areas))
    assert at_most(found, 0.08)


def test_the_deviance_decides_and_the_mse_stays():
    X, y, family = drawn("counts", 0, size=1.5)
    found = assess(CALRegressor(family=family), X, y)
    assert found.grade == "real" and "held-out deviance" in found.verdict
    assert {"mse", "deviance"} <= set(found.errors)


@pytest.mark.parametrize(
    ("settings", "y", "message"),
    [
        ({"family": "binomial"}, [0, 1, 2] * 10, "in row 3 y is 2"),
        ({"family": "poisson"}, [0, -1, 2] * 10, "0 or more"),
        ({"family": "binomial"}, list("abc") * 10, "3 classes"),
        ({"family": "poisson", "solver": "cas"}, [0, 1, 2] * 10, "cannot honour family='poisson'"),
        ({"family": "poisson", "log_target": True}, [3, 1, 2] * 10, "log_target"),
        ({"family": "gamma"}, [3, 1, 2] * 10, "family"),
    ],
)
def test_what_does_not_suit_is_refused(settings, y, message):
    with pytest.raises(CALRError, match=message):
        CALRegressor(**settings).fit(np.arange(30.0)[:, None], y)


def test_format_version_4_opens_whole():
    text = (Path(__file__).parents[1] / "samples" / "model-v4.json").read_text()
    model = CALF.from_json(text)
    assert model.to_json() == text and model.classes == ("no", "yes")
    assert model.predict(pd.DataFrame({"age": [20, 60]})) == pytest.approx(expit([-3 + 0.05 * 20, 1]))


@pytest.mark.parametrize("flags", [[], ["--family", "poisson", "--per", "size"]], ids=["yes/no", "rate"])
def test_every_export_follows(flags, tmp_path, monkeypatch, capsys):
    X, y, _ = drawn("counts" if flags else "yes/no", 0, size=3)
    table = X.assign(size=2, y=y) if flags else X.assign(y=np.where(y, "Yes", "No"))
    monkeypatch.chdir(tmp_path)
    table.to_csv("t.csv", index=False)
    files = [
        "--out",
        "m.json",
        "--python",
        "m.py",
        "--script",
        "s.py",
        "--latex",
        "m.tex",
        "--report",
        "r.html",
        "--rows",
        "rows.csv",
    ]
    assert main(["fit", "t.csv", "--target", "y", "--json", *flags, *files]) == 0
    assert json.loads(capsys.readouterr().out)["family"] == ("poisson" if flags else "binomial")

    predicted = CALF.from_json(Path("m.json").read_text()).predict(X)
    assert predicted.mean() == pytest.approx(y.mean() / (2 if flags else 1), rel=0.02)
    assert [runpy.run_path("m.py")["predict"](row) for row in X[:5].to_dict("records")] == pytest.approx(predicted[:5])
    assert runpy.run_path("s.py")["reg"].predict(X) == pytest.approx(predicted)
    assert pd.read_csv("rows.csv")["prediction"].tolist() == pytest.approx(predicted)
    assert ("rate of y per size" if flags else "odds") in Path("m.tex").read_text()
    assert ("rate of y per size" if flags else "chance of y = yes") in Path("r.html").read_text(encoding="utf-8")


def test_the_command_keeps_least_squares_and_suggests_the_family(tmp_path, capsys):
    X, y, _ = drawn("yes/no", 0)
    X.assign(y=y).to_csv(tmp_path / "t.csv", index=False)
    main(["fit", str(tmp_path / "t.csv"), "--json", "--no-heldout"])
    out, err = capsys.readouterr()
    assert json.loads(out)["family"] == "gaussian" and "--family binomial" in err


@pytest.mark.parametrize("settings", [{"family": "poisson"}, {"log_target": True}])
def test_a_new_row_that_is_predicted_far_beyond_every_target_gets_a_warning(settings, tmp_path):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.uniform(0, 5, 300)}).assign(b=lambda rows: 5 - rows["a"] + rng.normal(0, 0.1, 300))
    y = 1 + rng.poisson(np.exp(2 * (X["a"] + X["b"] - 4)))
    (tmp_path / "m.json").write_text(CALRegressor(0, **settings).fit(X, y).model_.to_json())
    # Each value is within its fitted range, but no row has both so high.
    new = pd.DataFrame({"a": [2.5, 4.9], "b": [2.5, 4.9]})
    with pytest.warns(UserWarning, match=f"1 of 2 rows, first row 2: .* largest fitted target, {y.max()}"):
        CALF.from_json((tmp_path / "m.json").read_text()).predict(new)

    new.to_csv(tmp_path / "new.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        main(["predict", str(tmp_path / "m.json"), str(tmp_path / "new.csv"), "--out", str(tmp_path / "out.csv")])
    assert pd.read_csv(tmp_path / "out.csv")["warning"].str.contains("over 10 times", na=False).tolist() == [
        False,
        True,
    ]


def test_a_recoded_target_loses_its_words_and_a_part_of_it_keeps_them():
    X = drawn("yes/no", 0, rows=200).X
    design = prepare_table(X.assign(y=np.where(np.argsort(X["a"].to_numpy()) % 2, "yes", "no")), "y")

    def classes(rows, recoded):
        return CALRegressor(0, family="binomial").fit(design.X[rows], recoded[rows]).model_.classes

    for rows in (slice(None), slice(50, 150)):
        assert (classes(rows, design.y), classes(rows, 1 - design.y)) == (("no", "yes"), None)


def test_score_takes_the_words_that_fit_took():
    X, y, family = drawn("yes/no", 0, size=2)
    words = np.where(y, "yes", "no")
    assert CALRegressor().fit(X, words).score(X, words) == CALRegressor(family=family).fit(X, y).score(X, y)


def test_too_many_values_are_refused_before_they_are_copied():
    X = np.broadcast_to(np.arange(200, dtype=np.int8), (1_260_000, 200))
    tracemalloc.start()
    with pytest.raises(CALRError, match="over the limit"):
        CALRegressor().fit(X, np.zeros(len(X)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.size


class Gamma(Family):
    """Amounts whose noise grows with their size."""

    name = "gamma"
    link = LOG
    words = Words("an amount", "above 0", "gamma", mean="mean", mean_per="mean", ratio="mean")
    least = 0.0
    has_free_dispersion = True

    def variance(self, means):
        return means**2

    def deviances(self, y, means):
        return 2 * ((y - means) / means - np.log(y / means)).clip(min=0)


@pytest.mark.parametrize("step", [0, 0.7])
def test_a_new_family_is_one_class_and_matches_statsmodels(monkeypatch, step):
    monkeypatch.setitem(FAMILIES, "gamma", Gamma())
    monkeypatch.setitem(FAMILY_TITLES, "gamma", Gamma.words.title)
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(0, 10, (800, 2)), columns=["age", "size"])
    y = pd.Series(rng.gamma(6, np.exp(1 + 0.1 * X.age + 0.05 * X["size"] + step * (X["size"] > 6)) / 6), name="cost")
    reg = CALRegressor(family="gamma").fit(X, y)
    assert places(reg, column=1) == pytest.approx([6] if step else [], abs=0.15)

    design = sm.add_constant(X.assign(inside=reg.apply(X)) if step else X)
    theirs = sm.GLM(y, design, sm.families.Gamma(sm.families.links.Log())).fit(tol=1e-12)
    assert reg.predict(X) == pytest.approx(theirs.fittedvalues.to_numpy(), rel=1e-5)
    found = assess(reg, X, y)
    slopes = found.coefficients.query("area == 0").set_index("term").loc[["age", "size"]]
    assert slopes.error.to_numpy() == pytest.approx(theirs.bse[["age", "size"]].to_numpy(), rel=1e-3)
    assert found.errors.deviance.iloc[1] == pytest.approx(theirs.deviance / 800, rel=1e-5)
    assert found.grade == ("real" if step else "one plane")
    assert "log(mean of cost) =" in reg.summary() and "mean of cost" in found.findings[0]
    assert not any(word in str(found) for word in ("chance of", "odds", "rate of"))
