"""Finding the table in a grid: its header, and its rows between the titles above and the notes below."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import plain
from calr_core.tables.dates import is_date
from calr_core.tables.grid import Grid
from calr_core.tables.numbers import MISSING_NUMBER, is_number
from calr_core.tables.options import Account

EDGE_ROWS, SUMMARY_ROWS = 60, 8
# A last row with one cell is a note if that cell is longer than this; otherwise it is data with gaps.
LONGEST_LABEL = 15
TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt|average|mean)\b\W*")
# These could be names, so they mark a summary only next to a total.
STATISTIC = re.compile(
    r"(?i)(median|min(imum)?|max(imum)?|count|n|avg|var(iance)?|s\.?[de]|st(an)?d?(ard)?\W*(dev(iation)?|err(or)?)?)\W*"
)
UNIT = re.compile(r"[(\[].*[)\]]|.*[%°/^²³].*|(?i:[kcmµ]?[gmlswv]|years?|days?|h|min|k?pa|mpa|usd|eur|[$€£-])")
REMARK = re.compile(r"(?i)[#*†`]|//|(notes?|sources?|generated|exported|end|\(?[0-9]+ rows?)\b")


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def locate(grid: Grid, header_row: int | None, account: Account) -> pd.DataFrame:
    """The table's text cells, with named columns, indexed by their row's number in the file."""
    filled = np.zeros(len(grid.cells), dtype=np.int32)
    for column in grid.cells:
        filled += (grid.cells[column] != "").to_numpy(bool)
    if not filled.any():
        raise CALRError("The file is empty. Choose a file with a header and rows of numbers.")
    rows = np.flatnonzero(filled)
    sample = _cells(grid, rows[np.unique(np.linspace(0, len(rows) - 1, EDGE_ROWS).astype(int))])
    values, words = _values_and_words(sample)
    valued = (values.sum(axis=0) > 0) & (values.sum(axis=0) >= words[values.any(axis=1)].sum(axis=0))
    header = _find_header(grid, rows, valued, account) if header_row is None else header_row - 1
    if header >= len(filled) or (header >= 0 and not filled[header]):
        raise CALRError(f"Row {header + 1} is empty or past the end, so it cannot be the header. Set another row.")
    if header < 0 and header_row is None:
        rows = rows[_data_like(_cells(grid, rows[:EDGE_ROWS]), valued, lenient=True).argmax() :]
    first = header if header >= 0 else rows[0]
    account.facts["Header"] = f"Row {header + 1}" if header >= 0 else "None"
    if above := int(np.count_nonzero(filled[:first])):
        account.facts["Skipped above"] = f"{above} title row{'s' * (above > 1)}"
    rows = _without_footer(grid, rows[rows > header], valued, account)
    if header >= 0 and len(rows) > 1 and _holds_units(_cells(grid, rows[:1])[0], valued):
        account.notes.append(f"Row {rows[0] + 1} was taken for the columns' units and left out.")
        rows = rows[1:]
    if not len(rows):
        raise CALRError("The file has a header but no rows below it. Choose a file with rows of numbers.")
    names = _cells(grid, np.array([header]))[0].tolist() if header >= 0 else [""] * grid.cells.shape[1]
    return _named(grid, rows, names, int(grid.lengths[header]) if header >= 0 else 0, account)


def distinct_names(names: Sequence[str], account: Account) -> list[str]:
    """Tidy names, with "column 3" for a blank and "x (2)" for a repeat."""
    tidy = [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]
    result: list[str] = []
    for position, name in enumerate(tidy, 1):
        base = unique = name or f"column {position}"
        copy = 1
        while unique in result or (unique != name and unique in tidy):
            copy += 1
            unique = f"{base} ({copy})"
        if name and unique != name:
            account.notes.append(f"The header repeats {name!r}, so a later column is called {unique!r}.")
        result.append(unique)
    return result


def _cells(grid: Grid, rows: Array) -> Array:
    return grid.cells.iloc[rows].to_numpy(object)


def _values_and_words(cells: Array) -> tuple[Array, Array]:
    values = np.vectorize(is_value, otypes=[bool])(cells)
    return values, ~values & np.vectorize(lambda cell: cell.lower() not in MISSING_NUMBER, otypes=[bool])(cells)


def _data_like(cells: Array, valued: Array, lenient: bool = False) -> Array:
    values, words = _values_and_words(cells[:, valued])
    if lenient:
        return values.any(axis=1) & (values.sum(axis=1) >= words.sum(axis=1))
    return (2 * values.sum(axis=1) > valued.sum()) | (values.any(axis=1) & ~words.any(axis=1))


def _find_header(grid: Grid, rows: Array, valued: Array, account: Account) -> int:
    """The header's position, or -1: the fullest row of words above the first rows of values."""
    head = _cells(grid, rows[:EDGE_ROWS])
    fill = (head != "").sum(axis=1)
    if not valued.any():
        return int(rows[fill.argmax()])
    values, words = _values_and_words(head[:, valued])
    usual = np.median(fill[len(fill) // 2 :])
    # A column of row labels often has no name.
    full = 2 * (fill + ((head[:, 0] == "") & (fill == usual - 1))) > usual
    data, wordy = _data_like(head, valued) & full, words.any(axis=1) & full
    pure = wordy & ~values.any(axis=1)
    # A row of values with a header below it and none above is a title, such as "Year, 2020".
    starts = np.flatnonzero(data & (np.append(~pure[1:], True) | np.append(False, pure[:-1])))
    start = int(starts[0]) if len(starts) else len(head)
    named = np.flatnonzero((pure if pure[:start].any() else wordy & ~data)[:start])
    if len(named):
        named = named[fill[named] >= min(fill[named].max(), usual)]
        last = int(named[-1])
        if last - 1 in named and rows[last] - rows[last - 1] == 1:
            last -= _upper_is_header(head[last - 1], head[last], valued)
        if named[0] < last and not REMARK.match(head[named[0], 0]):
            account.notes.append(f"Row {rows[last] + 1} was taken as the header. Set the header row if another is.")
        return int(rows[last])
    if start == len(head):
        return -1
    if (words[start].any() and not words[start + 1 : start + 6].any()) or _counts_up(head[start], head[start + 1 :]):
        account.notes.append(
            f"Row {rows[start] + 1} holds numbers but was taken as the header. Set the header row to 0 if it is data."
        )
        return int(rows[start])
    account.notes.append("No header was found, so the columns are numbered. Set the header row if there is one.")
    return -1


def _upper_is_header(upper: Array, lower: Array, valued: Array) -> bool:
    """Of two rows of words, the lower may hold units, or be data with a stray word for its numbers."""
    title = REMARK.match(upper[0]) or upper[0].endswith(":") or len(set(upper)) < len(upper)
    return _holds_units(lower, valued) or (len(set(lower[valued])) == 1 and not title)


def _holds_units(row: Array, valued: Array) -> bool:
    cells = [cell for cell in row[valued] if cell]
    wordy = any(cell.lower() not in MISSING_NUMBER for cell in cells)
    return wordy and all(UNIT.fullmatch(cell) and not is_value(cell) for cell in cells)


def _counts_up(row: Array, below: Array) -> bool:
    """Whether a row reads 0, 1, 2 or 2019, 2020, 2021 above columns that are nothing of the kind."""
    numbers = [int(cell) for cell in row if re.fullmatch("[0-9]{1,4}", cell)]
    if len(numbers) < max(2, sum(map(is_value, row))) or set(np.diff(numbers)) != {1} or not len(below):
        return False
    if numbers[0] == 0:
        return len(numbers) > 2 and not any(cell.isdigit() for cell in below[0][1:])
    return 1800 < numbers[0] < 2200 and not any(re.fullmatch("(19|20)[0-9]{2}", cell) for cell in below[0])


def _without_footer(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    if len(rows) < 2 or not valued.any():
        return rows
    tail_rows = rows[-EDGE_ROWS:]
    tail, spacing = _cells(grid, tail_rows), np.diff(tail_rows, prepend=tail_rows[0])
    values, words = _values_and_words(tail)
    data, usual_fill = _data_like(tail, valued), np.median((tail != "").sum(axis=1))
    end = len(tail)
    labels = [next(cell for cell in row if cell) for row in tail]
    has_total = any(map(TOTAL.fullmatch, labels[-SUMMARY_ROWS:]))
    for k in range(len(tail) - 1, 0, -1):
        label = labels[k]
        sparse = (tail[k] != "").sum() < usual_fill
        if (TOTAL.fullmatch(label) or (has_total and STATISTIC.fullmatch(label))) and not (
            tail[: k - 1] == label
        ).any():
            if values[k].any():
                account.notes.append(f"Row {tail_rows[k] + 1}, {label!r}, was taken for a summary and left out.")
            end = k
        elif data[k] and not (sparse and REMARK.match(label)):
            break
        elif words[k].any() and (
            spacing[k] > np.median(spacing)
            or REMARK.match(label)
            or (
                not values[k].any()
                and (
                    grid.lengths[tail_rows[k]] < usual_fill
                    or (sparse and (words[k, valued].any() or len(label) > LONGEST_LABEL))
                )
            )
        ):
            end = k
    if skipped := len(tail) - end:
        account.facts["Skipped below"] = f"{skipped} row{'s' * (skipped > 1)} of notes"
    return rows[: len(rows) - skipped]


def _named(grid: Grid, rows: Array, names: list[str], header_length: int, account: Account) -> pd.DataFrame:
    contiguous = rows[-1] - rows[0] + 1 == len(rows)
    body = grid.cells.iloc[rows[0] : rows[-1] + 1] if contiguous else grid.cells.iloc[rows]
    counts = np.array([(body[column] != "").sum() for column in body])
    if names[0] == "#" and not counts[header_length - 1 :].any():
        names, header_length = [*names[1:], ""], header_length - 1
    elif names[0].startswith("# ") and names[0][2:].isidentifier():
        names[0] = names[0][2:]
    if header_length and counts[header_length:].any():
        labels = body[0]
        if counts[header_length:].sum() == counts[header_length] == len(body) and labels.is_unique and names[0]:
            account.notes.append("The header is one name short, so the first column was taken for row labels.")
            names = ["", *names[:-1]]
        else:
            row = body.index[(body.iloc[:, header_length:] != "").any(axis=1)][0]
            raise CALRError(
                f"Row {row:,} has {grid.lengths[row - 1]} cells, but the header has {header_length}. "
                "Put quotes around cells that hold the delimiter, or set the delimiter or the header row."
            )
    kept = [k for k, name in enumerate(names) if counts[k] or name]
    body = body[kept]
    if header_length:
        repeats = (body[kept[-1]] == names[kept[-1]]).to_numpy(bool) & (body[kept[0]] == names[kept[0]]).to_numpy(bool)
        if repeats.any() and not is_value(plain(names[kept[-1]])):
            repeats[repeats] = (body[repeats] == [names[k] for k in kept]).all(axis=1).to_numpy(bool)
            body = body[~repeats]
        short = body.index[grid.lengths[body.index - 1] <= kept[-1]]
        if len(short) and counts[kept[-1]]:
            account.notes.append(
                f"Rows with fewer cells than the header: {len(short):,} (the first is row {short[0]:,}). "
                "Their last cells were taken as missing."
            )
    return body.set_axis(distinct_names([names[k] for k in kept], account), axis=1)
