"""From columns of text to columns of numbers, dates and categories."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from calr_core.arrays import Array
from calr_core.model.columns import YES_NO, Column, find_column, levels_for, plain, spaced
from calr_core.tables.layout.grid import TEXT, is_text, trimmed_text
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.values.amounts import Marks, amounts, finished, note_strays, without_unit
from calr_core.tables.values.dates import (
    ANY_DATE,
    ISO_DATE,
    SHORT_DATE,
    YEAR_FIRST,
    are_compact_dates,
    has_year_first,
    parse_dates,
    with_long_years,
)
from calr_core.tables.values.missing import MARKS, are_gaps, as_codes, codes_in, is_gap, note_suspects, without_codes
from calr_core.tables.values.numbers import BOUND, CLOCK, PLAIN, bare, matches, parse_numbers
from calr_core.tables.values.periods import YEARS, are_seasons

SAMPLED_CELLS = 2000
# A column stays numeric with this share of stray words, or with two of them.
STRAY_SHARE = 0.2
# Among this many different numbers, a word or two that keep coming back are marks for a missing value.
MANY_NUMBERS = 10
MOST_MARKS = 2
# A two-digit year that lands later than this may well belong to the century before.
FAR_FUTURE = pd.Timestamp("2035-01-01")
# Codes such as 00501, and digits beyond a float's precision, would not survive as numbers.
CODE = re.compile("0[0-9]{4,}|[0-9]{17,}")
# So it is with 007 and 0042. But 0830 can be a time of day, and 032 a day of the year.
SHORT_CODE = re.compile("0[0-9]{2,}|[0-9]{17,}")
PADDED_TIME = re.compile("(?i)time|hour|hhmm|day|doy")


def typed(
    cells: pd.DataFrame,
    ends: pd.DataFrame,
    marks: Marks,
    options: ReadOptions,
    account: Account,
    known: Mapping[str, Column],
) -> pd.DataFrame:
    """``ends`` has the first and last rows as text. It lacks the columns that the file stores with a type.

    Other columns of numbers or dates were parsed the quick way. ``known`` has a model's columns, by their names here.
    """
    asked = {}
    for wanted, kind in (options.kinds or {}).items():
        name = find_column(cells, wanted)
        if name:
            asked[name] = kind
    words = None if options.missing is None else [_as_a_cell(value) for value in options.missing]

    columns = {}
    for name in cells:
        column = cells[name]
        fitted = known.get(name)
        gaps = words if words is not None or fitted is None else fitted.gaps
        codes = None if gaps is None else as_codes(gaps)
        if words:
            account.source_formats.setdefault(name, {})["gaps"] = words
        has_its_type = name not in ends or column.dtype.kind == "M"
        if has_its_type and not (name in asked and _must_be_retyped(column, asked[name])):
            columns[name] = _as_stored(name, column, codes, account)
            continue
        if name not in ends:
            column = trimmed_text(column)
        if gaps and is_text(column):
            column = column.astype(TEXT).mask(column.isin(gaps), "")
        if is_text(column):
            column = without_unit(name, column, fitted, asked.get(name), account)

        given_kind = asked.get(name) or (fitted and fitted.kind)
        kind = given_kind or (_kind(column, ends[name]) if is_text(column) else "number")
        if kind == "number":
            if is_text(column):
                values = amounts(name, column.astype(TEXT), marks, fitted, account)
            else:
                values = column.to_numpy()
            values = finished(name, values, marks, fitted, name in asked, codes, account)
            if given_kind or not are_compact_dates(name, values):
                columns[name] = values
                continue
            account.notes.append(f"Column {name!r} was read as dates, year first. If it is not, read it as a number.")
            column = trimmed_text(pd.Series(values, column.index))
            kind = "date"
        if kind == "date":
            columns[name] = _dates(name, column.astype(TEXT), options.day_first, marks, fitted, account)
        else:
            columns[name] = _categories(name, column, fitted, account)
    return pd.DataFrame(columns, index=cells.index, copy=False)


def _as_stored(name: str, column: pd.Series, codes: list[float] | None, account: Account) -> pd.Series | Array:
    """A column that has its type already. Its numbers lose the user's ``codes`` for a gap; others are only noted."""
    if column.dtype.kind not in "if":
        return column
    if codes is not None:
        return without_codes(name, column.to_numpy(), codes, "", account)
    found = codes_in(column.to_numpy(float))
    note_suspects(name, [*found.sure, *found.suspect], account)
    return column


