"""Lines at the top of a table that hold numbers but are no rows of it, and headers that take several rows."""

import numpy as np

from calr_core.arrays import Array
from calr_core.tables.layout.header import COMMENT, describes_columns, values_and_words

# A preamble of labelled lines has at most so many, and at least so many rows of data must follow it.
MOST_LABELLED = 15
LEAST_BODY = 5


def labelled_lines(head: Array, valued: Array) -> int:
    """How many of the first rows have a word where the table has values, and are not shaped like its rows.

    These are a station's coordinates, or lines such as "Series start, 1990". A row of data with a stray word has it
    beyond the first column, and has as many cells as the other rows.
    """
    values, words = values_and_words(head)
    fill = (head != "").sum(axis=1)
    count = 0
    body = slice(max(len(head) // 2, min(MOST_LABELLED, len(head) - LEAST_BODY)), None)
    pure = valued & ~words[body].any(axis=0)
    for k in range(min(MOST_LABELLED, len(head) - LEAST_BODY)):
        is_misshapen = not fill[body].min() <= fill[k] <= fill[body].max()
        has_a_label = words[k, 0] and pure[0]
        # A row with a value in its last numeric columns is in step with the table, whatever gaps it has.
        is_in_step = pure.sum() > 2 and values[k, np.flatnonzero(pure)[-2:]].all() and fill[k] < fill[body].min()
        if not (has_a_label or not values[k].any() or (is_misshapen and words[k, pure].any() and not is_in_step)):
            break
        count = k + 1
    return count


def top_of_header(head: Array, numbers: Array, k: int, valued: Array) -> int:
    """The row of names, if the row ``k`` only describes the columns that a row above it names."""
    top = k
    while top and numbers[top] - numbers[top - 1] == 1 and not COMMENT.match(head[top - 1, 0]):
        top -= 1
    _, words = values_and_words(head[: k + 1])
    measures = valued & (np.arange(len(valued)) > 0)
    for row in range(top, k):
        names = head[row, measures]
        if not measures.any() or not words[row, measures].all() or len(set(names)) < len(names):
            continue
        # Each row below the names says what it is in the first column, which the names leave blank.
        are_labelled = valued[0] and not head[row, 0] and words[row + 1 : k + 1, 0].all()
        if are_labelled or all(cannot_name(head[below], valued) for below in range(row + 1, k + 1)):
            return row
    return k


def cannot_name(row: Array, valued: Array) -> bool:
    """Whether a row of words holds units, or repeats itself as in "Avg, Avg"."""
    cells = [cell for cell in row[valued] if cell]
    if values_and_words(row[None, valued])[0].any():
        return False
    return describes_columns(row, valued) or (
        len(cells) > 1 and 2 * len(set(cells)) <= len(cells) + 1 > len(set(cells)) + 1
    )


def with_upper_tier(upper: list[str], lower: list[str]) -> list[str] | None:
    """Two tiers as one name for each column, if the upper one's spans tell the lower one's repeats apart."""
    written = [name for name in lower if name]
    if len(set(written)) == len(written) or not any(upper[1:]) or COMMENT.match(upper[0]):
        return None
    span = ""
    names = []
    for above, below in zip(upper, lower, strict=True):
        span = above or (span if below else "")
        names.append(span if below in ("", span) else f"{span} {below}".strip())
    joined = [name for name in names if name]
    return names if len(set(joined)) == len(joined) else None
