"""The user says where the table is and what means a gap, and the reader says what it made of each line."""

import json

import pandas as pd
import pytest

from calr_core import CALRError
from calr_core.cli import main
from calr_core.tables.options import ReadOptions
from calr_core.tables.read import read as reading_of
from tests.files import TANK, assert_same, csv, read, xlsx

STACKED = b"Spring\n" + csv(TANK) + b"\n\nAutumn\n" + csv(TANK * 3) + b"\n\nWinter\n" + csv(TANK * 5)


@pytest.mark.parametrize("write", [csv, xlsx])
def test_the_first_and_last_row_count_the_files_own_lines(write):
    assert_same(read(write(TANK), first_row=5, last_row=20)[0], TANK[3:19])


def test_stacked_tables_are_kept_apart_and_each_can_be_chosen():
    table, said = read(STACKED)
    assert len(table) == len(TANK) and "3 tables" in said
    for number, factor in enumerate([1, 3, 5], 1):
        assert_same(read(STACKED, table=number)[0], TANK * factor)
    with pytest.raises(CALRError, match="no table 4"):
        read(STACKED, table=4)


def test_listed_numbers_and_words_are_gaps():
    marked = TANK.astype(object)
    marked.loc[2, "flow"], marked.loc[5, "depth"] = "M", "12.00"
    table = read(csv(marked), missing=[12, "M"])[0]
    assert table.isna().sum().tolist() == [1, 1] and pd.isna(table.depth[5])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"first_row": 0}, "first row"),
        ({"first_row": 99}, "no rows from row 99"),
        ({"first_row": 9, "last_row": 4}, "before the first"),
        ({"header_row": 3, "first_row": 2}, "after the header"),
        ({"missing": {"flow": 1}}, "must be a list"),
    ],
)
def test_an_impossible_choice_names_its_cause(options, cause):
    with pytest.raises(CALRError, match=cause):
        read(csv(TANK), **options)


def test_each_shown_line_is_marked():
    account = reading_of(b"A gauge\n" + csv(TANK) + b"Source: made up\n", ReadOptions()).account
    assert [account.roles.get(row, "left out") for row in (1, 2, 3, 32, 33)] == [
        "left out",
        "header",
        "data",
        "data",
        "left out",
    ]
    assert account.lines[33] == "Source: made up"


def test_the_command_takes_the_same_choices(tmp_path, capsys):
    (tmp_path / "t.csv").write_bytes(STACKED)
    flags = ["--table", "2", "--missing=1.5", "--areas", "0", "--no-heldout", "--json"]
    assert main(["fit", str(tmp_path / "t.csv"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["areas"][0]["rows"] == len(TANK) - 1