def _as_a_cell(value: str | float) -> str:
    return value.strip() if isinstance(value, str) else f"{value:.15g}"


def is_code(ends: pd.Series) -> bool:
    cells = ends.tolist()
    code = CODE if PADDED_TIME.search(str(ends.name)) else SHORT_CODE
    return any(map(code.fullmatch, cells)) and all(cell.isdecimal() or is_gap(cell) for cell in cells)


def _must_be_retyped(stored: pd.Series, kind: str) -> bool:
    return kind != ("date" if stored.dtype.kind == "M" else "number")


def _kind(cells: pd.Series, ends: pd.Series) -> str:
    """Whether a column of text holds numbers, dates or a category, going by a sample of its cells."""
    if is_code(ends):
        return "category"
    rows = np.flatnonzero((cells != "").to_numpy(bool))
    if len(rows) > SAMPLED_CELLS:
        rows = np.sort(np.random.default_rng(0).choice(rows, SAMPLED_CELLS, replace=False))
    sample = cells.iloc[rows].astype(TEXT)

    # The common cases come first, since they are quick to tell.
    if matches(sample, PLAIN).all():
        return "number"
    sample = sample[~are_gaps(sample)]
    if sample.empty:
        return "number"
    if not sample.str.contains("[0-9０-９∞]|(?i:inf)").any():
        return "category"
    if matches(sample, ISO_DATE.pattern).all():
        return "date"

    readings = (("number", _are_numbers(sample)), ("number", matches(sample, CLOCK)), ("date", _are_dates(sample)))
    return next((kind for kind, is_valid in readings if _has_only_strays(sample, is_valid)), "category")


def _are_numbers(sample: pd.Series) -> Array:
    """Marks the numbers. In a column of them, one may carry a flag, as 3.2e does for an estimate."""
    is_plain = parse_numbers(sample).valid
    is_flagged = parse_numbers(bare(sample)).valid
    # Labels such as 3e and 4p have no plain number among them, or few different ones.
    # Any share of a measurement may lie below a limit, as in <1%.
    is_measured = is_plain | (is_flagged & matches(sample, f"{BOUND}.*") & (sample[is_plain].nunique() > 2))
    if is_plain.any() and (sample[is_flagged].nunique() > MANY_NUMBERS or is_measured.mean() >= 0.5):
        return is_plain | is_flagged
    return is_plain


def _are_dates(sample: pd.Series) -> Array:
    """Marks the dates. Spans such as 2011-15 count only if all of them are seasons, or else as a year and a month."""
    is_date = matches(sample, ANY_DATE)
    is_a_span = matches(sample, YEARS)
    if are_seasons(sample[is_a_span]):
        return is_date
    return is_date & (~is_a_span | matches(sample, YEAR_FIRST))


def _has_only_strays(sample: pd.Series, is_valid: Array) -> bool:
    """Whether the cells that are not valid are a few slips, or marks for a missing value."""
    strays = sample[~is_valid]
    is_varied = sample[is_valid].nunique() > MANY_NUMBERS
    # A scale such as 1, 2, 3, "4+" is a category, not numbers with strays.
    allowed_share = STRAY_SHARE if is_varied else STRAY_SHARE / 4
    if len(strays) < is_valid.sum() and len(strays) <= max(2, allowed_share * len(sample)):
        return True
    return is_varied and strays.nunique() <= MOST_MARKS and not matches(strays, ".*[0-9].*").any()


