"""Numbers as people write them: either decimal mark, thousands separators, currency and percent signs."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calr_core.arrays import Array

SYMBOLS = r"(?:US\$|R\$|A\$|C\$|USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč|[$€£¥₹₩₽₺¢%])"
SPACES = "[ \u00a0\u202f\u2009]"
GROUPERS = "[ \u00a0\u202f\u2009'’]"
PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# 1.234 and 1,234 are valid, with different values, under both conventions.
TWO_FACED = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
CLOCK = r"-?(?:[0-9]+ days?,? )?[0-9]{1,7}:[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+)?)?(?i: ?[ap]\.?m\.?)?"
# As in [3] or [note 12]. A longer number in brackets is a code, as in the name "2015 [YR2015]".
FOOTNOTE = r"\[[A-Za-z ]{0,8}[0-9]{0,3}[A-Za-z]?\]"
# A footnote's mark after a number. Letters such as k and m could be a multiplier, so they are none.
FLAG = rf"(?: ?(?:[*†‡§#¹²³⁴⁵ᵃᵇᶜᵈᵉ]+|\([A-Za-z0-9]{{1,2}}\)|{FOOTNOTE})| [a-fnpr-uzEFPR]{{1,2}}|[eprEPR])$"
BOUND = "^(?:[<>]=?|[≤≥~≈]) ?"


def _pattern(decimal: str, thousands: str) -> str:
    in_lakhs = rf"[1-9][0-9]?(?:{thousands}[0-9]{{2}})+{thousands}[0-9]{{3}}"
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{thousands}|{GROUPERS})[0-9]{{3}})+|{in_lakhs}"
    return rf"[+-]?(?:(?:[0-9]+|{grouped})(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:[eE][+-]?[0-9]+)?"


WITH_POINT = _pattern(r"\.", ",")
WITH_COMMA = _pattern(",", r"\.")
_INFINITE = r"(?i:[+-]?(?:inf|infinity|∞))"
_UNDRESS = [
    ("[−–‒－]", "-"),
    (rf"^'|^=\"|\"$|{SPACES}*{SYMBOLS}{SPACES}*", ""),
    (r"^\(([0-9.,].*)\)$", r"-\1"),
    (r"^([0-9.,][0-9., ]*)-$", r"-\1"),
    (rf"^([+-]){SPACES}+", r"\1"),
]
_NARROW = {wide: wide - 0xFEE0 for wide in range(ord("！"), ord("～") + 1)}
_PLAIN_EITHER_WAY = re.compile(PLAIN.replace(r"\.", "[.,]"))
_PLAIN_LINES = re.compile(f"(?>{_PLAIN_EITHER_WAY.pattern}\n)*")
_TWO_FACED_LINES = re.compile(f"(?m)^{TWO_FACED}$")
# Arrow compiles a pattern anew for each call, which takes longer than Python needs for so many cells.
FEW_CELLS = 400
_SURELY_NOT = re.compile("[A-HJ-Za-hj-z_ ]*|[0-9]{4}-[0-9]{2}-.*")
_ONE_NUMBER = re.compile(f"{WITH_POINT}|{WITH_COMMA}|{_INFINITE}|{CLOCK}")


class Numbers(NamedTuple):
    """A column's cells read with a decimal point and with a decimal comma; NaN where a reading is not valid."""

    with_point: Array
    with_comma: Array

    @property
    def valid(self) -> Array:
        return ~(np.isnan(self.with_point) & np.isnan(self.with_comma))

    @property
    def two_faced(self) -> Array:
        return (self.with_point < self.with_comma) | (self.with_point > self.with_comma)

    @property
    def votes(self) -> dict[str, int]:
        """How many cells make sense with only this decimal mark."""
        point = np.isnan(self.with_point)
        comma = np.isnan(self.with_comma)
        return {".": int((comma & ~point).sum()), ",": int((point & ~comma).sum())}

    def values(self, decimal: str) -> Array:
        first, second = self if decimal == "." else self[::-1]
        return np.where(np.isnan(first), second, first)


def is_number(cell: str) -> bool:
    if _PLAIN_EITHER_WAY.fullmatch(cell):
        return True
    if _SURELY_NOT.fullmatch(cell):
        return False
    cell = cell.translate(_NARROW)
    cell = re.sub(BOUND, "", re.sub(FLAG, "", cell))
    for pattern, replacement in _UNDRESS:
        cell = re.sub(pattern, replacement, cell)
    return _ONE_NUMBER.fullmatch(cell) is not None


