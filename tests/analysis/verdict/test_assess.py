import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from joblib import parallel_config
from sklearn.linear_model import LinearRegression

from benchmarks.planted import drifting, one_edge, smooth
from calr_core import CALRegressor, CALRError, assess, prepare_table
from calr_core.analysis.verdict.assess import OTHER_ROWS
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.model import columns


@pytest.fixture(scope="module")
def step():
    X, y, _ = one_edge(0, 120, 6, 0, d=2)
    X, y = pd.DataFrame(X, columns=["dose", "<age>"]), pd.Series(y, name="effect")
    reg = CALRegressor().fit(X, y)
    return reg, X, y, assess(reg, X, y)


def test_a_planted_step_is_real_and_the_verdict_has_its_figures(step):
    found = step[-1]
    linear, calr = found.errors.loc["held-out"].itertuples()
    assert found.grade == "real"
    assert found.verdict == (
        f"The area is real (p < 0.001). It cuts held-out MSE by {1 - calr.mse / linear.mse:.0%} "
        f"(RMSE {calr.rmse:.3g} against {linear.rmse:.3g}, in random folds), and came back in 10 of 10 resamples."
    )
    assert (found.areas["area"].tolist(), found.areas["comes_back"][0]) == ([1, 0], 1)
    assert list(found.edges) == ["area", "feature", "value", "low", "high"]
    assert repr(found).startswith(f"{found.findings[0]}\nVerdict: {found.verdict}\n")
    assert "&lt;age&gt;" in found._repr_html_()
    assert "<age>" not in found._repr_html_()


def test_errors_are_those_of_fits_that_never_saw_the_rows(step):
    reg, X, y, found = step
    for name, make in (("CALR", CALRegressor), ("one plane", LinearRegression)):
        folds = [held for _, held in found.fitted.folds.splits]
        misses = np.concatenate([y[held] - make().fit(X[~held], y[~held]).predict(X[held]) for held in folds])
        assert found.errors.loc[("held-out", name), "mse"] == pytest.approx(np.mean(misses**2))
    assert found.errors.loc[("training", "CALR"), "r2"] == pytest.approx(reg.score(X, y))


def test_coefficients_are_statsmodels(step):
    X, y = step[1:3]
    reg = CALRegressor(shared_features=[]).fit(X, y)
    table, rows = assess(reg, X, y).coefficients.query("area == 1"), reg.apply(X) == 1
    reference = sm.OLS(y[rows], sm.add_constant(X.loc[rows, list(table.term[1:])])).fit()
    np.testing.assert_allclose(table[["estimate", "low", "high"]], np.c_[reference.params, reference.conf_int()])


@pytest.mark.parametrize("params", [{"n_areas": 0}, {"max_areas": 0}])
def test_one_plane_is_not_said_to_do_when_no_area_was_sought(step, params):
    assert assess(CALRegressor(**params), *step[1:3]).verdict.startswith("One plane, as asked")


def test_the_other_grades():
    X, y, _ = one_edge(1, 150, 0, 0, d=2)
    assert assess(CALRegressor(), X, y).grade == "one plane"
    forced = assess(CALRegressor(2, tau=1, delta=0), X, y)
    assert (forced.grade, len(forced.areas)) == ("one plane", 3)
    assert assess(CALRegressor(), X[:12], y[:12]).grade == "too few rows"
    assert assess(CALRegressor(), X, y, groups=np.arange(150) % 3).grade == "too few rows"
    alone = assess(CALRegressor(), X, y, groups=np.zeros(150))
    assert (alone.grade, alone.errors.loc["held-out"].isna().all(axis=None)) == ("too few rows", True)
    x = np.linspace(-1, 1, 300)[:, None]
    assert (
        assess(CALRegressor(), x, x[:, 0] ** 2 + np.random.default_rng(0).normal(0, 0.03, 300)).grade == "approximate"
    )
    assert assess(CALRegressor(edges="boxes"), *(part[:300] for part in smooth(4))).grade == "approximate"


def test_patients_make_false_areas_that_their_groups_reject():
    rng, patient = np.random.default_rng(0), np.repeat(np.arange(30), 10)
    table = pd.DataFrame({"weight": rng.normal(size=30)[patient] + rng.normal(0, 0.001, 300), "patient": patient})
    y = rng.normal(size=30)[patient] + rng.normal(0, 0.1, 300)
    found = assess(CALRegressor(tau=1, max_areas=6), table, y, groups="patient")
    assert found.fitted.model.features == ("weight",)
    assert (found.grade, "whole groups by patient" in found.verdict) == ("one plane", True)
    assert found.errors.loc[("training", "CALR"), "r2"] > 0.5


def test_drift_brings_blocks_unasked():
    found = assess(CALRegressor(), *drifting(0, 120, 0.8))
    assert "folds of blocks of x1" in found.verdict
    assert "correlated along x1" in found.notes[0]


def test_a_tie_follows_a_prepared_tables_rows_and_is_checked(step):
    _, X, y, _ = step
    table = X.assign(effect=y.mask(y.index < 5), site=np.arange(120) // 6)
    design = prepare_table(table, "effect", list(X))
    found = assess(CALRegressor(0), design.X, design.y, groups=table["site"])
    assert found.fitted.folds.units.tolist() == table["site"][5:].tolist()
    for ties, cause in (
        ({"groups": [1, 2]}, "each of the 120 rows"),
        ({"groups": "site"}, "not a column"),
        ({"time": ["soon"] * 120}, "numbers or dates"),
        ({"time": np.r_[0, np.nan, 2:120]}, "Row 2 has no value"),
    ):
        with pytest.raises(CALRError, match=cause):
            assess(step[0], X, y, **ties)


def test_other_rows_get_a_fresh_fit_and_the_estimator_is_left_alone(step):
    reg, X, y, _ = step
    model, found = reg.model_, assess(reg, X[:60], y[:60])
    assert reg.model_ is model
    assert OTHER_ROWS in found.notes
    assert found.fitted.model == CALRegressor().fit(X[:60], y[:60]).model_


def test_interrupted_refits_resume(step):
    def stop(share, _doing):
        if share > 0.5:
            raise KeyboardInterrupt

    fitted, shares = step[-1].fitted, []
    refits = FoldRefits(fitted, fitted.recipe)
    with pytest.raises(KeyboardInterrupt):
        refits.run(stop)
    assert [refit.resample for refit in refits.run(lambda share, _: shares.append(share))] == step[-1].resamples
    assert min(shares) >= 0.4


def test_processes_and_a_dask_cluster_give_the_same_result(step):
    distributed = pytest.importorskip("distributed", reason="Dask is an optional extra.")
    reg, X, y, found = step
    assert assess(reg, X, y, n_jobs=2).errors.equals(found.errors)
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster), distributed.get_task_stream() as tasks, parallel_config(backend="dask"):
        remote = assess(reg, X, y)
    assert tasks.data
    assert repr(remote) == repr(found)
    assert remote.errors.equals(found.errors)


@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_table_is_encoded_once(mixed_table, monkeypatch, is_fitted):
    X, y = mixed_table.iloc[:120, :-1], mixed_table["cost"][:120]
    reg = CALRegressor(1).fit(X, y) if is_fitted else CALRegressor(1)
    calls = []
    encode = columns.encode
    monkeypatch.setattr(columns, "encode", lambda *arguments: calls.append(1) or encode(*arguments))
    assert "Verdict:" in repr(assess(reg, X, y))
    assert len(calls) == 1
