import csv
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRError
from calr_core.tables import read as reader
from calr_core.tables.options import ReadOptions

ODD_CELLS = ["", "NA", "n/a", "none", "pending", "1,5", "1.234", "1,234", "<0.5", "7 p", "12%", "-999", " 4 ", "+5"]
ODD_CELLS += [
    "1e3",
    "inf",
    "nan",
    "00501",
    "1 200",
    "two\nlines",
    'a "b"',
    "# x",
    "Total",
    "0x1F",
    "2020-01-01",
    "\xa03",
]
ODD_LINES = [
    "",
    ",,,,",
    "# a comment",
    "1,2",
    "Total,1,2,3,4",
    "a,b,c,d,e",
    "Source: us",
    "1,2,3,4,5,6",
    '1, "2",3,4,5',
]


def outcome(data):
    try:
        reading = reader.read(data, ReadOptions())
    except CALRError as error:
        return str(error)
    return (
        reading.table.to_json(date_format="iso"),
        list(reading.table.dtypes),
        reading.account.notes,
        reading.table.attrs,
    )


def written(seed, delimiter, decimal, odd_cells=(), quoting=csv.QUOTE_MINIMAL):
    rng, n = np.random.default_rng(seed), 1000
    numbers = {"a": rng.normal(0, 50, n).round(3), "b": rng.integers(0, 99, n), "c": rng.uniform(1, 9, n).round(3)}
    table = pd.DataFrame(numbers).astype(str).map(lambda cell: cell.replace(".", decimal))
    table = table.assign(d=rng.choice(["up", "down"], n), e=pd.date_range("2020", periods=n).astype(str))
    for row, column, cell in odd_cells:
        table.iloc[row, column] = cell
    return table.to_csv(index=False, sep=delimiter, quoting=quoting, lineterminator="\n")


@settings(max_examples=40)
@given(
    st.integers(0, 99),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (";", "."), (",", ",")]),
    st.lists(
        st.tuples(st.sampled_from([0, 200, 500, 800, 999]), st.integers(0, 4), st.sampled_from(ODD_CELLS)), max_size=3
    ),
    st.lists(st.tuples(st.sampled_from([0, 1, 500, 1001]), st.sampled_from(ODD_LINES)), max_size=1),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")]),
)
def test_the_quick_way_and_the_careful_way_agree(seed, marks, odd_cells, odd_lines, quoting, form):
    lines = written(seed, *marks, odd_cells, quoting).split("\n")
    for position, line in odd_lines:
        lines.insert(position, line.replace(",", marks[0]))
    data = form[0].join(lines).encode(form[1])
    with mock.patch.object(reader, "read_quickly", return_value=None):
        careful = outcome(data)
    assert outcome(data) == careful


@pytest.mark.parametrize("marks", [(",", "."), (";", ",")])
@pytest.mark.parametrize("odd_cells", [[], [(500, 0, "pending")]])
def test_a_long_file_takes_the_quick_way(marks, odd_cells):
    with mock.patch.object(reader, "read_delimited", side_effect=AssertionError):
        assert len(reader.read(("Title\n\n" + written(0, *marks, odd_cells)).encode(), ReadOptions()).table) == 1000
