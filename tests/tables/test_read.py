import csv
import datetime
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRError, prepare_table, read_table
from calr_core.tables import limits

CLEAN = "city,size,price\nKöln,1200,-1234.5\nBonn,3,0.25\nKöln,45000,7.75\nBonn,18,10\n"

EXPECTED = {"city": ["Köln", "Bonn", "Köln", "Bonn"], "size": [1200, 3, 45000, 18], "price": [-1234.5, 0.25, 7.75, 10]}

CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "pasted cells": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "whitespace": CLEAN.replace(",", "  \t ").replace("\n", " \n  "),
    "whitespace and decimal commas": CONTINENTAL.replace(";", "  "),
    "commented header": "# " + CLEAN.replace(",", " "),
    "decimal commas": CONTINENTAL,
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("45000", '"45,000"').replace("-1234.5", '"-1,234.50"'),
    "thousands points": CONTINENTAL.replace("1200", "1.200").replace("45000", "45.000").replace("1234", "1.234"),
    "thousands spaces": CONTINENTAL.replace("45000", "45\u202f000").replace("1200", "1 200").replace("1234", "1'234"),
    "currency": CLEAN.replace("-1234.5", '"($1,234.50)"').replace("0.25", "$0.25").replace("7.75", "$ 7.75"),
    "euros": CONTINENTAL.replace("5\n", "5 €\n"),
    "percent": CLEAN.replace("5\n", "5%\n").replace("10\n", "10 %\n"),
    "unicode minus": CLEAN.replace("-", "−"),
    "wide digits": CLEAN.replace("7.75", "７．７５"),
    "sep line": "sep=;\n" + CONTINENTAL,
    "titles": "Prices, by city\nExported 2020-01-01\n\n" + CLEAN,
    "padded titles": "Prices;;\nYear;2020;\n;;\n" + CONTINENTAL,
    "group names": ",Flat,\n" + CLEAN,
    "units": CLEAN.replace("price\n", "price\n,m²,(EUR)\n"),
    "notes": CLEAN + "\nSource: a survey, 2020\n* rounded\n",
    "padded notes": CLEAN + ",,\nAll prices are net,,\n",
    "total": CLEAN + "Total,46221,-1216.5\n",
    "statistics": CLEAN + "Median,609,4\nTotal,46221,-1216.5\nStd. dev,22300,620\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line.replace(',', ',,', 1)}\n" for line in CLEAN.splitlines()),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace("price,", "price"),
    "repeated header": CLEAN.replace("0.25\n", "0.25\ncity,size,price\n"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace("Köln,45", "KÖLN ,45"),
}


def quietly(data, **options):
    with warnings.catch_warnings(action="ignore"):
        return read_table(data.encode() if isinstance(data, str) else data, **options)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(form):
    assert quietly(FORMS[form]).to_dict("list") == EXPECTED


def test_a_clean_file_gives_no_warning_and_reads_twice():
    upload = io.BytesIO((CLEAN + "Bonn,1,1.234\n").encode())
    with warnings.catch_warnings(action="error"):
        assert read_table(upload).equals(read_table(upload))


@pytest.mark.parametrize(
    ("words", "encoding"), [("Москва Санкт-Петербург Новосибирск", "cp1251"), ("Białystok Łódź Gdańsk", "cp1250")]
)
def test_other_code_pages(words, encoding):
    with pytest.warns(UserWarning, match=encoding):
        table = read_table(
            ("city,n\n" + "".join(f"{word},{k}\n" for k, word in enumerate(words.split()))).encode(encoding)
        )
    assert table["city"].tolist() == words.split()


@pytest.mark.parametrize("word", ["", "NA", "n/a", "NaN", "null", "None", "-", "?", "#N/A", "#DIV/0!", "."])
def test_spellings_of_a_missing_value(word):
    with warnings.catch_warnings(action="error"):
        assert read_table(f"a,b\n1,{word}\n2,5\n3,6\n".encode())["b"].isna().tolist() == [True, False, False]


def test_rows_of_sums_are_left_out_and_other_totals_are_flagged():
    rows = "g,a,b\n" + "".join(f"{'uv'[k % 2]},{k},{k * k}\n" for k in range(12))
    with pytest.warns(UserWarning, match="Row 14 holds the sums"):
        assert read_table(f"{rows},66,506\n".encode()).equals(quietly(rows))
    assert len(quietly(f"{rows},66,500\n")) == len(quietly(f"{rows}Max,66,500\n")) == 13
    with pytest.warns(UserWarning, match="calls 1 row a total"):
        assert len(read_table(rows.replace("u,4,", "Subtotal,6,14\nu,4,").encode())) == 12
    with pytest.warns(UserWarning, match="kept as data"):
        assert len(read_table(rows.replace("u,4,", "Subtotal,7,15\nu,4,").encode())) == 13


