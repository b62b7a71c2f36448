"""Dates as people write them. Where day and month could be either way round, the caller is told."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from calr_core.arrays import Array
from calr_core.tables.values.numbers import matches
from calr_core.tables.values.periods import DIGITS, PERIOD, YEARS, are_seasons, as_iso, is_season

# Hours east of Greenwich, for the names that have one common meaning.
ZONES = {"UTC": 0, "GMT": 0, "WET": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
ZONES |= {"BST": 1, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]{0,6}\.?"
_NAMED_ZONE = rf"\(?({'|'.join(ZONES)}) ?(?:([+-])([0-9]{{1,2}}):?([0-9]{{2}})?)?\)?"
_ZONE = f"(?:Z|[+-][0-9]{{2}}:?(?:[0-9]{{2}})?|{_NAMED_ZONE})"
_TIME = rf"(?:(?:T|,? +)[0-9]{{1,2}}:[0-9]{{2}}(?::[0-9]{{2}}(?:[.,][0-9]+)?)? ?(?i:am|pm)? ?{_ZONE}?)?"
_YEAR = "(?:[0-9]{4}|[0-9]{2})"
_DAY = "[0-9]{1,2}(?:st|nd|rd|th)?"
YEAR_FIRST = rf"[12][0-9]{{3}}(?:[-/.][0-9]{{1,2}}[-/.][0-9]{{1,2}}{_TIME}|[-/](?:0[1-9]|1[0-2]))"
YEAR_LAST = rf"[0-9]{{1,2}}(?:/[0-9]{{1,2}}/|-[0-9]{{1,2}}-|\. ?[0-9]{{1,2}}\. ?){_YEAR}{_TIME}"
_NAMED_DAY = rf"(?:{_DAY}[ -]{_MONTH},?[ -]{_YEAR}|{_MONTH} {_DAY},? [0-9]{{4}})"
WITH_MONTH_NAME = rf"(?:[A-Za-z]{{3,9}},? )?{_NAMED_DAY}{_TIME}|{_MONTH}[ -][0-9]{{4}}"
JOINED = "([12][0-9]{3})([01][0-9])([0-3][0-9])([0-2][0-9]:[0-5][0-9](?::[0-5][0-9])?)"
ANY_DATE = f"{YEAR_FIRST}|{YEAR_LAST}|{WITH_MONTH_NAME}|{JOINED}|{PERIOD}"
ISO_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6})?)?)?")
SHORT_DATE = rf"[0-9]{{2}}[-/.][0-9]{{1,2}}[-/.][0-9]{{2}}{_TIME}"
# Two-digit years come first if that puts successive rows this many times as close together.
CLOSER = 20
SAMPLED_DATES = 20_000
DATE_NAME = re.compile(r"(?i).*(date|day|datum|month|period|time|yyyy|ymd|^dt$|^ym$).*")


class Dates(NamedTuple):
    """``day_first`` and ``seasons`` say how the cells were taken, where that arose.

    ``example`` is a cell whose order of day and month the column itself does not settle, or "".
    """

    values: pd.Series
    day_first: bool | None = None
    seasons: bool | None = None
    example: str = ""


def is_date(cell: str) -> bool:
    if ISO_DATE.fullmatch(cell):
        return True
    if re.fullmatch(YEARS, cell) and not re.fullmatch(YEAR_FIRST, cell):
        return is_season(cell)
    return re.fullmatch(ANY_DATE, cell) is not None


def parse_dates(cells: pd.Series, day_first: bool | None, usual_day_first: bool | None, seasons: bool | None) -> Dates:
    """Read trimmed text cells; times become UTC. Without ``day_first``, the cells settle the order where they can."""
    if not len(cells) or len(cells.iloc[0]) > len("2020-01"):
        with suppress(pa.ArrowInvalid):
            # Arrow parses ISO dates quickly, and refuses a column that has any other form.
            is_blank = cells == ""
            with_gaps = cells.mask(is_blank) if is_blank.any() else cells
            moments = pa.array(with_gaps.array).cast(pa.timestamp("us"))
            return Dates(pd.Series(moments.to_numpy(zero_copy_only=False), index=cells.index))
    codes, distinct = pd.factorize(cells.where(matches(cells, f"{ANY_DATE}|{DIGITS}"), ""))
    texts = pd.Series(distinct, dtype=cells.dtype)
    joined = matches(texts, JOINED)
    texts = _replaced(texts, joined, [re.sub(JOINED, r"\1-\2-\3 \4", text) for text in texts[joined]])
    example = ""
    order = None
    spans = are_seasons(texts[matches(texts, f"(?i:{YEARS})")])
    if spans and seasons is False:
        spans = not matches(texts, f"{YEAR_FIRST}|").all()
    periods = matches(texts, f"{PERIOD}|{DIGITS}")
    texts = _replaced(texts, periods, [as_iso(text, bool(spans)) for text in texts[periods]])
    zoned = matches(texts, f".*[0-9mM] ?{_NAMED_ZONE}")
    texts = _replaced(texts, zoned, [re.sub(f" ?{_NAMED_ZONE}$", _offset, text) for text in texts[zoned]])
    year_last = matches(texts, YEAR_LAST)
    if year_last.any():
        iso, order, example = _in_iso_order(texts[year_last], day_first, usual_day_first)
        texts = _replaced(texts, year_last, iso)
    values = pd.to_datetime(texts, errors="coerce", format="ISO8601", utc=True).dt.as_unit("us")
    # The lenient parser would swap an impossible month with the day.
    slow = values.isna() & (texts != "") & ~matches(texts, r"[0-9]{4}[-/.](?:1[3-9]|[2-9][0-9]).*")
    if slow.any():
        values = values.mask(
            slow, pd.to_datetime(texts[slow], errors="coerce", format="mixed", utc=True).dt.as_unit("us")
        )
    return Dates(pd.Series(values.dt.tz_localize(None).to_numpy()[codes], index=cells.index), order, spans, example)


def has_year_first(cells: pd.Series) -> bool:
    """Whether 21.04.08 is in 2021. It is if no other reading is valid, or if the rows are then close in time."""
    texts = pd.Series(cells[cells != ""].iloc[:SAMPLED_DATES].unique(), dtype=cells.dtype)
    short = texts[matches(texts, SHORT_DATE)]
    if not len(short) or len(short) < matches(texts, ANY_DATE).sum():
        return False
    short = pd.Series(short.str.extract("^([0-9]+[-/.][0-9]+[-/.][0-9]+)")[0].unique(), dtype=cells.dtype)
    first, last = (parse_dates(form, None, None, None).values for form in (with_long_years(short), short))
    if first.isna().any() or last.isna().any():
        return bool(first.isna().sum() < last.isna().sum())
    steps = [moments.diff().abs().median() for moments in (first, last)]
    # The first or the last day of a month in each year is a series of years, though it could be one of days.
    days = set(last.dt.day)
    return len(short) > 2 and bool(CLOSER * steps[0] < steps[1]) and not days <= {1, 30, 31}


def with_long_years(cells: pd.Series) -> pd.Series:
    """Dates such as 21.04.08 as 2021.04.08."""
    short = matches(cells, SHORT_DATE)
    return _replaced(cells, short, [("20" if text < "69" else "19") + text for text in cells[short]]).set_axis(
        cells.index
    )


def are_compact_dates(name: str, values: Array) -> bool:
    """Whether numbers all read as yyyymm, or as yyyymmdd with any hours, minutes and seconds.

    A few could by chance, and need a name too.
    """
    first = values[:100]
    if (first <= 1700_00).any() or (first >= 2200e10).any():
        return False
    values = values.astype(float)
    low = np.fmin.reduce(values, initial=np.inf)
    high = np.fmax.reduce(values, initial=-np.inf)
    parts = next((parts for parts in range(1, 6) if 1700 * 100**parts < low <= high < 2200 * 100**parts), 0)
    if not parts:
        return False
    distinct = np.unique(values[~np.isnan(values)])
    texts = pd.Series(distinct.astype(np.int64).astype(str))
    valid = not (distinct % 1).any() and matches(texts, DIGITS).all()
    valid = valid and pd.to_datetime((texts + "01").str[:8], format="%Y%m%d", errors="coerce").notna().all()
    return bool(valid and (DATE_NAME.fullmatch(name) or len(distinct) > (4 if parts > 1 else 12)))


def _replaced(texts: pd.Series, which: Array, new: list[str]) -> pd.Series:
    if not new:
        return texts
    cells = texts.to_numpy(object, copy=True)
    cells[which] = new
    return pd.Series(cells, dtype=texts.dtype)


def _offset(zone: re.Match[str]) -> str:
    """GMT+2 is two hours east, as people mean it. The lenient parser would take it for west."""
    name, sign, hours, minutes = zone.group(1, 2, 3, 4)
    shift = 60 * int(hours or 0) + int(minutes or 0)
    total = 60 * ZONES[name] + (-shift if sign == "-" else shift)
    whole_hours, rest = divmod(abs(total), 60)
    return f" {'-' if total < 0 else '+'}{whole_hours:02}:{rest:02}"


def _in_iso_order(texts: pd.Series, day_first: bool | None, usual: bool | None) -> tuple[list[str], bool, str]:
    parts = texts.str.extract(r"^([0-9]+)[-/.] ?([0-9]+)[-/.] ?([0-9]+)(.*)$")
    first, second, year = (parts[k].astype(int) for k in range(3))
    example = ""
    if day_first is None:
        for_day = int((first > 12).sum())
        for_month = int((second > 12).sum())
        is_usually_day_first = bool(matches(texts, r"[0-9]+\..*").all()) if usual is None else usual
        if year.nunique() > 1 and min(first.nunique(), second.nunique()) == 1 < max(first.nunique(), second.nunique()):
            # One day of several months is far likelier, year after year, than the first days of one month.
            is_usually_day_first = first.nunique() == 1
        day_first = for_day > for_month if for_day != for_month else is_usually_day_first
        unsure = texts[(first != second) & (first <= 12) & (second <= 12)]
        example = unsure.iloc[0] if bool(for_day) == bool(for_month) and len(unsure) else ""
    day, month = (first, second) if day_first else (second, first)
    year = year.where(year >= 100, year + 1900 + 100 * (year < 69))
    iso = year.astype(str) + "-" + month.astype(str).str.zfill(2) + "-" + day.astype(str).str.zfill(2)
    return (iso + parts[3].astype(str)).where(month <= 12, "").tolist(), day_first, example
