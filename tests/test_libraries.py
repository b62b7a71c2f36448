"""Where the project meets pandas, scikit-learn, numba and Streamlit."""

import json
import runpy
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import streamlit
from sklearn.model_selection import cross_val_score
from streamlit.web import cli

from calr_core import CALF, CALRegressor, CALRError, prepare_table
from calr_core.cli import main
from calr_core.commands import app
from calr_core.model import json_form
from calr_core.solvers import blas, kernels
from tests.files import TANK, K, csv


def test_a_declared_level_that_the_fit_never_saw_is_predicted():
    X = pd.DataFrame({"depth": TANK.depth, "basin": pd.Categorical([*"ab" * 14, "a", "rare"])})
    assert cross_val_score(CALRegressor(0), X, 3 * TANK.depth + K % 3, error_score="raise").min() > 0.9
    reg = CALRegressor(0).fit(X[:-1], TANK.flow[:-1])
    assert CALF.from_json(reg.model_.to_json()).predict(X[-1:]) == reg.predict(X[-1:].assign(basin="a"))


def test_a_column_that_was_changed_forgets_its_fill():
    design = prepare_table(TANK.assign(depth=TANK.depth.mask(K < 3)), "flow", fill=True)
    gap = pd.DataFrame({"depth": [np.nan]})
    assert np.isfinite(CALRegressor(0).fit(design.X, design.y).predict(gap)).all()
    with pytest.raises(CALRError, match="missing"):
        CALRegressor(0).fit(design.X.assign(depth=design.X.depth / 1000), design.y).predict(gap)


def test_a_refit_that_fails_leaves_the_old_fit_whole():
    reg = CALRegressor(0).fit(TANK[["depth"]], TANK.flow)
    before = reg.predict(TANK[["depth"]])
    with pytest.raises(CALRError):
        reg.fit(pd.DataFrame({"a": K, "b": K**2}), np.full(30, np.nan))
    assert reg.feature_names_in_.tolist() == ["depth"]
    assert reg.predict(TANK[["depth"]]).tolist() == before.tolist()


@pytest.mark.parametrize(
    ("api", "layer", "expected"),
    [("mkl", "intel", True), ("openblas", "openmp", True), ("openblas", "pthreads", False)],
)
def test_which_blas_keeps_its_limit_for_each_thread(api, layer, expected):
    assert blas.is_per_thread({"internal_api": api, "threading_layer": layer}) == expected


def test_a_kernel_runs_though_its_cache_cannot_be_written(monkeypatch):
    attempts = []

    def full_disk(*_):
        attempts.append(1)
        raise OSError("No space left on device")

    def doubled(x):
        return 2 * x

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full_disk)
    assert kernels.kernel(doubled)(21) == 42 and attempts


def test_the_app_does_without_streamlits_hidden_parts(monkeypatch):
    run = cli.main.commands["run"]
    monkeypatch.setattr(run, "params", [each for each in run.params if "hideWelcome" not in each.opts[0]])
    monkeypatch.delattr(streamlit, "net_util", raising=False)
    monkeypatch.setitem(sys.modules, "streamlit.net_util", None)
    app.keep_to_this_machine()
    assert not any("hideWelcome" in flag for flag in app.streamlit_flags("127.0.0.1", 8501, True))


@pytest.mark.parametrize(("areas", "facets"), [(json_form.MOST_AREAS + 1, 1), (1, json_form.MOST_FACETS + 1)])
def test_a_model_file_over_the_limit_is_refused(areas, facets):
    document = json.loads(CALRegressor(0).fit(TANK[["depth"]], TANK.flow).model_.to_json())
    area = {"function": document["default"], "region": {"A": [[1.0]] * facets, "b": [0.0] * facets}}
    with pytest.raises(CALRError, match="over the limit"):
        CALF.from_json(json.dumps(document | {"areas": [area] * areas}))


def test_exported_code_takes_the_files_own_names(tmp_path):
    name, table = "Depth\n(m)", tmp_path / "t.csv"
    table.write_bytes(csv({name: TANK.depth, "flow": 2 * TANK.depth + 1}))
    flags = ["--areas", "0", "--no-heldout", "--python", str(tmp_path / "t.py"), "--sql", str(tmp_path / "t.sql")]
    assert main(["fit", str(table), *flags]) == 0
    assert runpy.run_path(str(tmp_path / "t.py"))["predict"]({name: 4}) == pytest.approx(9)
    with closing(sqlite3.connect(":memory:")) as database:
        pd.DataFrame({name: [4]}).to_sql("rows", database)
        query = f"SELECT {(tmp_path / 't.sql').read_text(encoding='utf-8')} FROM rows"
        assert database.execute(query).fetchone()[0] == pytest.approx(9)
