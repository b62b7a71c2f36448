"""Finding the table in a grid: its rows, between the titles above and the notes or another table below."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.tables.grid import Grid
from calr_core.tables.header import (
    COMMENT,
    NO_HEADER,
    data_like,
    describes_columns,
    find_header,
    row_with,
    values_and_words,
)
from calr_core.tables.naming import named
from calr_core.tables.options import DELIMITERS, Account, ReadOptions
from calr_core.tables.preamble import LEAST_BODY, cannot_name, labelled_lines, top_of_header, with_upper_tier

EDGE_ROWS, MOST_DESCRIBING, MOST_GAPS = 60, 4, 200
# The Data page shows so many of the first and the last lines, and so much of each.
SHOWN_FIRST, SHOWN_LAST, LINE_LETTERS = 8, 4, 160
REMARK = re.compile(
    r"(?i)[*†‡©`]|# |//|\(?[0-9]+ rows?\b|(notes?|sources?|generated|exported|downloaded)( ?:| [oabf]\w+ )"
)


def locate(grid: Grid, options: ReadOptions, account: Account, expected: Collection[str] = ()) -> pd.DataFrame:
    """The table's text cells, with named columns, indexed by their row's number in the file.

    ``expected`` has a model's columns, if the rows are to be predicted. Then empty rows are kept too.
    """
    filled, header_row = np.zeros(len(grid.cells), dtype=np.int32), options.header_row
    for column in grid.cells:
        filled += (grid.cells[column] != "").to_numpy(bool)
    if not filled.any():
        raise CALRError("The file is empty. Choose a file with a header and rows of numbers.")
    everything = np.flatnonzero(filled)
    _keep_lines(grid, [*everything[:SHOWN_FIRST], *everything[-SHOWN_LAST:]], account)
    if header_row and (header_row > len(filled) or not filled[header_row - 1]):
        raise CALRError(f"Row {header_row} is empty or past the end, so it cannot be the header. Set another row.")
    is_free = header_row is None and options.table is None and options.first_row is None
    if is_free and (k := row_with(_cells(grid, everything[:EDGE_ROWS]), expected)) is not None:
        header_row = int(everything[k]) + 1
    rows = _one_table(grid, everything, header_row, options, account)
    header, rows, valued = _header_and_body(grid, rows, filled, header_row, options.first_row, account)
    names = _names(grid, header, header_row is None, account)
    top = min(account.roles, default=int(rows[0]) + 1 if len(rows) else 1) - 1
    if above := int(np.count_nonzero(filled[:top])):
        account.facts["Skipped above"] = f"{above} title row{'s' * (above > 1)}"
        if header_row is None and is_free:
            account.notes.append(f"Left out above the table, as titles or comments: {_rows(everything[:above])}.")
    if options.last_row is None:
        rows = _without_footer(grid, rows, valued, account)
    rows = _without_comments(grid, rows, valued, account)
    if header >= 0 and options.first_row is None:
        rows = _without_units(grid, rows, valued, account)
    if not len(rows):
        raise CALRError("The file has a header but no rows below it. Choose a file with rows of numbers.")
    if expected:
        rows = _with_empty_rows(grid, rows, filled, header)
    around = [header, *range(header + 1, min(rows[0], header + SHOWN_FIRST)), *rows[:2], *rows[-2:], rows[-1] + 1]
    _keep_lines(grid, [row for row in around if 0 <= row < len(filled) and filled[row]], account)
    return named(grid, rows, header, names, valued, account)


def _keep_lines(grid: Grid, rows: Sequence[int], account: Account) -> None:
    mark = DELIMITERS.get(given := account.facts.get("Delimiter", " │ "), given)
    for row, cells in zip(rows, _cells(grid, np.array(rows, dtype=int)), strict=True):
        line = mark.join(cells[: min(grid.lengths[row], LINE_LETTERS)])
        account.lines[int(row) + 1] = line if len(line) <= LINE_LETTERS else line[:LINE_LETTERS] + "…"


def _header_and_body(
    grid: Grid, rows: Array, filled: Array, header_row: int | None, first_row: int | None, account: Account
) -> tuple[int, Array, Array]:
    """The header's position or -1; the rows below it; and which columns hold values."""
    if first_row is not None and not (rows >= first_row - 1).any():
        raise CALRError(f"There are no rows from row {first_row:,} on. Set an earlier first row.")
    # After a long preamble, the search for a header begins a little above the table.
    begins = int(rows.searchsorted(first_row - 1)) if first_row else _start_of_table(grid, rows, filled)
    near = rows[max(begins - EDGE_ROWS // 2, 0) :]
    head, valued = _cells(grid, near[:EDGE_ROWS]), _valued(grid, near)
    header = header_row - 1 if header_row else -1
    if header_row is None:
        notes_before = len(account.notes)
        k = find_header(head, near + 1, valued, account.facts.get("Delimiter") == "space", account)
        labelled = labelled_lines(head, valued) if valued.any() else 0
        if k is not None and labelled > k + 1 and values_and_words(head[[labelled - 1]])[1][0, valued].all():
            k = labelled - 1 if valued[0] and top_of_header(head, near, labelled - 1, valued) < labelled - 1 else k
        if k is not None and (top := top_of_header(head, near, k, valued)) != k:
            k, account.notes[notes_before:] = top, []
        if k is not None and k + 1 < labelled and filled[near[k]] + 1 < np.median(filled[near[labelled:EDGE_ROWS]]):
            # A line of the preamble that is too short to name the columns is no header.
            k, account.notes[notes_before:] = None, [NO_HEADER]
        if k is None or (first_row is not None and near[k] >= first_row - 1):
            rows = near[max(_first_of_data(head, valued), labelled) :] if first_row is None else rows
        else:
            header = int(near[k])
    account.facts["Header"] = f"Row {header + 1}" if header >= 0 else "None"
    return header, rows[rows >= max(header + 1, (first_row or 1) - 1)], valued


def _start_of_table(grid: Grid, rows: Array, filled: Array) -> int:
    """The position of the first full row that has data below it. That data is full too, or has gaps and values."""
    is_full = filled[rows] >= np.median(filled[rows[-EDGE_ROWS:]])
    first = int(is_full.argmax())
    below = _cells(grid, rows[first + 1 : first + 1 + MOST_DESCRIBING + LEAST_BODY])[-LEAST_BODY:]
    if len(below) < LEAST_BODY or data_like(below, _valued(grid, rows)).all():
        return first
    return int((is_full[:-1] & is_full[1:]).argmax())


def _names(grid: Grid, header: int, may_have_tiers: bool, account: Account) -> list[str]:
    if header < 0:
        return [""] * grid.cells.shape[1]
    account.roles[header + 1] = "header"
    written = _cells(grid, np.array([header]))[0].tolist()
    if (
        header
        and may_have_tiers
        and (joined := with_upper_tier(_cells(grid, np.array([header - 1]))[0].tolist(), written))
    ):
        account.roles[header] = "header"
        account.facts["Header"] = f"Rows {header} and {header + 1}"
        return joined
    return written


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


def _one_table(grid: Grid, rows: Array, header_row: int | None, options: ReadOptions, account: Account) -> Array:
    """The rows of the table that is meant, or else of the longest."""
    tables = np.split(rows, _table_starts(grid, rows))
    account.tables, inside = len(tables), options.first_row or header_row
    if options.table is not None:
        if options.table > len(tables):
            raise CALRError(f"There is no table {options.table}: the file holds {len(tables)}. Choose one of those.")
        chosen = tables[options.table - 1]
    elif inside:
        chosen = next((table for table in tables if table[-1] >= inside - 1), tables[0])
    else:
        chosen = max(tables, key=len)
    if options.last_row is not None:
        # A last row that is given may lie in a later table, which pools them.
        begins = chosen[0] if inside or options.table else 0
        if not len(chosen := rows[(rows >= begins) & (rows < options.last_row)]):
            raise CALRError(f"There are no rows up to row {options.last_row:,}. Set a later last row.")
    elif len(tables) > 1 and options.table is None:
        others = "; ".join(_rows(table) for table in tables if table is not chosen)
        account.notes.append(
            f"The file holds {len(tables)} tables, and that in {_rows(chosen)} was read. Left out: {others}. "
            "Set the table's number to read another."
        )
    return chosen


def _table_starts(grid: Grid, rows: Array) -> list[int]:
    """Another table begins with a gap and a new header; or with the same header under a new title."""
    after_gap = np.flatnonzero(np.diff(rows) > 1) + 1
    starts, headers = [0], [_cells(grid, rows[: min(after_gap[0] if len(after_gap) else 0, EDGE_ROWS)]).tolist()]
    for gap in after_gap if len(after_gap) <= min(MOST_GAPS, len(rows) / 3) else ():
        block = _cells(grid, rows[gap : gap + MOST_DESCRIBING + 2])
        values, words = values_and_words(block)
        wordy = np.flatnonzero((words[:-1] & values[1:]).any(axis=1) & (words[:-1].sum(axis=1) > 1))
        if not len(wordy) or values[: wordy[0] + 1, 1:].any():
            continue
        is_repeat = any(block[wordy[0]].tolist() in seen for seen in headers)
        if is_repeat and not _has_a_new_title(block[: wordy[0]], headers):
            continue
        earlier = values_and_words(_cells(grid, rows[max(starts[-1], gap - EDGE_ROWS) : gap]))[0]
        if earlier.sum(axis=0).max() > 2:
            starts.append(int(gap))
            headers.append(block.tolist())
    return starts[1:]


def _has_a_new_title(above: Array, earlier_blocks: list[list[list[str]]]) -> bool:
    """A printed report repeats its title on each page, with another page number."""
    seen = {" ".join(row).strip() for block in earlier_blocks for row in block}
    titles = (" ".join(row).strip() for row in above.tolist())
    return any(title not in seen and not re.search(r"(?i)\b(page|seite|cont(inued|'?d))\b", title) for title in titles)


def _without_units(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    head, count = _cells(grid, rows[:EDGE_ROWS]), 0
    while count < min(MOST_DESCRIBING, len(rows) - 1) and _describes(head[count], valued, count):
        count += 1
    if valued[0] and (labelled := labelled_lines(head, valued)) > 1:
        count = max(count, labelled)
    if count:
        account.notes.append(
            f"Left out below the header, as the columns' units or descriptions: {_rows(rows[:count])}. "
            "Set the first row if they are data."
        )
    return rows[count:]


def _describes(row: Array, valued: Array, rows_before: int) -> bool:
    """A row that only repeats a word could be data with no values, unless it follows the units."""
    return cannot_name(row, valued) if rows_before else describes_columns(row, valued)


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
            f"Left out below the table, as notes: {_rows(rows[-skipped:])}, from {labels[end][:40]!r}. "
            "Set the last row if they are data."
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
