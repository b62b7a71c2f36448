"""``calr predict`` reads a new file as the fitted one was read, and writes a row for each of its rows."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calr_core import CALF
from calr_core.cli import main
from tests.files import TANK, K, as_percent, csv, xlsx

SHARES, SIZES = pd.DataFrame({"share": (K + 5) / 100, "y": K + 5.0}), 900 + 77 * K

PERCENTS = csv(SHARES.assign(share=[f"{k + 5}%" for k in K]))

GERMAN = csv({"size": [f"{size},5" for size in SIZES], "y": SIZES + 0.5}, sep=";", decimal=",")

BRITISH = csv({"day": pd.date_range("2020-01-01", periods=30, freq="9D").strftime("%d/%m/%Y"), "y": 9 * K})

LAPS = pd.DataFrame({"lap": pd.to_timedelta(K, "min").as_unit("ns"), "y": K + 0.0})


@pytest.fixture
def predicted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(train, new=None):
        Path("train").write_bytes(train)
        assert main(["fit", "train", "--areas=0", "--no-heldout", "--out=m.json", "--rows=new", "--script=s.py"]) == 0
        if new is not None:
            Path("new").write_bytes(new)
        capsys.readouterr()
        assert main(["predict", "m.json", "new", "--out=out.csv"]) == 0
        return pd.read_csv("out.csv", dtype=str, keep_default_na=False), capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("train", "new", "expected", "said"),
    [
        (GERMAN, b"size;shop\n1.234;a\n2,500;b\n", [1234, 2.5], ""),
        (GERMAN, b"size\n1200.25\n1.500\n", [1200.25, 1.5], "decimal point, unlike"),
        (BRITISH, b"day\n03/04/2020\n", [93], ""),
        (BRITISH, b"day\n03/04/2020\n03/25/2020\n", [63, 84], "month first, unlike"),
        (xlsx(SHARES, as_percent), b"share\n12%\n", [12], "12% is 0.12"),
        (PERCENTS, xlsx(SHARES[7:9], as_percent), [12, 13], "12% is 12"),
        (LAPS.to_parquet(), LAPS[1:3].astype({"lap": "m8[us]"}).to_parquet(), [1, 2], ""),
        (LAPS.to_parquet(), b"lap\n0:07:00\n", [7], ""),
        (csv({"x": K, "y": K}), pd.DataFrame({"x": [1.125], "w": ["1,5"]}).to_parquet(), [1.125], ""),
        (csv({"m": [f"{2010 + k // 12}-{k % 12 + 1:02}" for k in K], "y": K}), b"m\n2010-11\n", [10], ""),
        (csv({"x": [-999, *K[1:]], "y": K}), b"x\n-999\n4\n", [float("nan"), 4], "taken as missing"),
    ],
    ids=range(11),
)
def test_a_new_file_is_read_as_the_fitted_one_unless_it_says_otherwise(predicted, train, new, expected, said):
    rows, notes = predicted(train, new)
    assert pd.to_numeric(rows["prediction"]).tolist() == pytest.approx(expected, abs=0.05, nan_ok=True)
    assert said in notes if said else "unlike" not in notes and "If that is wrong" not in notes


def test_each_row_comes_out_in_order_with_its_other_cells_as_written(predicted):
    new = {
        "firm": ["Esso", "", "Shell", "Total"],
        "depth": ["1", "", "2", "3"],
        "other": ["555 123", "", "-1,5", "(12)"],
    }
    assert predicted(csv(TANK), csv(new))[0][list(new)].to_dict("list") == new
    assert predicted(csv(TANK), b"depth\n1\n\n2\n")[0]["depth"].tolist() == ["1", "", "2"]


@pytest.mark.parametrize("name", ["=x", "area", "prediction"])
def test_the_rows_that_fit_wrote_can_be_predicted(predicted, name):
    table = {name: [f"{size / 1000:.4f}".rstrip("0") for size in SIZES], "kind": ["-low", "@high"] * 15, "y": K % 7}
    rows, _ = predicted(csv(table, sep=";").replace(b".", b","))
    assert rows["prediction"].tolist() == pd.read_csv("new", dtype=str)["prediction"].tolist()


def test_printing_and_the_script_work_in_a_windows_code_page(predicted):
    predicted(csv(TANK.rename(columns={"depth": "глубина"})))
    code = "import runpy; print(runpy.run_path('s.py')['reg'].summary())"
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert printed.count(b"epsilon = ") == 2


def test_every_code_for_a_gap_is_filled_and_a_batch_says_where(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = pd.concat([TANK, TANK[:3].assign(depth=-99), TANK[:3].assign(depth=-999)]).assign(age=np.arange(36) % 7)
    table.to_csv("t.csv", index=False)
    main(["fit", "t.csv", "--target", "flow", "--fill", "--no-heldout", "--out", "m.json"])
    model = CALF.from_json((tmp_path / "m.json").read_text())
    assert np.ptp(model.predict(pd.DataFrame({"depth": [-99, -999, np.nan], "age": 1}))) == 0

    (tmp_path / "new.csv").write_text("depth,age\n5,1\n-999,1\n,\n")
    main(["predict", "m.json", "new.csv", "--interval", "--out", "p.csv"])
    rows = pd.read_csv("p.csv")
    assert rows["filled"].fillna("").tolist() == ["", "depth", "depth, age"]
    assert rows["low"].isna().tolist() == [False, False, True]
    assert "2 of 3 rows had gaps that were filled" in capsys.readouterr().err