def test_cells_that_only_look_missing_or_modern():
    assert quietly("s,y\n+,1\n-,2\n-,3\n+,4\n")["s"].tolist() == list("+--+")
    with pytest.warns(UserWarning, match="NA was taken as missing"):
        read_table(b"region,y\nEU,1\nNA,2\nAPAC,3\n")
    with pytest.warns(UserWarning, match="15/01/55 was read as in 2055"):
        read_table(b"born,y\n15/01/55,1\n17/03/70,2\n")


def test_stray_words_leave_a_column_numeric():
    with pytest.warns(UserWarning, match="'pending', in row 3"):
        assert read_table(b"a,b\n1,2\n2,pending\n3,4\n4,5\n")["b"].sum() == 11


@pytest.mark.parametrize("row", range(5))
@pytest.mark.parametrize("first", ["abcde", "13579"])
def test_a_stray_word_in_any_row_is_not_taken_for_the_header_or_a_note(row, first):
    cells = ["pending" if k == row else str(k) for k in range(5)]
    table = quietly("name,y\n" + "".join(f"{label},{cell}\n" for label, cell in zip(first, cells, strict=True)))
    assert table["y"].isna().tolist() == [k == row for k in range(5)]


def test_a_file_with_no_header_keeps_its_first_row():
    with pytest.warns(UserWarning, match="No header"):
        assert read_table(b"x,1.5,2\ny,3,4\nz,5,6\n").to_dict("list") == {
            "column 1": list("xyz"),
            "column 2": [1.5, 3, 5],
            "column 3": [2, 4, 6],
        }


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,x,x (2)\n1,2,3\n", ["x", "x (3)", "x (2)"]),
        ("land,2019,2020\nA,1.5,2\nB,3,4\n", ["land", "2019", "2020"]),
        (",y\n0,5\n1,7\n", ["column 1", "y"]),
    ],
)
def test_awkward_headers(text, names):
    assert list(quietly(text)) == names


def test_an_ambiguous_number_is_noted_and_can_be_changed():
    data = b'a,b\n"1,234",1\n"5,678",2\n'
    with pytest.warns(UserWarning, match="1,234 was read as 1234"):
        assert read_table(data)["a"].tolist() == [1234, 5678]
    assert read_table(data, decimal=",")["a"].tolist() == [1.234, 5.678]


def test_a_single_column_of_decimal_commas_is_not_split():
    assert quietly("y\n1,5\n2,25\n").to_dict("list") == {"y": [1.5, 2.25]}


def test_an_ambiguous_date_is_noted_and_can_be_changed():
    data = b"day,y\n03/04/2020,1\n05/06/2020,2\n"
    with pytest.warns(UserWarning, match="03/04/2020 was read as 4 March 2020"):
        assert read_table(data)["day"][0] == pd.Timestamp("2020-03-04")
    assert read_table(data, day_first=True)["day"][0] == pd.Timestamp("2020-04-03")


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT00:00:00Z"]
)
def test_dates_that_settle_their_own_order(form):
    days = pd.to_datetime(["2020-03-04", "2020-03-25", "1999-12-01"])
    with warnings.catch_warnings(action="error"):
        assert read_table(("day\ty\n" + "".join(f"{day:{form}}\t1\n" for day in days)).encode())[
            "day"
        ].tolist() == list(days)


def test_yes_and_no_in_any_spelling_and_codes_that_stay_text():
    table = quietly("flag,zip,y\nTRUE,00501,1\nn,10001,2\nYes,00544,3\n")
    assert table[["flag", "zip"]].to_dict("list") == {"flag": ["yes", "no", "yes"], "zip": ["00501", "10001", "00544"]}


def test_a_kind_can_be_forced():
    assert quietly(CLEAN, kinds={"Size": "category"})["size"].tolist() == ["1200", "3", "45000", "18"]


def test_a_workbook_opens_on_its_table_and_offers_its_other_sheets():
    rows = [["Prices"], [], list(EXPECTED), *zip(*EXPECTED.values(), strict=True), [], ["Source: a survey"]]
    data = workbook(
        About=[["Read me"]],
        Flats=rows,
        Days=[["day", "y"], [datetime.date(2020, 3, 4), 1.234], [datetime.date(2020, 3, 5), "2,5"]],
    )
    with pytest.warns(UserWarning, match="'Flats' was read|Left out"):
        assert read_table(data).to_dict("list") == EXPECTED
    assert quietly(data, sheet="days").to_dict("list") == {
        "day": list(pd.date_range("2020-03-04", periods=2)),
        "y": [1.234, 2.5],
    }
    with pytest.raises(CALRError, match="Choose from 'About', 'Flats', 'Days'"):
        read_table(data, sheet="Other")