def parse_numbers(cells: pd.Series) -> Numbers:
    """Read trimmed text cells under both conventions."""
    # Digits with at most one mark are nearly all that large files hold, so only the others take the slow road.
    points, commas = (cells.str.contains(mark, regex=False).to_numpy(bool) for mark in ".,")
    plain = _floats(cells.str.replace(",", ".", regex=False) if commas.any() else cells, PLAIN)
    with_point = np.where(commas, np.nan, plain)
    with_comma = np.where(points, np.nan, plain)
    two_faced = matches(cells, TWO_FACED)
    if two_faced.any():
        for values, grouped in ((with_point, two_faced & commas), (with_comma, two_faced & points)):
            values[grouped] = np.round(1000 * plain[grouped])
    others = np.isnan(plain) & (cells != "").to_numpy(bool)
    if others.any():
        rest = cells[others]
        if matches(rest, ".*[！-～].*").any():
            rest = rest.str.translate(_NARROW)
        for pattern, replacement in _UNDRESS:
            rest = rest.str.replace(pattern, replacement, regex=True)
        infinite = np.where(matches(rest, _INFINITE), np.where(matches(rest, "-.*"), -np.inf, np.inf), np.nan)
        for values, pattern, thousands in ((with_point, WITH_POINT, ","), (with_comma, WITH_COMMA, r"\.")):
            digits = rest.where(matches(rest, pattern), "").str.replace(f"{thousands}|{GROUPERS}", "", regex=True)
            values[others] = np.fmin(_floats(digits.str.replace(",", ".", regex=False), PLAIN), infinite)
    return Numbers(with_point, with_comma)


def bare(cells: pd.Series) -> pd.Series:
    """Without footnote flags, and without the sign of a detection limit."""
    return cells.str.replace(FLAG, "", regex=True).str.replace(BOUND, "", regex=True)


def seconds_in(cells: pd.Series) -> Array:
    """Times of day and durations, such as 13:45, 1:45 pm and 26:00:30; NaN for the rest."""
    codes, texts = pd.factorize(cells.where(matches(cells, CLOCK), "").str.lower().str.replace(",", "."))
    parts = pd.Series(texts, dtype=object).str.extract(r"(?:([0-9]+) days?\.? )?([0-9]+):([0-9]+):?([0-9.]+)? ?([ap])?")
    days, hours, minutes, seconds = (pd.to_numeric(parts[k]).to_numpy(float) for k in range(4))
    hours = np.where(parts[4].isna(), hours, hours % 12 + 12 * (parts[4] == "p"))
    signs = np.array([-1 if text.startswith("-") else 1 for text in texts])
    return (signs * (((np.nan_to_num(days) * 24 + hours) * 60 + minutes) * 60 + np.nan_to_num(seconds)))[codes]


def matches(cells: pd.Series, pattern: str) -> Array:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return matches(pd.Series(cells.cat.categories), pattern)[cells.cat.codes]
    if len(cells) <= FEW_CELLS:
        return np.fromiter(map(bool, map(re.compile(pattern, re.ASCII).fullmatch, cells.tolist())), bool, len(cells))
    # pandas would parse the pattern in Python on every call, which is most of the time for a wide table.
    return np.array(pc.match_substring_regex(pa.array(cells), f"^(?:{pattern})$"), dtype=bool)


def votes_among(cells: list[str]) -> Counter[str]:
    """How many cells make sense with only one decimal mark, if most of them are numbers."""
    text = "".join(f"{cell}\n" for cell in cells)
    if _PLAIN_LINES.fullmatch(text):
        settled = _TWO_FACED_LINES.sub("", text)
        return +Counter({mark: settled.count(mark) for mark in ".,"})
    if not any(map(is_number, cells[:: len(cells) // 20 + 1])):
        return Counter()
    numbers = parse_numbers(pd.Series(cells, dtype="string[pyarrow]"))
    return +Counter(numbers.votes) if 2 * numbers.valid.sum() > len(cells) else Counter()


def _floats(cells: pd.Series, pattern: str) -> Array:
    values = np.full(len(cells), np.nan)
    valid = matches(cells, pattern)
    if valid.any():
        values[valid] = (cells if valid.all() else cells[valid]).astype("float64[pyarrow]").to_numpy(float)
    return values
