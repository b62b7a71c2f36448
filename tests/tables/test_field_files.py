"""Synthetic files in the manner of stations, loggers and surveys."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core.tables.missing import codes_in
from tests.files import TANK, K, assert_same, csv, read

BODY = csv(TANK).split(b"\n", 1)[1]
IS_GAP = K % 7 == 3


@pytest.mark.parametrize("code", [-9, -200, -99.99, -9900, 9999, -32768])
def test_a_code_that_recurs_and_stands_apart_is_a_gap(code):
    table, said = read(csv(TANK.assign(flow=np.where(IS_GAP, code, TANK.flow))))
    assert table.flow.isna().tolist() == IS_GAP.tolist()
    assert f"{code:g} was taken as missing, in 4 rows" in said


def test_a_far_value_that_may_be_real_is_kept_and_reported():
    table, said = read(csv(TANK.assign(flow=np.where(IS_GAP, 137, TANK.flow))))
    assert (table.flow == 137).sum() == 4
    assert "'flow' holds 137" in said


def test_zeros_below_amounts_are_amounts():
    table, said = read(csv(TANK.assign(flow=np.where(IS_GAP, 0, 500 + TANK.flow))))
    assert table.flow.notna().all() and not said


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**31), st.integers(30, 2000), st.sampled_from(["normal", "counts", "skewed", "capped"]))
def test_ordinary_measurements_lose_no_value(seed, n, shape):
    rng = np.random.default_rng(seed)
    draws = {
        "normal": rng.normal(3, 20, n).round(),
        "counts": rng.poisson(4, n).astype(float),
        "skewed": rng.lognormal(2, 1, n).round(1),
        "capped": rng.normal(80, 15, n).round().clip(max=99),
    }
    assert codes_in(draws[shape]).sure == []


@pytest.mark.parametrize(
    ("step", "form"), [("D", "%y.%m.%d"), ("h", "%Y%m%d%H"), ("10min", "%Y%m%d%H%M"), ("h", "%Y%m%d:%H%M")]
)
def test_a_loggers_times_keep_their_order(step, form):
    times = pd.date_range("2019-06-02", periods=30, freq=step)
    assert read(csv(TANK.assign(time=times.strftime(form))))[0].time.tolist() == times.tolist()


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


@pytest.mark.parametrize(
    "above",
    [
        b"depth,flow\nm,m3/s\nSmp,Smp\n",
        b"".join(b"# remark %d on the gauge\n" % k for k in range(150)) + b"# depth,flow\n",
    ],
)
def test_the_names_are_found_among_other_lines(above):
    assert_same(read(above + BODY)[0], TANK)


@pytest.mark.parametrize("above", [b"", b"A gauge\n", b"# remark\n" * 80])
@pytest.mark.parametrize("gaps", [1, 40, 200])
def test_a_column_that_begins_late_keeps_its_header_and_rows(above, gaps):
    long = pd.concat([TANK] * 15, ignore_index=True).assign(rain=lambda table: table.depth.mask(table.index < gaps))
    assert_same(read(above + csv(long))[0], long)
    assert read(csv(long))[0].shape == long.shape


def test_two_tiers_of_names_are_joined():
    rows = csv(pd.concat([TANK, 2 * TANK], axis=1)).split(b"\n", 1)[1]
    table = read(b"Upper,,Lower,\ndepth,flow,depth,flow\n" + rows)[0]
    assert list(table) == ["Upper depth", "Upper flow", "Lower depth", "Lower flow"]
    assert table["Lower flow"].tolist() == (2 * TANK.flow).tolist()


def test_a_stations_lines_are_neither_rows_nor_names():
    rows = csv(pd.concat([TANK] * 3, axis=1)).split(b"\n", 1)[1]
    table = read(b"SITE,Weir,North,Gauge\nLEVELS,3,1.5,2.5,3.5,4.5,5.5,6.5\nPERIODS,1,Data,Monday\n" + rows)[0]
    assert table.iloc[:, -2:].to_numpy().tolist() == TANK.to_numpy().tolist()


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
