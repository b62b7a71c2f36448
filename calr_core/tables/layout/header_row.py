"""Finding a table's header among its first rows, below any titles, comments and lines of a preamble."""

import re
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.tables.layout.header import (
    COMMENT,
    UNIT,
    data_like,
    describes_columns,
    is_lead_in,
    is_value,
    values_and_words,
)
from calr_core.tables.layout.preamble import labelled_lines, top_of_header

NO_HEADER = "No header was found, so the columns are numbered. Set the header row if there is one."


class Header(NamedTuple):
    """``position`` is among the first rows, or None without a header. ``note`` tells the user of a doubtful choice."""

    position: int | None
    note: str = ""


def find_header(head: Array, rows: Array, valued: Array, is_spaced: bool) -> Header:
    """The header among the cells of a table's first rows.

    ``rows`` has each one's position in the file. ``valued`` marks the columns that hold numbers or dates, and
    ``is_spaced`` says that spaces part the cells.
    """
    found = _fullest_row_of_words(head, rows + 1, valued, is_spaced)
    if found.position is None:
        return found
    position = found.position
    note = found.note
    # A preamble is a run of labelled lines, such as "Station: Oslo". It may end in the header.
    preamble = labelled_lines(head, valued) if valued.any() else 0

    last = preamble - 1
    if last > position:
        _, is_a_word = values_and_words(head[[last]])
        if is_a_word[0, valued].all() and valued[0] and top_of_header(head, rows, last, valued) < last:
            position = last

    # A header of several rows is named by its top one.
    top = top_of_header(head, rows, position, valued)
    if top != position:
        position = top
        note = ""

    fill = (head != "").sum(axis=1)
    if position < last and fill[position] + 1 < np.median(fill[preamble:]):
        # A line of the preamble that is too short to name the columns is no header.
        return Header(None, NO_HEADER)
    return Header(position, note)


def _fullest_row_of_words(head: Array, numbers: Array, valued: Array, is_spaced: bool) -> Header:
    """The fullest row of words above the first rows of values. ``numbers`` has the rows' numbers in the file."""
    fill = (head != "").sum(axis=1)
    if not valued.any():
        return Header(int(fill.argmax()))
    usual_fill = np.median(fill[len(fill) // 2 :])
    values, words = values_and_words(head[:, valued])
    is_data, has_words = _data_and_wordy_rows(head, valued, words, is_spaced)
    has_only_words = has_words & ~values.any(axis=1)

    # A row of values with a header below it and none above is a title, such as "Year, 2020".
    has_words_below = np.append(has_only_words[1:], False)
    has_words_above = np.append(False, has_only_words[:-1])
    starts = np.flatnonzero(is_data & (has_words_above | ~has_words_below))
    start = int(starts[0]) if len(starts) else len(head)

    may_name = has_only_words if has_only_words[:start].any() else has_words & ~is_data
    candidates = np.flatnonzero(may_name[:start])
    if len(candidates):
        full_enough = min(fill[candidates].max(), usual_fill)
        return _lowest_header(head, numbers, valued, candidates[fill[candidates] >= full_enough])
    if start == len(head):
        return Header(None)

    # No row of words is above the data. But names may be numbers, as years are.
    alone_has_words = words[start].any() and not words[start + 1 : start + 6].any()
    if alone_has_words or _counts_up(head[start], head[start + 1 :]):
        note = f"Row {numbers[start]} holds numbers but was taken as the header. Set the header row to 0 if it is data."
        return Header(start, note)
    return Header(None, NO_HEADER)


def _data_and_wordy_rows(head: Array, valued: Array, words: Array, is_spaced: bool) -> tuple[Array, Array]:
    """Marks the full rows that look like data, and the full ones with words that could be names."""
    fill = (head != "").sum(axis=1)
    usual_fill = np.median(fill[len(fill) // 2 :])
    # A column of row labels often has no name.
    lacks_only_the_first = (head[:, 0] == "") & (fill == usual_fill - 1)
    is_full = 2 * (fill + lacks_only_the_first) > usual_fill
    is_data = data_like(head, valued) & is_full

    # Where spaces part the cells, a line of prose has any number of them, and may hold a number too.
    # So a row must be as wide as the later rows of data. The width 0 asks for nothing of the kind.
    later_fills = fill[is_data][is_data.sum() // 2 :]
    widths = {0}
    if is_spaced and len(later_fills):
        widths = {int(later_fills.max())}
        is_data &= fill <= later_fills.max()
        if not valued[later_fills.min() :].any():
            # A remark after some rows' values makes them wider than the header.
            widths.add(int(later_fills.min()))
    could_name = np.array([any(_fits(row, width) for width in widths) for row in head])
    return is_data, words.any(axis=1) & is_full & could_name


def _lowest_header(head: Array, numbers: Array, valued: Array, candidates: Array) -> Header:
    """The last of the candidates, unless that only describes the columns that the row just above it names."""
    row = int(candidates[-1])
    while row - 1 in candidates and numbers[row - 1] == numbers[row] - 1:
        if not _is_above(head[row - 1], head[row], valued):
            break
        row -= 1
    first = candidates[0]
    if first < row and not COMMENT.match(head[first, 0]):
        return Header(row, f"Row {numbers[row]} was taken as the header. Set the header row if another is.")
    return Header(row)


def _fits(row: Array, width: int) -> bool:
    """Whether a row could name so many columns. With no ``width``, whether it is not a sentence."""
    cells = [cell for cell in row if cell]
    if width:
        # A header may lack the name of its row labels. A comment that is one short is more likely prose.
        counts = (width,) if COMMENT.match(cells[0]) else (width, width - 1)
        is_prose = re.fullmatch("[a-z]{3,}[.:]", cells[-1]) or not {"of", "the", "and", "per"}.isdisjoint(cells)
        return len(cells) - is_lead_in(cells[0]) in counts and not is_prose
    return not (re.search("[a-z]{3}[.]$", cells[-1]) and len(" ".join(cells).split()) > 2 * len(cells) + 2)


def _is_above(upper: Array, lower: Array, valued: Array) -> bool:
    """Of two rows of words, the lower may describe the columns, or be data with a stray word for its numbers."""
    names = [cell for cell in upper if cell]
    is_title = upper[0].endswith(":") or len(set(names)) < len(names)
    if describes_columns(lower, valued):
        return not is_title or describes_columns(upper, valued) or all(map(UNIT.fullmatch, lower[valued]))
    return len(set(lower[valued])) == 1 and not is_title and not COMMENT.match(upper[0])


def _counts_up(row: Array, below: Array) -> bool:
    """Whether a row reads 0, 1, 2 or 2019, 2020, 2021 above columns that are nothing of the kind."""
    numbers = [int(cell) for cell in row if re.fullmatch("[0-9]{1,4}", cell)]
    if len(numbers) < max(2, sum(map(is_value, row))) or set(np.diff(numbers)) != {1} or not len(below):
        return False
    if numbers[0] == 0:
        return len(numbers) > 2 and not any(cell.isdigit() for cell in below[0][1:])
    return 1800 < numbers[0] < 2200 and not any(re.fullmatch("(19|20)[0-9]{2}", cell) for cell in below[0])
