"""Dates as people write them. Where day and month could be either way round, the caller is told."""

import re
from typing import NamedTuple

import pandas as pd

from calr_core.tables.numbers import matches

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]{0,6}\.?"
_ZONE = "(?:Z|UTC|GMT|[+-][0-9]{2}:?(?:[0-9]{2})?)"
_TIME = rf"(?:(?:T|,? +)[0-9]{{1,2}}:[0-9]{{2}}(?::[0-9]{{2}}(?:[.,][0-9]+)?)? ?(?i:am|pm)? ?{_ZONE}?)?"
_YEAR, _DAY = "(?:[0-9]{4}|[0-9]{2})", "[0-9]{1,2}(?:st|nd|rd|th)?"
YEAR_FIRST = rf"[12][0-9]{{3}}(?:[-/.][0-9]{{1,2}}[-/.][0-9]{{1,2}}{_TIME}|[-/](?:0[1-9]|1[0-2]))"
YEAR_LAST = rf"[0-9]{{1,2}}(?:/[0-9]{{1,2}}/|-[0-9]{{1,2}}-|\. ?[0-9]{{1,2}}\. ?){_YEAR}{_TIME}"
_NAMED_DAY = rf"(?:{_DAY}[ -]{_MONTH},?[ -]{_YEAR}|{_MONTH} {_DAY},? [0-9]{{4}})"
WITH_MONTH_NAME = rf"(?:[A-Za-z]{{3,9}},? )?{_NAMED_DAY}{_TIME}|{_MONTH}[ -][0-9]{{4}}"
ANY_DATE = f"{YEAR_FIRST}|{YEAR_LAST}|{WITH_MONTH_NAME}"


class Dates(NamedTuple):
    """``example`` is a cell whose order of day and month had to be assumed, or ""."""

    values: pd.Series
    example: str


def is_date(cell: str) -> bool:
    return re.fullmatch(ANY_DATE, cell) is not None


def parse_dates(cells: pd.Series, day_first: bool | None, usual_day_first: bool) -> Dates:
    """Read trimmed text cells. The column's own cells settle the order where they can; times become UTC."""
    codes, distinct = pd.factorize(cells.where(matches(cells, ANY_DATE), ""))
    texts, example = pd.Series(distinct, dtype=cells.dtype), ""
    year_last = matches(texts, YEAR_LAST)
    if year_last.any():
        parts = texts[year_last].str.extract(r"^([0-9]+)[-/.] ?([0-9]+)[-/.] ?([0-9]+)(.*)$")
        first, second, year = (parts[k].astype(int) for k in range(3))
        if day_first is None:
            for_day, for_month = int((first > 12).sum()), int((second > 12).sum())
            dotted = bool(matches(texts[year_last], r"[0-9]+\..*").all())
            day_first = for_day > for_month if for_day != for_month else usual_day_first or dotted
            unsure = texts[year_last][(first != second) & (first <= 12) & (second <= 12)]
            if bool(for_day) == bool(for_month) and len(unsure):
                example = unsure.iloc[0]
        day, month = (first, second) if day_first else (second, first)
        year = year.where(year >= 100, year + 1900 + 100 * (year < 69))
        iso = year.astype(str) + "-" + month.astype(str).str.zfill(2) + "-" + day.astype(str).str.zfill(2)
        texts[year_last] = (iso + parts[3].astype(str)).where(month <= 12, "")
    values = pd.to_datetime(texts, errors="coerce", format="ISO8601", utc=True).dt.as_unit("us")
    # The lenient parser would swap an impossible month with the day.
    slow = values.isna() & (texts != "") & ~matches(texts, r"[0-9]{4}[-/.](?:1[3-9]|[2-9][0-9]).*")
    if slow.any():
        values[slow] = pd.to_datetime(texts[slow], errors="coerce", format="mixed", utc=True).dt.as_unit("us")
    return Dates(pd.Series(values.dt.tz_localize(None).to_numpy()[codes], index=cells.index), example)
