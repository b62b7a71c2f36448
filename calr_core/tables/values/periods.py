"""Quarters, months, weeks, seasons and compact dates, each rewritten as the ISO date on which it begins."""

import datetime
import re
from collections.abc import Callable, Iterable

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
MONTH = r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|"
MONTH += r"aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
SEASONS = {"winter": 1, "spring": 4, "summer": 7, "autumn": 10, "fall": 10}
YEARS = r"(?:fy ?)?([12][0-9]{3}) ?[-/–] ?([0-9]{2}|[12][0-9]{3})"
# A period's two-digit year from this one on is in the 1900s.
PIVOT = 45
_LONG = "([12][0-9]{3})"
_ANY = "'?([12][0-9]{3}|[0-9]{2})"
_GAP = "[-/ _:.]?"
_SEASON = f"({'|'.join(SEASONS)})"


def _day(year: str, month: int | str = 1, day: int | str = 1, time: str = "") -> str:
    """An ISO date. The year may have two digits, and the month may be a name."""
    full_year = int(year)
    if len(year) < 4:
        full_year += 1900 if full_year >= PIVOT else 2000
    if isinstance(month, str) and month[0].isalpha():
        month = MONTHS.index(month[:3]) + 1
    date = f"{full_year}-{int(month):02}-{int(day):02}"
    return f"{date} {time}" if time else date


def _after(day: str, hours: int, minutes: int, seconds: int) -> str:
    """Loggers may count the hours from 1 to 24."""
    try:
        midnight = datetime.datetime.fromisoformat(day)
    except ValueError:
        return day
    return str(midnight + datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds))


def _week(year: str, week: str) -> str:
    return (datetime.date.fromisocalendar(int(year), 1, 1) + datetime.timedelta(weeks=int(week) - 1)).isoformat()


_CLOCK = r"(?:[ :t]([0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?))?"
FORMS: dict[str, Callable[..., str]] = {
    f"{_LONG}{_GAP}q([1-4])": lambda year, quarter: _day(year, 3 * int(quarter) - 2),
    f"q([1-4]){_GAP}{_ANY}": lambda quarter, year: _day(year, 3 * int(quarter) - 2),
    f"([1-4])q{_GAP}{_ANY}": lambda quarter, year: _day(year, 3 * int(quarter) - 2),
    f"{_LONG}{_GAP}[hs]([12])": lambda year, half: _day(year, 6 * int(half) - 5),
    f"h([12])[-/ ]{_LONG}": lambda half, year: _day(year, 6 * int(half) - 5),
    f"{_LONG}{_GAP}m(0?[1-9]|1[0-2])": _day,
    f"{_LONG}{_GAP}({MONTH})": _day,
    f"({MONTH}),?{_GAP}{_ANY}": lambda month, year: _day(year, month),
    f"(0?[1-9]|1[0-2])[-/]{_LONG}": lambda month, year: _day(year, month),
    f"{_LONG}{_GAP}w(0?[1-9]|[1-4][0-9]|5[0-3])": _week,
    f"{_SEASON}{_GAP}{_LONG}": lambda season, year: _day(year, SEASONS[season]),
    f"{_LONG}{_GAP}{_SEASON}": lambda year, season: _day(year, SEASONS[season]),
    f"fy ?{_LONG}": _day,
    f"([0-9]{{1,2}})[/.]?({MONTH})[/.]?{_ANY}{_CLOCK}": lambda day, month, year, time: _day(
        year, month, day, time or ""
    ),
    f"{_LONG}[-/ ]({MONTH})[-/ ]([0-9]{{1,2}}){_CLOCK}": lambda year, month, day, time: _day(
        year, month, day, time or ""
    ),
    f"{_LONG}([01][0-9])([0-3][0-9])[t :_-]([0-9]{{2}}):?([0-9]{{2}}):?([0-9]{{2}})?z?": (
        lambda year, month, day, *time: _day(year, month, day, ":".join(filter(None, time)))
    ),
}
PERIOD = f"(?i:{'|'.join(FORMS)}|{YEARS})"
# These look like numbers, so only a column that is known to hold dates is read so.
DIGITS = f"{_LONG}(?:(0[1-9]|1[0-2])(?:(0[1-9]|[12][0-9]|3[01])(?:([01][0-9]|2[0-4])([0-5][0-9])?([0-5][0-9])?)?)?)?"


def as_iso(cell: str, seasons: bool) -> str:
    """A cell in no such form is left as it is. With ``seasons``, 2011/12 is a season and not a December."""
    text = cell.lower()
    years = re.fullmatch(YEARS, text)
    if seasons and years:
        return _day(years[1])
    digits = re.fullmatch(DIGITS, text)
    if digits:
        date = _day(digits[1], digits[2] or 1, digits[3] or 1)
        return date if digits[4] is None else _after(date, *(int(part or 0) for part in digits.groups()[3:]))
    for pattern, day in FORMS.items():
        parts = re.fullmatch(pattern, text)
        if parts:
            return day(*parts.groups())
    return cell


def is_season(cell: str) -> bool:
    """Whether a cell names two years in a row, as 2011/12 and 2011-2012 do."""
    years = re.fullmatch(YEARS, cell.lower())
    if years is None:
        return False
    next_year = int(years[1]) + 1
    return int(years[2]) in (next_year, next_year % 100)


def are_seasons(cells: Iterable[str]) -> bool | None:
    """Whether cells such as 2011/12 all span two years, or None if there is no such cell."""
    spans = [is_season(cell) for cell in cells if re.fullmatch(YEARS, cell.lower())]
    return all(spans) if spans else None
