"""A table that was read one way for its fit is read that way by every route."""

import runpy
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALF, read_table
from calr_core.cli import main


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 999),
    is_continental=st.booleans(),
    code=st.sampled_from(["-999", "-1", "unknown"]),
    has_a_total=st.booleans(),
    unit=st.sampled_from(["", " kg"]),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_route_gives_the_same_rows_and_predictions(seed, is_continental, code, has_a_total, unit):
    rng = np.random.default_rng(seed)
    clean = pd.DataFrame({"mass": rng.uniform(1, 90, 60).round(2), "age": rng.integers(20, 70, 60).astype(float)})
    clean["cost"] = (clean["mass"] + 40 * (clean["age"] > 45) + rng.normal(size=60)).round(2)
    is_unknown = np.arange(60) % 12 == 5
    mark, delimiter = (",", ";") if is_continental else (".", ",")

    def cell(value):
        return f"{value:.2f}".replace(".", mark)

    lines = ["Costs by visit", "", delimiter.join(["visit", "mass", "age", "cost"])]
    for k, (mass, age, cost) in enumerate(clean.to_numpy()):
        lines.append(delimiter.join([f"v{k}", cell(mass) + unit, code if is_unknown[k] else f"{age:.0f}", cell(cost)]))
    lines += [delimiter.join(["Total", "", "", cell(clean["cost"].sum())])] * has_a_total

    with tempfile.TemporaryDirectory() as name:
        files = {kind: str(Path(name) / f"m.{kind}") for kind in ("csv", "json", "py", "sql", "script", "rows", "out")}
        Path(files["csv"]).write_text("\n".join(lines))
        flags = ["--out", files["json"], "--python", files["py"], "--sql", files["sql"], "--script", files["script"]]
        assert (
            main(["fit", files["csv"], f"--missing={code}", "--fill", "--no-heldout", *flags, "--rows", files["rows"]])
            == 0
        )
        assert main(["predict", files["json"], files["csv"], "--out", files["out"]]) == 0
        model = CALF.from_json(Path(files["json"]).read_text())
        expected = model.predict(clean.assign(age=clean["age"].mask(is_unknown)))

        assert pd.read_csv(files["rows"])["prediction"].tolist() == pytest.approx(expected)
        batch = pd.read_csv(files["out"])["prediction"]
        assert len(batch) == 60 + has_a_total and batch[:60].tolist() == pytest.approx(expected)
        assert model.predict(read_table(files["csv"], missing=[code])) == pytest.approx(expected)
        script = runpy.run_path(files["script"])
        assert script["reg"].predict(script["design"].X) == pytest.approx(expected)

        coded = clean.assign(age=clean["age"].astype(object).mask(is_unknown, code if code.isalpha() else float(code)))
        assert model.predict(coded) == pytest.approx(expected)
        predict = runpy.run_path(files["py"])["predict"]
        assert [predict(row) for row in coded.to_dict("records")] == pytest.approx(expected)
        database = sqlite3.connect(":memory:")
        coded.to_sql("t", database)
        assert np.ravel(
            database.execute(f"SELECT {Path(files['sql']).read_text()} FROM t").fetchall()
        ) == pytest.approx(expected)
        database.close()
