"""Packed files, workbooks, and formats that store their columns' types."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt

from calr_core import CALRError
from calr_core.tables import limits
from tests.files import TANK, K, assert_same, csv, read, xlsx


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def ods(rows, repeated=1):
    def cell(value):
        typed = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={typed}><text:p>{value}</text:p></table:table-cell>"

    start = f'<table:table-row table:number-rows-repeated="{repeated}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>'
    content = f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xls(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("S")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [list(TANK), *TANK.to_numpy().tolist()]

WRITERS = {
    "gzip": lambda: gzip.compress(csv(TANK)),
    "bzip2": lambda: bz2.compress(csv(TANK)),
    "xz": lambda: lzma.compress(csv(TANK)),
    "zip": lambda: zipped({"README.txt": "x" * 9999, "__MACOSX/._t.csv": "x", "d/t.csv": csv(TANK)}),
    "zipped workbook": lambda: zipped({"t.xlsx": xlsx(TANK)}),
    "ods": lambda: ods(ROWS),
    "xls": lambda: xls(ROWS),
    "records": lambda: TANK.to_json(orient="records").encode(),
    "lines": lambda: TANK.to_json(orient="records", lines=True).encode(),
    "wrapped": lambda: json.dumps({"count": 30, "rows": TANK.to_dict("records")}).encode(),
    "columns": lambda: TANK.to_json().encode(),
    "far space": lambda: xlsx(TANK, lambda sheet: sheet.cell(1, 1024, " ")),
    "far corner": lambda: xlsx(TANK, lambda sheet: sheet.cell(1_048_576, 16_384, "x")),
    "wide sheet beside": lambda: xlsx(TANK, lambda sheet: sheet.parent.create_sheet("W", 0).append(range(1200))),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_reads_like_the_text(name):
    assert_same(read(WRITERS[name]())[0], TANK)


@pytest.mark.parametrize("writer", ["write_dta", "write_sav", "write_xport"])
def test_statistics_packages(writer, tmp_path):
    table = TANK.assign(day=pd.date_range("2020", periods=30).date, site=K % 2 + 1, age=K + 70)
    labels = {"variable_value_labels": {"site": {1: "up", 2: "down"}, "age": {99: "refused"}}}
    getattr(pyreadstat, writer)(table, str(tmp_path / "t"), **(labels if writer != "write_xport" else {}))
    assert_same(read(tmp_path / "t")[0], table if writer == "write_xport" else table.assign(site=["up", "down"] * 15))
    with pytest.raises(CALRError, match="damaged"):
        read((tmp_path / "t").read_bytes()[:150])


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"% weir\n@relation w\n", "ARFF"),
        (gzip.compress(b"RDX3\nX\n", mtime=0), "R data"),
        (b"<html>", "HTML"),
        (b"%PDF", "PDF"),
    ],
)
def test_a_format_that_is_not_read_is_named(data, name):
    with pytest.raises(CALRError, match=name):
        read(data)


def test_a_sheet_with_too_many_rows_is_refused_and_not_cut():
    with pytest.raises(CALRError, match="rows in a sheet"):
        read(ods([[1, 2], [3, 4]], repeated=600_000))


def test_a_stray_cell_in_an_old_workbooks_far_corner_is_left_out():
    table, said = read(xls([*ROWS, *[[]] * (65_535 - len(ROWS)), [*[""] * 255, "x"]]))
    assert_same(table, TANK)
    assert "left out" in said


def test_the_limit_on_unpacked_size_holds_for_each(monkeypatch, tmp_path):
    with pytest.raises(CALRError, match="cells"):
        read(ods([[1] * 100], repeated=1_000_000))
    large = pd.concat([TANK] * 100)
    pyreadstat.write_sav(large, str(tmp_path / "t"), row_compress=True)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10_000)
    for data in (
        *(pack(csv(large)) for pack in (gzip.compress, lzma.compress)),
        zipped({"t": csv(large)}),
        tmp_path / "t",
    ):
        with pytest.raises(CALRError, match="unpacks"):
            read(data)


def test_merged_labels_fill_their_rows():
    sites = TANK.assign(site=[f"Site {k // 10}" for k in K])
    assert_same(read(xlsx(sites, lambda sheet: [sheet.merge_cells(f"C{k}:C{k + 9}") for k in (2, 12, 22)]))[0], sites)


def test_formulas_with_no_value_are_named():
    assert "30 formulas have no stored value" in read(xlsx(TANK.assign(flow="=A2*2")))[1]
    with pytest.raises(CALRError, match="formulas"):
        read(xlsx(TANK.assign(flow="=1", depth="=2")))


def test_an_absurd_duration_blocks_nothing():
    def change(sheet):
        for cell in sheet["C"][1:]:
            cell.number_format = "[h]:mm:ss"
        sheet["C5"] = 1e15

    table = read(xlsx(TANK.assign(lap=K / 8), change))[0]
    assert table["flow"].equals(TANK["flow"])
    assert table["lap"].drop(3).tolist() == [10_800 * k for k in K if k != 3]


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.RangeIndex(1990, 2020, name="year"), 1990),
        (pd.Index(K[::-1] * 2, name="year"), 58),
        (pd.period_range("1990", periods=30, freq="Q", name="year"), pd.Timestamp("1990")),
        (pd.date_range("1990", periods=30), pd.Timestamp("1990")),
    ],
)
def test_a_meaningful_parquet_index_comes_first(index, first):
    table = read(TANK.set_axis(index).to_parquet())[0]
    assert (list(table)[1:], table.iloc[0, 0]) == (list(TANK), first)
    assert list(read(TANK[K % 4 > 0].to_parquet())[0]) == list(TANK)


def test_parquet_keeps_its_stored_values():
    stored = {"x": [1.125, 2.375], "width": ["1,5", "2,5"], "day": [20200110, 20200111], "lap": [dt.timedelta(1)] * 2}
    until = [dt.datetime(9999, 12, 31), dt.datetime(2020, 1, 1)]
    pq.write_table(
        pa.table(stored | {"until": until}),
        file := io.BytesIO(),
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    assert read(file.getvalue())[0]["until"].tolist() == until
    assert read(pd.DataFrame(stored).to_parquet())[0].to_dict("list") == stored | {"width": [1.5, 2.5]}
