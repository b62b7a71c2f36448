"""Headers, notes, summaries and further tables."""

import numpy as np
import pytest

from tests.files import TANK, K, assert_same, csv, read

ROWS, SPACED = csv(TANK, header=False), csv(TANK, header=False, sep=" ")

PROSE = b"Weir 3, measured in spring.\nAll 30 readings were taken by one gauge.\nWidth 4 m\n"

QUESTIONS = b'How deep is it there?,How much water goes by?\n"{""id"":""Q1""}","{""id"":""Q2""}"\n'


@pytest.mark.parametrize(
    "data",
    [
        b"% depth flow\n" + SPACED,
        b"# Weir three\n# as measured by us\n#  depth  flow\n" + SPACED,
        b"#depth flow\n" + SPACED,
        b"// depth,flow\n" + ROWS,
        b"% gauge 4\n%depth,flow\n" + ROWS,
        b"Columns: depth flow\n" + SPACED,
        b"depth,flow\ncm,l/s\n" + ROWS,
        b"depth,flow\nm,kWh\nfloat,float\n" + ROWS,
        b"depth flow\nmm rpm\n" + SPACED,
        b"depth,flow\n" + QUESTIONS + ROWS,
        PROSE + b"depth flow\n" + SPACED,
        PROSE + b"\ndepth,flow\n" + ROWS,
        b"station,Weir\nriver,Exe\ndepth,flow\n" + ROWS,
        csv(TANK[:9]) + b"# gauge changed\n" + csv(TANK[9:], header=False),
    ],
    ids=range(14),
)
def test_the_header_is_found(data):
    assert_same(read(data)[0], TANK)


@pytest.mark.parametrize("name", ["# of rooms", "% fat", "#"])
def test_a_mark_can_be_part_of_a_name(name):
    assert list(read(csv(TANK.rename(columns={"depth": name})))[0]) == [name, "flow"]


def test_prose_is_no_header():
    table, said = read(PROSE + SPACED)
    assert_same(table, TANK.set_axis(["column 1", "column 2"], axis=1))
    assert "rows 1 to 3" in said


def test_of_two_tables_the_longer_is_read_and_the_other_can_be():
    other = (TANK[:6] * 3).set_axis(["a", "b"], axis=1).assign(c=1)
    data = csv(other) + b"\nTable 2\n" + csv(TANK)
    table, said = read(data)
    assert_same(table, TANK)
    assert "2 tables" in said
    assert_same(read(data, header_row=1)[0], other)


@pytest.mark.parametrize("label", ["Total", "End", "End Lane 4", "#80", "Max", "Source", "Notes"])
@pytest.mark.parametrize("rest", ["7.5,9", "7.5,", ","])
def test_a_last_row_is_data_whatever_its_label(label, rest):
    rows = csv({"firm": [f"Firm {k}" for k in K], **TANK})
    assert read(rows + f"{label},{rest}\n".encode())[0]["firm"].tolist()[-2:] == ["Firm 29", label]


@pytest.mark.parametrize(
    ("first", "last"),
    [("F", "Total,450,663.75"), ("F", "Mean,15,22.1"), ("F", "Grand total,450,22.1"), ("19", "Total,1,1")],
)
def test_a_row_that_sums_up_is_left_out_and_reported(first, last):
    table, said = read(csv({"key": [f"{first}{k:02}" for k in K], **TANK}) + last.encode())
    assert (len(table), "Row 32" in said, np.issubdtype(table["depth"].dtype, float)) == (30, True, True)
