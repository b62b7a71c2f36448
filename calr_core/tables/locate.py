"""Finding the table in a grid: its rows, between the titles above and the notes or another table below."""

import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import plain
from calr_core.tables.grid import Grid
from calr_core.tables.header import (
    COMMENT,
    data_like,
    describes_columns,
    find_header,
    is_value,
    row_with,
    values_and_words,
    without_mark,
)
from calr_core.tables.options import Account

EDGE_ROWS, MOST_DESCRIBING, MOST_GAPS = 60, 4, 200
REMARK = re.compile(
    r"(?i)[*†‡©`]|# |//|\(?[0-9]+ rows?\b|(notes?|sources?|generated|exported|downloaded)( ?:| [oabf]\w+ )"
)


def locate(grid: Grid, header_row: int | None, account: Account, expected: Collection[str] = ()) -> pd.DataFrame:
    """The table's text cells, with named columns, indexed by their row's number in the file.

    ``expected`` has a model's columns, if the rows are to be predicted. Then empty rows are kept too.
    """
    filled = np.zeros(len(grid.cells), dtype=np.int32)
    for column in grid.cells:
        filled += (grid.cells[column] != "").to_numpy(bool)
    if not filled.any():
        raise CALRError("The file is empty. Choose a file with a header and rows of numbers.")
    if header_row and (header_row > len(filled) or not filled[header_row - 1]):
        raise CALRError(f"Row {header_row} is empty or past the end, so it cannot be the header. Set another row.")
    everything = np.flatnonzero(filled)
    if header_row is None and (k := row_with(_cells(grid, everything[:EDGE_ROWS]), expected)) is not None:
        header_row = int(everything[k]) + 1
    rows = _one_table(grid, everything, header_row, account)
    head, valued = _cells(grid, rows[:EDGE_ROWS]), _valued(grid, rows)
    header = header_row - 1 if header_row else -1
    if header_row is None:
        k = find_header(head, rows + 1, valued, account.facts.get("Delimiter") == "space", account)
        header = -1 if k is None else int(rows[k])
        rows = rows[_first_of_data(head, valued) :] if k is None else rows
    account.facts["Header"] = f"Row {header + 1}" if header >= 0 else "None"
    if above := int(np.count_nonzero(filled[: header if header >= 0 else rows[0]])):
        account.facts["Skipped above"] = f"{above} title row{'s' * (above > 1)}"
        if header_row is None:
            account.notes.append(f"Left out above the table, as titles or comments: {_rows(everything[:above])}.")
    rows = _without_comments(grid, _without_footer(grid, rows[rows > header], valued, account), valued, account)
    rows = _without_units(grid, rows, valued, account) if header >= 0 else rows
    if not len(rows):
        raise CALRError("The file has a header but no rows below it. Choose a file with rows of numbers.")
    if expected:
        rows = _with_empty_rows(grid, rows, filled, header)
    return _named(grid, rows, header, account)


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


def _rows(positions: Array) -> str:
    first, last = positions[0] + 1, positions[-1] + 1
    return f"row {first:,}" if first == last else f"rows {first:,} to {last:,}"


def _valued(grid: Grid, rows: Array) -> Array:
    """Marks the columns that mostly hold numbers or dates, going by the first and the last rows."""
    values, words = values_and_words(_cells(grid, np.union1d(rows[:EDGE_ROWS], rows[-EDGE_ROWS:])))
    numeric = values.any(axis=1)
    return (values.sum(axis=0) > 0.1 * numeric.sum() * (words.sum(axis=0) > 1)) & (
        values.sum(axis=0) >= words[numeric].sum(axis=0)
    )


