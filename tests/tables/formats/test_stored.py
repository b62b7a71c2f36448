import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from calr_core import read_table
from tests.files import TANK, K, assert_same, read


@pytest.mark.parametrize(
    ("write", "form", "stored"),
    [
        (pyreadstat.write_dta, "%tm", 12 * 50 + 6),
        (pyreadstat.write_dta, "%tq", 4 * 50 + 2),
        (pyreadstat.write_dta, "%tdCCYY-NN-DD", 18444),
        (pyreadstat.write_sav, "MOYR8", 13497321600),
    ],
)
def test_a_stored_period_is_its_first_day(tmp_path, write, form, stored):
    write(TANK.assign(when=float(stored)), str(tmp_path / "t"), variable_format={"when": form})
    assert read(tmp_path / "t")[0].when[0] == pd.Timestamp("2010-07-01")


def test_records_under_several_keys_are_found():
    document = {"about": {"units": {"depth": "m"}}, "result": {"series": {"daily": TANK.to_dict("records")}}}
    assert_same(read(json.dumps(document).encode())[0], TANK)


def test_a_portable_spss_file_is_read(tmp_path):
    pyreadstat.write_por(TANK.rename(columns=str.upper), str(tmp_path / "t"))
    assert read(tmp_path / "t")[0].FLOW.tolist() == pytest.approx(TANK.flow.tolist())


def test_a_labelled_rating_gives_its_labels_or_its_numbers(tmp_path):
    labels = {"mood": {1: "low", 2: "fair", 3: "high"}}
    pyreadstat.write_sav(TANK.assign(mood=K % 3 + 1.0), str(tmp_path / "t"), variable_value_labels=labels)
    assert read(tmp_path / "t")[0].mood[:3].tolist() == ["low", "fair", "high"]
    assert read(tmp_path / "t", kinds={"mood": "number"})[0].mood.tolist() == (K % 3 + 1).tolist()


def test_a_statistics_file_never_touches_the_disk(tmp_path, monkeypatch):
    pyreadstat.write_sav(TANK, str(tmp_path / "t"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert_same(read((tmp_path / "t").read_bytes())[0], TANK)


def test_durations_of_days_and_an_impossible_date_are_read(tmp_path):
    seconds = [30.0, 90_000.0, 400_000.0, 5.0, 86_400.0]
    pyreadstat.write_sav(pd.DataFrame({"stay": seconds}), str(tmp_path / "a"), variable_format={"stay": "DTIME11"})
    assert read_table(tmp_path / "a")["stay"].tolist() == seconds
    pyreadstat.write_dta(
        pd.DataFrame({"seen": [0.0, 9e7, 366.0]}), str(tmp_path / "b"), variable_format={"seen": "%td"}
    )
    with pytest.warns(UserWarning, match="1 impossible date"):
        assert read_table(tmp_path / "b")["seen"].dt.year.fillna(0).tolist() == [1960, 0, 1961]


@pytest.mark.filterwarnings("ignore")
def test_pandas_default_json_keeps_its_dates():
    days = pd.date_range("2020-02-27", periods=6)
    keyed = read_table(pd.DataFrame({"y": np.arange(6.0)}, days).to_json().encode())
    listed = read_table(pd.DataFrame({"start": days, "y": np.arange(6.0)}).to_json().encode())
    assert keyed["date"].tolist() == listed["start"].tolist() == days.tolist()


def test_parquet_with_delta_encoded_text_and_nested_records():
    table = pa.table({"town": ["Ely", "Ayr"] * 3, "size": [{"low": k, "high": 2 * k} for k in range(6)]})
    pq.write_table(
        table, file := io.BytesIO(), use_dictionary=False, column_encoding={"town": "DELTA_LENGTH_BYTE_ARRAY"}
    )
    assert read_table(file).iloc[5].to_dict() == {"town": "Ayr", "size.low": 5, "size.high": 10}


@pytest.mark.parametrize("orient", ["split", "index", "columns"])
@pytest.mark.parametrize(
    "index", [range(30), range(1990, 2020), pd.date_range("2021-03-01", periods=30), [f"tank {k}" for k in range(30)]]
)
def test_each_of_pandas_forms_of_json_keeps_its_rows_and_its_index(orient, index):
    table, _ = read(TANK.set_axis(index).to_json(orient=orient, date_format="iso").encode())
    assert table[list(TANK)].equals(TANK)
    assert table.drop(columns=list(TANK)).to_numpy(object).ravel().tolist() == ([] if index[0] == 0 else list(index))
