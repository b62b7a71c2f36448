"""Taking out of a table's rows those that are no data: units below the header, notes at the foot, and comments.

Each function takes the ``rows`` as positions in the grid. ``valued`` marks the columns that hold numbers or dates.
"""

import re

import numpy as np

from calr_core.arrays import Array
from calr_core.numerals import counted
from calr_core.tables.layout.grid import Grid, cells_of, rows_text
from calr_core.tables.layout.header import COMMENT, QUESTION_WORDS, data_like, describes_columns, values_and_words
from calr_core.tables.layout.preamble import cannot_name, labelled_lines
from calr_core.tables.options import Account

# So many rows at either end of a table are looked at closely.
EDGE_ROWS = 60
# At most so many rows below a header give units or descriptions.
MOST_DESCRIBING = 4
LONG_NOTES = 10
REMARK = re.compile(
    r"(?i)[*†‡©`]|# |//|\(?[0-9]+ rows?\b|(notes?|sources?|generated|exported|downloaded)( ?:| [oabf]\w+ )"
)


def without_units(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    head = cells_of(grid, rows[:EDGE_ROWS])
    count = 0
    while count < min(MOST_DESCRIBING, len(rows) - 1) and _describes(head[count], valued, count):
        count += 1
    labelled = labelled_lines(head, valued) if valued[0] else 0
    if labelled > 1:
        count = max(count, labelled)
    if count:
        account.notes.append(
            f"Left out below the header, as the columns' units or descriptions: {rows_text(rows[:count])}. "
            "Set the first row if they are data."
        )
    return rows[count:]


def _describes(row: Array, valued: Array, rows_before: int) -> bool:
    """A row that only repeats a word could be data with no values, unless it follows the units."""
    return cannot_name(row, valued) if rows_before else describes_columns(row, valued)


def names_row_labels(row: Array, valued: Array) -> bool:
    """Whether the line below a header only names the columns of row labels, as Eurostat's TIME does."""
    count = int((row != "").sum())
    is_bare = 0 < count <= 2 and count < len(row) and values_and_words(row[None, :count])[1].all()
    return bool(is_bare and (valued[:count].all() or row[0].endswith(("(Labels)", "(Codes)"))))


def without_long_notes(grid: Grid, rows: Array, filled: Array, account: Account) -> Array:
    """Without a long run of one-cell lines at the foot, which would otherwise be taken to show the table's shape."""
    (wide,) = np.nonzero(filled[rows] > 1)
    notes = rows[wide[-1] + 1 :] if len(wide) > 2 else rows[:0]
    if len(notes) < LONG_NOTES:
        return rows
    lines = cells_of(grid, notes[:EDGE_ROWS])[:, :1]
    is_prose = np.median([len(line.split()) for line in lines[:, 0]]) >= QUESTION_WORDS
    if values_and_words(lines)[1].mean() < 0.5 or not (is_prose or (grid.lengths[notes] == 1).all()):
        return rows
    _note_footer(notes, lines[0, 0], account)
    return rows[: -len(notes)]


def _note_footer(notes: Array, first: str, account: Account) -> None:
    account.facts["Skipped below"] = f"{counted(len(notes), 'row')} of notes"
    account.notes.append(
        f"Left out below the table, as notes: {rows_text(notes)}, from {first[:40]!r}. "
        "Set the last row if they are data."
    )


def without_footer(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    """A last row is data unless it cannot be: it has words for numbers, or stands apart, or reads as a remark."""
    if len(rows) < 2 or not valued.any():
        return rows
    tail_rows = rows[-EDGE_ROWS:]
    tail = cells_of(grid, tail_rows)
    values, words = values_and_words(tail)
    is_data = data_like(tail, valued)
    fill = (tail != "").sum(axis=1)
    spacing = np.diff(tail_rows, prepend=tail_rows[0])
    # A row's label is its first cell that is not empty.
    labels = np.array([next(cell for cell in row if cell) for row in tail], dtype=object)
    longest_label = max(map(len, labels[is_data]), default=0)

    # From the bottom up, until a row is surely data.
    end = len(tail)
    for k in range(len(tail) - 1, 0, -1):
        # A mark such as * begins a remark, unless rows of data begin with it too.
        is_remark = REMARK.match(labels[k]) and not any(map(REMARK.match, labels[:k][is_data[:k]]))
        stands_apart = spacing[k] > np.median(spacing)
        is_short = grid.lengths[tail_rows[k]] < np.median(fill)
        has_words_for_numbers = words[k, valued].any()
        is_surely_a_remark = is_remark and (stands_apart or is_short or has_words_for_numbers)

        if values[k, valued].any() and not is_surely_a_remark:
            if is_data[k] or not has_words_for_numbers:
                break
        elif words[k].any():
            is_prose = has_words_for_numbers or len(labels[k]) > 2 * longest_label + 10
            if is_remark or stands_apart or is_short or (is_prose and fill[k] < np.median(fill)):
                end = k

    skipped = len(tail) - end
    if skipped:
        _note_footer(rows[-skipped:], labels[end], account)
    return rows[: len(rows) - skipped]


def without_comments(grid: Grid, rows: Array, valued: Array, account: Account) -> Array:
    """Without the lines that begin with a comment mark, where a number or more cells should be."""
    if not len(rows):
        return rows
    first_cells = grid.cells[0].iloc[rows]
    # A spreadsheet's errors, such as #DIV/0! and #N/A, are no comments.
    has_a_mark = first_cells.str.match(f"(?:{COMMENT.pattern})(?:$|[ A-Za-z][^!?]*$)").to_numpy(bool)
    has_a_mark = has_a_mark & (first_cells != "#N/A").to_numpy(bool)
    lengths = grid.lengths[rows]
    is_comment = has_a_mark & (valued[0] | (lengths < np.median(lengths)))
    if not is_comment.any() or is_comment.mean() > 0.5:
        return rows

    is_a_whole_row = data_like(cells_of(grid, rows[is_comment]), valued) & (lengths[is_comment] == np.median(lengths))
    is_comment[is_comment] = ~is_a_whole_row
    if is_comment.any():
        first = rows[is_comment][0] + 1
        account.notes.append(f"Lines left out as comments: {is_comment.sum():,} (the first is row {first:,}).")
    return rows[~is_comment]


def with_empty_rows(grid: Grid, rows: Array, filled: Array, header: int) -> Array:
    """The rows with the empty ones among them put back, since each row of a file must get a prediction.

    A line of delimiters is a row, and so is an empty line among those of a single column.
    """
    positions = np.arange(len(filled))
    is_empty = (filled == 0) & (positions > (header if header >= 0 else rows[0]))
    is_inside = positions < rows[-1]
    if grid.lengths[rows].max() == 1:
        return np.union1d(rows, positions[is_empty & is_inside])
    is_last_table = not filled[rows[-1] + 1 :].any()
    has_delimiters = grid.lengths > 1
    return np.union1d(rows, positions[is_empty & has_delimiters & (is_inside | is_last_table)])