def _dates(
    name: str, cells: pd.Series, day_first: bool | None, marks: Marks, fitted: Column | None, account: Account
) -> pd.Series:
    before = fitted.day_first if fitted else None
    usual = (marks.is_continental or None) if before is None else before
    year_first = day_first is None and (bool(fitted.year_first) if fitted else has_year_first(cells))
    if year_first:
        if fitted is None:
            example = cells[matches(cells, SHORT_DATE)].iloc[0]
            account.notes.append(
                f"In column {name!r}, dates such as {example} were read with the year first. "
                "If that is wrong, set the order of day and month."
            )
        cells = with_long_years(cells)
    values, order, seasons, example = parse_dates(cells, day_first, usual, fitted.seasons if fitted else None)
    facts = {"day_first": order, "seasons": seasons, "year_first": year_first or None}
    account.source_formats.setdefault(name, {}).update(facts)
    note_strays(name, cells[values.isna()], "dates", account)
    latest = values.max()
    if latest > FAR_FUTURE:
        written = cells[values == latest].iloc[0]
        if str(latest.year) not in written:
            account.notes.append(
                f"In column {name!r}, {written} was read as in {latest.year}. If not, write years in full."
            )
    if seasons:
        account.facts[f"Seasons in {name}"] = "Each stands at the start of its first year"
    if day_first is None and None not in (before, order) and order != before:
        first = "day" if order else "month"
        account.notes.append(f"Column {name!r} has the {first} first, unlike the fitted file, and was read so.")
    elif example and before is None:
        moment = (
            values[(cells == example).to_numpy(bool)].iloc[0] if (cells == example).any() else values.dropna().iloc[0]
        )
        account.notes.append(
            f"In column {name!r}, {example} was read as {moment.day} {moment.month_name()} {moment.year}. "
            "If that is wrong, set the order of day and month."
        )
    return values


def _categories(name: str, cells: pd.Series, fitted: Column | None, account: Account) -> pd.Series:
    """Spellings that differ only in spacing, or in a case that is not meant, become the commonest of them."""
    codes, distinct = pd.factorize(cells)
    texts = pd.Series(distinct).astype(TEXT)
    missing = texts.str.lower().isin(list(MARKS - {"-"} if (texts == "+").any() else MARKS)).to_numpy(bool)
    if fitted is not None:
        # The model has its own spellings. A quote mark that kept a level from being a formula is no part of it.
        texts = texts.str.replace(r"^'([=+\-@])", r"\1", regex=True)
        missing = missing & ~texts.isin(fitted.levels).to_numpy(bool)
    if fitted is not None or len(texts) > SAMPLED_CELLS:
        return _spread(texts.mask(missing), codes, cells.index)
    counts = dict(zip(texts[~missing], np.bincount(codes, minlength=len(texts))[~missing].tolist(), strict=True))
    # Among codes such as EU and AS, NA may well be North America.
    are_all_codes = all(text.isalpha() and text.isupper() and 1 < len(text) < 6 for text in counts)
    if are_all_codes and (texts == "NA").any():
        account.notes.append(
            f"In column {name!r}, NA was taken as missing. If it is a code like the others, rename it."
        )
    if set(map(plain, counts)) - {"none"} <= set(YES_NO):
        levels = {text: YES_NO.get(plain(text)) for text in counts}
    else:
        levels = {**levels_for(counts)}
        _note_levels(name, levels, account)
    return _spread([levels.get(text) for text in texts], codes, cells.index)


def _spread(levels: Any, codes: Array, index: pd.Index) -> pd.Series:
    cells = pd.Series(pd.arrays.ArrowStringArray(pa.array(levels, pa.large_string()).take(codes)), index=index)
    # From pandas 3 on, text has a type of its own, in which a gap is NaN as it is among numbers.
    return cells.astype("str") if int(pd.__version__.partition(".")[0]) >= 3 else cells


def _note_levels(name: str, levels: Mapping[str, str | None], account: Account) -> None:
    forms = Counter(map(plain, set(levels.values())))
    merged = next((text for text, level in levels.items() if spaced(text) != level), None)
    if merged:
        account.notes.append(
            f"In column {name!r}, spellings that differ only by case are one level, "
            f"such as {merged!r} and {levels[merged]!r}."
        )
    apart = sorted(str(level) for level in set(levels.values()) if forms[plain(level)] > 1)
    if apart:
        account.notes.append(
            f"In column {name!r}, levels that differ only by case were kept apart: {', '.join(map(repr, apart[:6]))}."
        )
    known = set(levels.values())
    # A level may be another with a stray full stop, or typed in full-width letters.
    meant = {level: unicodedata.normalize("NFKC", level).rstrip(".,;!") for level in sorted(filter(None, known))}
    slip = next((level for level, other in meant.items() if other != level and other in known), None)
    if slip:
        account.notes.append(
            f"In column {name!r}, {slip!r} and {meant[slip]!r} were kept apart. If they are one, mend it."
        )
    none = next((level for level in levels.values() if plain(level) == "none"), None)
    if none:
        account.notes.append(f"In column {name!r}, {none!r} was kept as a category, not taken as missing.")