def test_parquet(mixed_table):
    table = quietly(mixed_table.assign(flag=True, nested=[[1]] * len(mixed_table)).to_parquet())
    assert table.to_dict("list") == mixed_table.assign(flag="yes").to_dict("list")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b" \n,,\n", "empty"),
        (b"a,b\n", "no rows"),
        (b'a,b\n1,"2\n3,4\n', "Line 2 opens a quote"),
        (b'a,b\n1,2\n"3,4\n5,6\n"7,8\n9,9\n', "Line 3 opens a quote"),
        (b"a,b\n1,2\n3,4,5\n6,7\n", "Row 3 has 3 cells, but the header has 2"),
        (bytes(range(256)) * 9, "binary data"),
        (b'[{"a": 1}', "JSON file is damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1\x15\x00 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged, or has a password"),
        (CLEAN.encode() + "Zürich,1,1\nBonn,2,2\nKöln,3,3\n".encode() + "Köln,1,1".encode("cp1252"), "line 9"),
    ],
    ids=range(12),
)
def test_what_cannot_be_read_is_refused_with_its_cause(data, message):
    with pytest.raises(CALRError, match=message):
        read_table(data)


def test_the_limits_are_above_what_users_bring():
    assert limits.MOST_BYTES >= 200 * 2**20
    limits.check_shape(2_000_000, 50)
    limits.check_matrix(2_000_000, 100)
    assert quietly(pd.DataFrame(np.eye(500)).add_prefix("c").to_csv(index=False)).shape == (500, 500)


def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(CALRError, match="250 MB"):
        read_table(tmp_path / "big.csv")
    with pytest.raises(CALRError, match="1,000 columns"):
        read_table(b"1," * 2000 + b"1\n")
    monkeypatch.setattr(limits, "MOST_ROWS", 50)
    with pytest.raises(CALRError, match="50 rows"):
        read_table(b"a,b\n" + b"1,2\n" * 51)


def test_a_workbook_that_would_swell_is_refused(monkeypatch):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["ALK1000000"] = 1, 1
    book.save(file)
    with pytest.raises(CALRError, match="cells"):
        read_table(file)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**22)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 2**21)
    with pytest.raises(CALRError, match="unpacks to 4 MB"):
        read_table(file)


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.sampled_from(
        [
            (",", ".", ""),
            (",", ".", ","),
            (";", ",", "."),
            (";", ",", " "),
            (";", ".", ""),
            ("\t", ",", ""),
            ("|", ".", ","),
            (" ", ".", ""),
        ]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sets(st.sampled_from(["title", "note", "trailing", "gaps"])),
)
def test_random_tables_in_random_dialects_come_back_equal(seed, marks, encoding, line_end, quoting, extras):
    rng, (delimiter, decimal, thousands) = np.random.default_rng(seed), marks
    n = int(rng.integers(5, 40))
    table = pd.DataFrame(
        {f"größe {k}": rng.normal(0, 10.0 ** rng.integers(0, 7), n).round(2) for k in range(rng.integers(2, 5))}
    )
    table.insert(int(rng.integers(3)), "kind", rng.choice(["a, b", 'say "x"', "café; bar", "plain"], n))
    if "gaps" in extras:
        table.loc[rng.integers(n), "größe 0"] = np.nan

    def written(cell):
        if isinstance(cell, str):
            return cell
        return "NA" if np.isnan(cell) else f"{cell:,.2f}".translate({ord(","): thousands, ord("."): decimal})

    rows = [
        [*map(written, row), *[""] * ("trailing" in extras and delimiter != " ")]
        for row in [table.columns, *table.to_numpy()]
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(
        [["Report"], []] * ("title" in extras) + rows + [[], ["Source: synthetic"]] * ("note" in extras)
    )
    pd.testing.assert_frame_equal(quietly(text.getvalue().encode(encoding)), table, check_dtype=False, check_exact=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_late_first_row_keeps_the_header_and_a_long_preamble_is_passed():
    body = "depth;load\n" + "".join(f"{k};{k * 3 % 17}.5\n" for k in range(200))
    late = read_table(body.encode(), first_row=150)
    assert list(late) == ["depth", "load"] and late["depth"][0] == 148
    settings = "".join(f"Gain {k} = {k / 4}\n" for k in range(350))
    assert read_table((settings + body).encode())["depth"].tolist() == list(range(200))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_months_a_unit_and_a_constant_last_column():
    months = pd.date_range("2010-01-01", periods=30, freq="MS")
    rows = "".join(f"{month:%d/%m/%Y},{k * 1.5} km,7\n" for k, month in enumerate(months))
    table = read_table(f"month,way,version\n{rows}".encode())
    assert table["month"].tolist() == months.tolist()
    assert prepare_table(table).y.tolist() == [k * 1.5 for k in range(30)]
