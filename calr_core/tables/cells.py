"""From columns of text to columns of numbers, dates and categories."""

from collections import Counter

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.model.columns import YES_NO, find_column, plain
from calr_core.tables.dates import ANY_DATE, parse_dates
from calr_core.tables.numbers import MISSING, MISSING_NUMBER, SYMBOLS, Numbers, matches, parse_numbers
from calr_core.tables.options import Account, ReadOptions

SAMPLED_CELLS = 2000
# A column stays numeric with this share of stray words, or with two of them.
STRAY_SHARE = 0.2
# A two-digit year that lands later than this may well belong to the century before.
FAR_FUTURE = pd.Timestamp("2035-01-01")
# Codes such as 00501, and digits beyond a float's precision, would not survive as numbers.
CODE = "0[0-9]{4,}|[0-9]{17,}"


def typed(text: pd.DataFrame, options: ReadOptions, account: Account) -> pd.DataFrame:
    """Columns that are not text pass through."""
    kinds = {name: _kind(text[name]) for name in text if isinstance(text[name].dtype, pd.StringDtype)}
    for wanted, kind in (options.kinds or {}).items():
        if (name := find_column(kinds, wanted)) is not None:
            kinds[name] = kind
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    votes: Counter[str] = sum((Counter(parse_numbers(_sample(text[name])).votes) for name in numeric), Counter())
    continental = votes[","] > votes["."] if votes else account.facts.get("Delimiter") == "semicolon"
    if votes or options.decimal:
        account.facts["Decimal mark"] = "comma" if (options.decimal or ".,"[continental]) == "," else "point"
    columns = {}
    for name in text:
        cells = text[name]
        if kinds.get(name) == "number":
            columns[name] = _numbers(name, cells, options.decimal, votes, account)
        elif kinds.get(name) == "date":
            columns[name] = _dates(name, cells, options.day_first, continental, account)
        else:
            columns[name] = _categories(name, cells, account) if name in kinds else cells
    return pd.DataFrame(columns, index=text.index, copy=False)


def _sample(cells: pd.Series) -> pd.Series:
    """Some of the cells that are not blank, spread over the column."""
    rows = np.flatnonzero((cells != "").to_numpy(bool))
    if len(rows) > SAMPLED_CELLS:
        rows = np.sort(np.random.default_rng(0).choice(rows, SAMPLED_CELLS, replace=False))
    return cells.iloc[rows]


def _is_among(cells: pd.Series, spellings: list[str]) -> Array:
    return cells.str.lower().isin(spellings).to_numpy(bool)


def _kind(cells: pd.Series) -> str:
    sample = _sample(cells)
    sample = sample[~_is_among(sample, MISSING_NUMBER)]
    if sample.empty:
        return "number"
    if matches(sample, CODE).any() and matches(sample, "[0-9]+").all():
        return "category"
    for kind in ("number", "date"):
        valid = parse_numbers(sample).valid if kind == "number" else matches(sample, ANY_DATE)
        strays = int((~valid).sum())
        # A scale such as 1, 2, 3, "4+" is a category, not numbers with strays.
        share = STRAY_SHARE if sample[valid].nunique() > 10 else STRAY_SHARE / 4
        if strays < valid.sum() and strays <= max(2, share * len(sample)):
            return kind
    return "category"


def _numbers(name: str, cells: pd.Series, decimal: str | None, votes: Counter[str], account: Account) -> Array:
    numbers = parse_numbers(cells)
    values = numbers.values(decimal or _decimal_mark(name, cells, numbers, votes, account))
    _note_strays(name, cells[~numbers.valid], "numbers", account)
    symbols = set(_sample(cells[numbers.valid]).str.extract(f"({SYMBOLS})")[0].dropna())
    if symbols:
        account.facts[f"Signs in {name}"] = f"{' '.join(sorted(symbols))} dropped; the digits are unchanged"
    if len(symbols) > 1 or (symbols == {"%"} and not cells[numbers.valid].str.contains("%", regex=False).all()):
        account.notes.append(f"Column {name!r} mixes units ({' '.join(sorted(symbols))}), and none was converted.")
    whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
    return values.astype(np.int64) if whole else values


