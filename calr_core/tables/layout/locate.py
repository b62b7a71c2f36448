"""Finding the table in a grid: its rows, between the titles above and the notes or another table below."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.numerals import counted
from calr_core.tables.layout.grid import Grid, cells_of, rows_text
from calr_core.tables.layout.header import (
    data_like,
    row_with,
    values_and_words,
)
from calr_core.tables.layout.header_row import find_header
from calr_core.tables.layout.naming import named
from calr_core.tables.layout.preamble import LEAST_BODY, labelled_lines, with_upper_tier
from calr_core.tables.layout.trimming import (
    EDGE_ROWS,
    MOST_DESCRIBING,
    names_row_labels,
    with_empty_rows,
    without_comments,
    without_footer,
    without_long_notes,
    without_units,
)
from calr_core.tables.options import DELIMITERS, Account, ReadOptions

# With more gaps than this between its rows, a file is double-spaced, and holds no further tables.
MOST_GAPS = 200
# The Data page shows so many of the first and the last lines, and so much of each.
SHOWN_FIRST = 8
SHOWN_LAST = 4
LINE_LETTERS = 160


def locate(grid: Grid, options: ReadOptions, account: Account, expected: Collection[str] = ()) -> pd.DataFrame:
    """The table's text cells, with named columns, indexed by their row's number in the file.

    ``expected`` has a model's columns, if the rows are to be predicted. Then empty rows are kept too.
    """
    filled = np.zeros(len(grid.cells), dtype=np.int32)
    for column in grid.cells:
        filled += (grid.cells[column] != "").to_numpy(bool)
    if not filled.any():
        raise CALRError("The file is empty. Choose a file with a header and rows of numbers.")
    everything = np.flatnonzero(filled)
    _keep_lines(grid, [*everything[:SHOWN_FIRST], *everything[-SHOWN_LAST:]], account)

    header_row = options.header_row
    if header_row and (header_row > len(filled) or not filled[header_row - 1]):
        raise CALRError(f"Row {header_row} is empty or past the end, so it cannot be the header. Set another row.")
    nothing_is_given = header_row is None and options.table is None and options.first_row is None
    if nothing_is_given:
        with_expected_names = row_with(cells_of(grid, everything[:EDGE_ROWS]), expected)
        if with_expected_names is not None:
            header_row = int(everything[with_expected_names]) + 1

    rows = _one_table(grid, everything, header_row, options, account)
    if options.last_row is None:
        rows = without_long_notes(grid, rows, filled, account)
    header, rows, valued = _header_and_body(grid, rows, filled, header_row, options.first_row, account)
    names = _names(grid, header, header_row is None, account)
    if header >= 0 and options.first_row is None and len(rows) > 1:
        below = cells_of(grid, rows[:1])[0]
        if names_row_labels(below, valued):
            names = [name if name in expected else label or name for name, label in zip(names, below, strict=True)]
            account.notes.append(f"Row {rows[0] + 1} holds only {below[0]!r}, and was taken to name that column.")
            account.roles[int(rows[0]) + 1] = "header"
            rows = rows[1:]
    top = min(account.roles, default=int(rows[0]) + 1 if len(rows) else 1) - 1
    titles = everything[everything < top]
    if len(titles):
        account.facts["Skipped above"] = counted(len(titles), "title row")
        if header_row is None and nothing_is_given:
            account.notes.append(f"Left out above the table, as titles or comments: {rows_text(titles)}.")

    # In a batch, a last line that is as long as the header is a row, however little it holds.
    ends_in_a_row = bool(expected) and header >= 0 and len(rows) and grid.lengths[rows[-1]] >= grid.lengths[header]
    if options.last_row is None and not ends_in_a_row:
        rows = without_footer(grid, rows, valued, account)
    rows = without_comments(grid, rows, valued, account)
    if header >= 0 and options.first_row is None:
        rows = without_units(grid, rows, valued, account)
    if not len(rows):
        raise CALRError("The file has a header but no rows below it. Choose a file with rows of numbers.")
    if expected:
        rows = with_empty_rows(grid, rows, filled, header)

    # The Data page also shows where the data begins and ends.
    below_the_header = range(header + 1, min(rows[0], header + SHOWN_FIRST))
    around = [header, *below_the_header, *rows[:2], *rows[-2:], rows[-1] + 1]
    _keep_lines(grid, [row for row in around if 0 <= row < len(filled) and filled[row]], account)
    return named(grid, rows, header, names, valued, account)


def _keep_lines(grid: Grid, rows: Sequence[int], account: Account) -> None:
    """Note these lines for the Data page, with their cells joined again."""
    given = account.facts.get("Delimiter", " │ ")
    mark = DELIMITERS.get(given, given)
    for row, cells in zip(rows, cells_of(grid, np.array(rows, dtype=int)), strict=True):
        line = mark.join(cells[: min(grid.lengths[row], LINE_LETTERS)])
        account.lines[int(row) + 1] = line if len(line) <= LINE_LETTERS else line[:LINE_LETTERS] + "…"


def _header_and_body(
    grid: Grid, rows: Array, filled: Array, header_row: int | None, first_row: int | None, account: Account
) -> tuple[int, Array, Array]:
    """The header's position or -1; the rows below it; and which columns hold values."""
    if first_row is not None and not (rows >= first_row - 1).any():
        raise CALRError(f"There are no rows from row {first_row:,} on. Set an earlier first row.")
    # After a long preamble, the search for a header begins a little above the table.
    begins = _start_of_table(grid, rows, filled)
    if first_row and _has_a_header_near(grid, rows, int(rows.searchsorted(first_row - 1))):
        begins = int(rows.searchsorted(first_row - 1))
    near = rows[max(begins - EDGE_ROWS // 2, 0) :]
    head = cells_of(grid, near[:EDGE_ROWS])
    valued = _valued(grid, near)
    header = header_row - 1 if header_row else -1
    if header_row is None:
        position, note = find_header(head, near[:EDGE_ROWS], valued, account.facts.get("Delimiter") == "space")
        if note:
            account.notes.append(note)
        if position is not None and (first_row is None or near[position] < first_row - 1):
            header = int(near[position])
        elif first_row is None:
            preamble = labelled_lines(head, valued) if valued.any() else 0
            rows = near[max(_first_of_data(head, valued), preamble) :]
    account.facts["Header"] = f"Row {header + 1}" if header >= 0 else "None"
    return header, rows[rows >= max(header + 1, (first_row or 1) - 1)], valued


def _has_a_header_near(grid: Grid, rows: Array, begins: int) -> bool:
    """Whether some row just above this position has only words. Otherwise the header is at the top of the table."""
    values, words = values_and_words(cells_of(grid, rows[max(begins - EDGE_ROWS // 2, 0) : begins + 1]))
    return bool((words.any(axis=1) & ~values.any(axis=1)).any())


def _start_of_table(grid: Grid, rows: Array, filled: Array) -> int:
    """The position of the first full row that has data below it. That data is full too, or has gaps and values."""
    is_full = filled[rows] >= np.median(filled[rows[-EDGE_ROWS:]])
    first = int(is_full.argmax())
    below = cells_of(grid, rows[first + 1 : first + 1 + MOST_DESCRIBING + LEAST_BODY])[-LEAST_BODY:]
    if len(below) < LEAST_BODY or data_like(below, _valued(grid, rows)).all():
        return first
    return int((is_full[:-1] & is_full[1:]).argmax())


def _names(grid: Grid, header: int, may_have_tiers: bool, account: Account) -> list[str]:
    """The header's names, joined with those of a row above it that groups them."""
    if header < 0:
        return [""] * grid.cells.shape[1]
    account.roles[header + 1] = "header"
    written = cells_of(grid, np.array([header]))[0].tolist()
    if header == 0 or not may_have_tiers:
        return written
    joined = with_upper_tier(cells_of(grid, np.array([header - 1]))[0].tolist(), written)
    if not joined:
        return written
    account.roles[header] = "header"
    account.facts["Header"] = f"Rows {header} and {header + 1}"
    return joined


def _valued(grid: Grid, rows: Array) -> Array:
    """Marks the columns that mostly hold numbers or dates, going by the first and the last rows."""
    values, words = values_and_words(cells_of(grid, np.union1d(rows[:EDGE_ROWS], rows[-EDGE_ROWS:])))
    is_data = values.any(axis=1)
    value_counts = values.sum(axis=0)
    # A column with no word but its name may be nearly empty. Another needs a value in a tenth of the rows.
    needed = np.where(words.sum(axis=0) > 1, 0.1 * is_data.sum(), 0)
    return (value_counts > needed) & (value_counts >= words[is_data].sum(axis=0))


def _first_of_data(head: Array, valued: Array) -> int:
    """Prose may hold a number too, but it has words where the table has nothing."""
    unused = ~(head[len(head) // 2 :] != "").any(axis=0)
    return int((data_like(head, valued, lenient=True) & ~(head[:, unused] != "").any(axis=1)).argmax())


def _one_table(grid: Grid, rows: Array, header_row: int | None, options: ReadOptions, account: Account) -> Array:
    """The rows of the table that is meant, or else of the longest."""
    tables = np.split(rows, _table_starts(grid, rows))
    account.tables = len(tables)
    inside = options.first_row or header_row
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
        chosen = rows[(rows >= begins) & (rows < options.last_row)]
        if not len(chosen):
            raise CALRError(f"There are no rows up to row {options.last_row:,}. Set a later last row.")
    elif len(tables) > 1 and options.table is None:
        others = "; ".join(rows_text(table) for table in tables if table is not chosen)
        account.notes.append(
            f"The file holds {len(tables)} tables, and that in {rows_text(chosen)} was read. Left out: {others}. "
            "Set the table's number to read another."
        )
    return chosen


def _table_starts(grid: Grid, rows: Array) -> list[int]:
    """Where each further table begins: with a gap and a new header, or with the same header under a new title."""
    after_gaps = np.flatnonzero(np.diff(rows) > 1) + 1
    # A table of another width needs no gap above it.
    widens = np.flatnonzero(np.diff(grid.lengths[rows])) + 1
    if len(widens) and np.diff([0, *widens, len(rows)]).min() > LEAST_BODY:
        after_gaps = np.union1d(after_gaps, widens)
    if not 0 < len(after_gaps) <= min(MOST_GAPS, len(rows) / 3):
        return []
    starts = [0]
    earlier_heads = [cells_of(grid, rows[: min(after_gaps[0], EDGE_ROWS)]).tolist()]
    for start in after_gaps:
        block = cells_of(grid, rows[start : start + MOST_DESCRIBING + 2])
        values, words = values_and_words(block)
        # A header has several words, and some of them stand above values.
        is_like_a_header = (words[:-1] & values[1:]).any(axis=1) & (words[:-1].sum(axis=1) > 1)
        header = int(is_like_a_header.argmax()) if is_like_a_header.any() else None
        if header is None or values[: header + 1, 1:].any():
            continue
        is_repeat = any(block[header].tolist() in head for head in earlier_heads)
        if is_repeat and not _has_a_new_title(block[:header], earlier_heads):
            continue
        # What came before must be a table too, and not a preamble.
        values_before, _ = values_and_words(cells_of(grid, rows[max(starts[-1], start - EDGE_ROWS) : start]))
        if values_before.sum(axis=0).max() > 2:
            starts.append(int(start))
            earlier_heads.append(block.tolist())
    return starts[1:]


def _has_a_new_title(above: Array, earlier_blocks: list[list[list[str]]]) -> bool:
    """A printed report repeats its title on each page, with another page number."""
    seen = {" ".join(row).strip() for block in earlier_blocks for row in block}
    titles = (" ".join(row).strip() for row in above.tolist())
    return any(title not in seen and not re.search(r"(?i)\b(page|seite|cont(inued|'?d))\b", title) for title in titles)
