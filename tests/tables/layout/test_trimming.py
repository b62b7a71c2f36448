"""Synthetic files in the layouts that agencies publish."""

import pandas as pd
import pytest

from tests.files import TANK, csv, read, xlsx

NOTES = [f"Caveat {k}: rates are flagged where the count is small." for k in range(140)]


@pytest.mark.parametrize("count", [12, 140])
@pytest.mark.parametrize("repeats", [1, 40])
def test_any_number_of_notes_below_the_table_is_left_out(count, repeats):
    table = pd.concat([TANK] * repeats, ignore_index=True)
    found, said = read(csv(table.assign(Notes="")[["Notes", *TANK]], sep="\t") + "\n".join(NOTES[:count]).encode())
    assert found[list(TANK)].equals(table) and "as notes" in said
    in_a_sheet, _ = read(xlsx(table, lambda sheet: [sheet.append([note]) for note in NOTES[:count]]))
    assert in_a_sheet.equals(table)


def test_last_rows_with_only_a_name_are_data():
    names = [f"Land {letter}" for letter in "ABCDEFGHIJKL"]
    table = pd.concat([TANK.assign(land="Here")[["land", *TANK]], pd.DataFrame({"land": names})])
    assert read(csv(table))[0]["land"].tolist()[-12:] == names


@pytest.mark.parametrize("adds_up", [True, False])
def test_totals_among_the_rows_go_only_if_they_add_up(adds_up):
    blocks = [TANK[k : k + 10].assign(label="") for k in (0, 10, 20)]
    totals = [block[list(TANK)].agg(["sum" if adds_up else "median"]).assign(label="Total") for block in blocks]
    table = pd.concat([blocks[0], totals[0], blocks[1], totals[1], blocks[2]])[["label", *TANK]]
    found, said = read(csv(table))
    assert len(found) == (30 if adds_up else 32) and "calls 2 rows a total" in said


def test_a_line_that_names_the_row_labels_is_part_of_the_header():
    by_year = "GEO (Labels),North,South\nTIME,,\n" + "".join(f"{2000 + k},{k}.5,{k * k}.5\n" for k in range(9))
    by_land = "TIME,2019,2020\nGEO (Labels),,\n" + "".join(f"Land {c},{k}.5,7.5\n" for k, c in enumerate("ABCDEFGHI"))
    tables = [read(text.encode())[0] for text in (by_year, by_land)]
    assert [(len(table), table.columns[0]) for table in tables] == [(9, "TIME"), (9, "GEO (Labels)")]
    assert len(read(by_land.replace("GEO (Labels)", "Atlantis").encode())[0]) == 10


def test_years_with_their_codes_are_names_and_a_footnote_is_none():
    table, _ = read(
        b"Land,1999 [YR1999],2000 [YR2000]\n" + b"".join(b"L%c,%d.5,3.5[12]\n" % (65 + k, k) for k in range(9))
    )
    assert list(table) == ["Land", "1999 [YR1999]", "2000 [YR2000]"] and len(table) == 9