def _first_of_data(head: Array, valued: Array) -> int:
    """Prose may hold a number too, but it has words where the table has nothing."""
    unused = ~(head[len(head) // 2 :] != "").any(axis=0)
    return int((data_like(head, valued, lenient=True) & ~(head[:, unused] != "").any(axis=1)).argmax())


def _one_table(grid: Grid, rows: Array, header_row: int | None, account: Account) -> Array:
    """The rows of the longest table, or of that with the given header. Another begins with a gap and a new header."""
    after_gap = np.flatnonzero(np.diff(rows) > 1) + 1
    starts, headers = [0], [_cells(grid, rows[: min(after_gap[0] if len(after_gap) else 0, EDGE_ROWS)]).tolist()]
    for gap in after_gap if len(after_gap) <= min(MOST_GAPS, len(rows) / 3) else ():
        block = _cells(grid, rows[gap : gap + MOST_DESCRIBING + 2])
        values, words = values_and_words(block)
        named = np.flatnonzero((words[:-1] & values[1:]).any(axis=1) & (words[:-1].sum(axis=1) > 1))
        if (
            not len(named)
            or values[: named[0] + 1, 1:].any()
            or any(block[named[0]].tolist() in seen for seen in headers)
        ):
            continue
        earlier = values_and_words(_cells(grid, rows[max(starts[-1], gap - EDGE_ROWS) : gap]))[0]
        if earlier.sum(axis=0).max() > 2:
            starts.append(int(gap))
            headers.append(block.tolist())
    if len(tables := np.split(rows, starts[1:])) == 1:
        return rows
    chosen = next((t for t in tables if t[-1] >= header_row - 1), tables[0]) if header_row else max(tables, key=len)
    others = "; ".join(_rows(table) for table in tables if table is not chosen)
    account.notes.append(
        f"The file holds {len(tables)} tables, and that in {_rows(chosen)} was read. Left out: {others}. "
        "Set the header row to read another."
    )
    return chosen


def _without_units(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    count = 0
    while count < min(MOST_DESCRIBING, len(rows) - 1) and describes_columns(_cells(grid, rows[[count]])[0], valued):
        count += 1
    if count:
        account.notes.append(
            f"Left out below the header, as the columns' units or descriptions: {_rows(rows[:count])}."
        )
    return rows[count:]


def _without_footer(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    """A last row is data unless it cannot be: it has words for numbers, or stands apart, or reads as a remark."""
    if len(rows) < 2 or not valued.any():
        return rows
    tail_rows = rows[-EDGE_ROWS:]
    tail, spacing = _cells(grid, tail_rows), np.diff(tail_rows, prepend=tail_rows[0])
    (values, words), end = values_and_words(tail), len(tail)
    data, usual_fill = data_like(tail, valued), np.median((tail != "").sum(axis=1))
    labels = [next(cell for cell in row if cell) for row in tail]
    longest = max((len(label) for label, is_data in zip(labels, data, strict=True) if is_data), default=0)
    for k in range(len(tail) - 1, 0, -1):
        is_remark = REMARK.match(labels[k]) and not any(map(REMARK.match, np.array(labels[:k])[data[:k]]))
        is_apart, is_cut = spacing[k] > np.median(spacing), grid.lengths[tail_rows[k]] < usual_fill
        if values[k, valued].any() and not (is_remark and (is_apart or is_cut or words[k, valued].any())):
            if data[k] or not words[k, valued].any():
                break
        elif words[k].any():
            is_prose = words[k, valued].any() or len(labels[k]) > 2 * longest + 10
            if is_remark or is_apart or is_cut or (is_prose and (tail[k] != "").sum() < usual_fill):
                end = k
    if skipped := len(tail) - end:
        account.facts["Skipped below"] = f"{skipped} row{'s' * (skipped > 1)} of notes"
        account.notes.append(
            f"Left out below the table, as notes: {_rows(rows[-skipped:])}, from {labels[end][:40]!r}."
        )
    return rows[: len(rows) - skipped]


def _without_comments(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    """Lines among the rows that begin with a comment mark, where a number or more cells should be."""
    first = grid.cells[0].iloc[rows]
    marked = first.str.match(f"(?:{COMMENT.pattern})(?:$|[ A-Za-z][^!?]*$)").to_numpy(bool) & (
        first != "#N/A"
    ).to_numpy(bool)
    marked = marked & (valued[0] | (grid.lengths[rows] < np.median(grid.lengths[rows]) if len(rows) else False))
    if not marked.any() or marked.mean() > 0.5:
        return rows
    marked[marked] = ~data_like(_cells(grid, rows[marked]), valued) | (
        grid.lengths[rows[marked]] != np.median(grid.lengths[rows])
    )
    if marked.any():
        account.notes.append(
            f"Lines left out as comments: {marked.sum():,} (the first is row {rows[marked][0] + 1:,})."
        )
    return rows[~marked]


def _with_empty_rows(grid: Grid, rows: Array, filled: Array, header: int) -> Array:
    """A line of delimiters is a row, and so is an empty line among those of a single column."""
    positions, width = np.arange(len(filled)), grid.lengths[rows].max()
    empty = (filled == 0) & (positions > (header if header >= 0 else rows[0]))
    is_last_table = not filled[rows[-1] + 1 :].any()
    inner = positions < rows[-1]
    return np.union1d(rows, positions[empty & (inner if width == 1 else (grid.lengths > 1) & (inner | is_last_table))])


def _named(grid: Grid, rows: Array, header: int, account: Account) -> pd.DataFrame:
    contiguous = rows[-1] - rows[0] + 1 == len(rows)
    body = grid.cells.iloc[rows[0] : rows[-1] + 1] if contiguous else grid.cells.iloc[rows]
    counts = np.array([(body[column] != "").sum() for column in body])
    names, header_length = [""] * len(counts), 0
    if header >= 0:
        written, header_length = _cells(grid, np.array([header]))[0].tolist(), int(grid.lengths[header])
        names = without_mark(written, int(grid.lengths[rows].max()), grid.cells[0].iloc[:header].to_numpy(object))
    if header_length and counts[header_length:].any():
        if counts[header_length:].sum() == counts[header_length] == len(body) and body[0].is_unique and names[0]:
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
        body = _without_repeated_headers(body, [names[k] for k in kept], account)
        lengths = grid.lengths[body.index - 1]
        if len(short := body.index[(lengths <= kept[-1]) & (lengths > 0)]) and counts[kept[-1]]:
            account.notes.append(
                f"Rows with fewer cells than the header: {len(short):,} (the first is row {short[0]:,}). "
                "Their last cells were taken as missing."
            )
    if (
        any(len(side) > 1 for side in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1)[1:])
        and len(set(counts[kept])) > 1
    ):
        account.notes.append("An empty column parts the table. If there are two side by side, choose one's columns.")
    tidy = distinct_names([names[k] for k in kept], account)
    account.percent_columns = {name for k, name in zip(kept, tidy, strict=True) if k in account.percent_columns}
    body = body.set_axis(tidy, axis=1)
    body.attrs["positions"] = kept
    return body


def _without_repeated_headers(body: pd.DataFrame, names: list[str], account: Account) -> pd.DataFrame:
    repeats = (body.iloc[:, -1] == names[-1]).to_numpy(bool) & (body.iloc[:, 0] == names[0]).to_numpy(bool)
    if not repeats.any() or is_value(plain(names[-1])):
        return body
    repeats[repeats] = (body[repeats] == names).all(axis=1).to_numpy(bool)
    if repeats.any():
        account.notes.append(
            f"Left out as repeats of the header: {repeats.sum():,} (the first is row {body.index[repeats][0]:,})."
        )
    return body[~repeats]