def _decimal_mark(name: str, cells: pd.Series, numbers: Numbers, file_votes: Counter[str], account: Account) -> str:
    """The column's own cells decide; then the rest of the file; then the delimiter's custom."""
    own = +Counter(numbers.votes)
    if not numbers.two_faced.any() or len(own) == 1:
        return next(iter(own), ".")
    row = int(numbers.two_faced.argmax())
    example = cells.iloc[row]
    written = "." if "." in example else ","
    semicolons = account.facts.get("Delimiter") == "semicolon"
    evidence = own or file_votes
    mark = evidence.most_common(1)[0][0] if evidence else written if semicolons else "."
    if not (mark == written and (set(evidence) == {mark} or (not evidence and not semicolons))):
        account.notes.append(
            f"In column {name!r}, {example} was read as {numbers.values(mark)[row]:g}. "
            f"If that is wrong, set the decimal mark to {',' if mark == '.' else '.'!r}."
        )
    return mark


def _dates(name: str, cells: pd.Series, day_first: bool | None, continental: bool, account: Account) -> pd.Series:
    values, example = parse_dates(cells, day_first, continental)
    _note_strays(name, cells[values.isna()], "dates", account)
    if (latest := values.max()) > FAR_FUTURE:
        written = cells[values == latest].iloc[0]
        if str(latest.year) not in written:
            account.notes.append(
                f"In column {name!r}, {written} was read as in {latest.year}. If not, write years in full."
            )
    if example:
        moment = values[(cells == example).to_numpy(bool)].iloc[0]
        account.notes.append(
            f"In column {name!r}, {example} was read as {moment.day} {moment.month_name()} {moment.year}. "
            "If that is wrong, set the order of day and month."
        )
    return values


def _note_strays(name: str, unread: pd.Series, kind: str, account: Account) -> None:
    strays = unread[~_is_among(unread, MISSING_NUMBER)]
    if len(strays):
        account.notes.append(
            f"Column {name!r} has {len(strays):,} cell{'s' * (len(strays) > 1)} among its {kind} that could not be "
            f"read, taken as missing. The first is {strays.iloc[0][:40]!r}, in row {strays.index[0]:,}."
        )


def _categories(name: str, cells: pd.Series, account: Account) -> pd.Series:
    """Spellings that differ only in case and spacing become the commonest of them."""
    missing, had_na = _is_among(cells, MISSING), bool((cells == "NA").any())
    if (cells == "+").any():
        missing = missing & (cells != "-").to_numpy(bool)
    cells = cells.mask(missing)
    codes, distinct = pd.factorize(cells)
    if len(distinct) > SAMPLED_CELLS:
        return cells
    if had_na and all(text.isalpha() and text.isupper() and 1 < len(text) < 6 for text in distinct):
        account.notes.append(
            f"In column {name!r}, NA was taken as missing. If it is a code like the others, rename it."
        )
    spellings = [" ".join(text.split()) for text in distinct]
    keys = [plain(text) for text in spellings]
    if set(keys) - {"none"} <= set(YES_NO):
        levels = [YES_NO.get(key) for key in keys]
    else:
        counts = np.bincount(codes[codes >= 0], minlength=len(keys))
        usual = {keys[k]: spellings[k] for k in sorted(range(len(keys)), key=lambda k: (counts[k], spellings[k]))}
        levels = [usual[key] for key in keys]
        if "none" in usual:
            account.notes.append(f"In column {name!r}, {usual['none']!r} was kept as a category, not taken as missing.")
    return pd.Series(pd.array([*levels, None], dtype=cells.dtype).take(codes), index=cells.index)
