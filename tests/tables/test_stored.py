import json

import pandas as pd
import pyreadstat
import pytest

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
