"""Numbers, times and levels as they are published."""

import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, prepare_table
from tests.files import TANK, K, csv, read

DEPTHS = TANK["depth"].to_numpy()

DAYS, MONTHS = pd.date_range("2019-11-20", periods=30, freq="11D"), pd.date_range("1998-01", periods=30, freq="MS")

QUARTERS = pd.date_range("1996-01", periods=30, freq="QS")

YEARS = pd.date_range("1990", periods=30, freq="YS")


def column(cells, **options):
    table, said = read(csv({"v": cells, "flow": TANK["flow"]}), **options)
    return table["v"], said


@pytest.mark.parametrize("dress", ["{} p", "{}*", "{} (e)", "{}[1]", "{}†", "<{}", "≥ {}"])
def test_a_flag_or_a_limit_keeps_its_number_and_is_reported(dress):
    values, said = column([dress.format(depth) if k % 3 else depth for k, depth in enumerate(DEPTHS)])
    assert (values.tolist(), "'v' has 20 cells" in said) == (DEPTHS.tolist(), True)


@pytest.mark.parametrize("mark", [":", ": c", "***", "(D)", "-999", "-9999.0", "999.9", "suppressed"])
def test_marks_and_codes_for_a_gap(mark):
    values, _ = column([mark if k % 3 == 1 else depth for k, depth in enumerate(DEPTHS)])
    np.testing.assert_array_equal(values, np.where(K % 3 == 1, np.nan, DEPTHS))


def test_a_nine_that_is_no_code_stays_and_a_code_can_be_kept():
    assert column(np.linspace(-999, 999, 30))[0].notna().all()
    assert column(np.r_[-999, DEPTHS[1:]], kinds={"v": "number"})[0][0] == -999


def test_spaces_for_thousands_do_not_part_the_columns():
    table = pd.DataFrame({"town": ["Ash", "Elm"] * 15, "kind": "flat", "rent": 950 + 40 * K})
    assert read(csv(table.assign(rent=[f"{v:,}".replace(",", " ") for v in table.rent])))[0].rent.equals(table.rent)


@pytest.mark.parametrize(
    ("cells", "moments"),
    [
        ([f"{q.year}Q{q.quarter}" for q in QUARTERS], QUARTERS),
        ([f"Q{q.quarter} {q.year}" for q in QUARTERS], QUARTERS),
        ([f"{q.quarter}Q{q:%y}" for q in QUARTERS], QUARTERS),
        *((MONTHS.strftime(form), MONTHS) for form in ("%b-%y", "%YM%m", "%Y %B", "%m/%Y", "%Y-%m", "%Y%m")),
        *((DAYS.strftime(form), DAYS) for form in ("%Y%m%d", "%d%b%Y", "%d%b%Y:00:00:00", "%Y-%b-%d")),
        *(([f"{y}{mark}{(y + 1) % 100:02}" for y in YEARS.year], YEARS) for mark in "/-–"),
        (DAYS.strftime("%Y-%m-%d 02:00 GMT+2"), DAYS),
        (DAYS.strftime("%d/%m/%Y 05:30:00 UTC+05:30"), DAYS),
        (DAYS.strftime("%b %d, %Y 1:00 AM CET"), DAYS),
        (DAYS.strftime("%Y-%m-%dT00:00:00-0500"), DAYS + pd.Timedelta(hours=5)),
        ([f"2021-W{k + 1:02}" for k in K], pd.date_range("2021-01-04", periods=30, freq="7D")),
    ],
    ids=lambda cells: str(cells[0]),
)
def test_times(cells, moments):
    assert column(cells)[0].tolist() == moments.tolist()


@pytest.mark.parametrize("form", ["%H:%M", "%H:%M:%S", "%I:%M %p"])
def test_a_time_of_day_is_its_seconds(form):
    assert column(pd.date_range("2020", periods=30, freq="45min").strftime(form))[0].tolist() == (2700 * K).tolist()


def test_ranges_of_years_are_no_seasons():
    assert column(["1990-1999", "2000-2009", "2010-2019"] * 10)[0].nunique() == 3


def test_case_parts_genotypes_but_not_words():
    table, said = read(csv({"gene": ["AA", "Aa", "aa"] * 10, "sex": ["Male", "male"] * 15, "y": K % 3 * 10.0}))
    design = prepare_table(table, "y", ["gene"])
    assert (table["sex"].nunique(), "kept apart" in said, "are one level" in said) == (1, True, True)
    assert CALRegressor(0).fit(design.X, design.y).predict(table[:3]) == pytest.approx([0, 10, 20], abs=1e-9)


@pytest.mark.parametrize("name", ["id", "patient_id", "Row", "zip", "obs"])
def test_an_identifier_is_never_the_default_target(name):
    assert prepare_table(TANK.assign(**{name: K + 1})).y.name == "flow"


def test_a_measurement_may_mostly_lie_below_its_limit_but_a_scale_stays_a_category():
    table, said = read(csv({"lead": ["3.5", "2", "8", "1.5"] + ["<0.5"] * 26, "band": ["0", "<5", ">5"] * 10, **TANK}))
    assert table["lead"].tolist()[3:5] == [1.5, 0.5] and "a limit" in said
    assert set(table["band"]) == {"0", "<5", ">5"}
