"""Finding a table's header among the titles and comments above it, and the rows of units or questions below."""

import re
from collections.abc import Collection

import numpy as np

from calr_core.arrays import Array
from calr_core.model.columns import plain
from calr_core.tables.dates import is_date
from calr_core.tables.missing import is_gap
from calr_core.tables.numbers import is_number
from calr_core.tables.options import Account

COMMENT = re.compile(r"(#+|%+|//|;+|!) ?")
_BASE_UNIT = "(?:[kMGcmµμunhd]?(?:g|m|l|L|s|W|Wh|V|A|Pa|Hz|J|N|Nm|B|mol|bar|t|Ω)|[KCF])[23]?"
UNIT = re.compile(
    rf"[(\[].*[)\]]|.*[%‰°/^²³].*|{_BASE_UNIT}|[$€£¥-]|(?i:(year|month|week|day|hour|min|minute|sec|second|ton|tonne|"
    r"lb|unit|deg|degree|dollar|euro|meter|metre|mile|gram|count)s?|h|yr|rpm|bpm|pp[mbt]|psi|mph|kph|ft|in|oz|db|"
    r"mmhg|deg ?[cf]|k?cal|kwh|usd|eur|gbp|percent|pct|[ymd]{2,4}([-/.][ymd]{2,4})+|"
    r"numeric|number|float|double|int|integer|string|text|real|continuous|discrete|[0-9]+[sdn])"
)
NO_HEADER = "No header was found, so the columns are numbered. Set the header row if there is one."
# A survey's question has at least this many words.
QUESTION_WORDS = 4


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def values_and_words(cells: Array) -> tuple[Array, Array]:
    values = np.vectorize(is_value, otypes=[bool])(cells)
    words = ~values
    words[words] = [not is_gap(cell) for cell in cells[words]]
    return values, words


def data_like(cells: Array, valued: Array, lenient: bool = False) -> Array:
    """Which rows have values in the ``valued`` columns."""
    values, words = values_and_words(cells[:, valued])
    if lenient:
        return values.any(axis=1) & (values.sum(axis=1) >= words.sum(axis=1))
    return (2 * values.sum(axis=1) > valued.sum()) | (values.any(axis=1) & ~words.any(axis=1))


def row_with(head: Array, names: Collection[str]) -> int | None:
    """The first row that has all these names."""
    wanted = {plain(name).removeprefix("'") for name in names}
    return next(
        (k for k, row in enumerate(head) if wanted and wanted <= {plain(c).removeprefix("'") for c in row}), None
    )


def find_header(head: Array, numbers: Array, valued: Array, is_spaced: bool, account: Account) -> int | None:
    """The header's position among these first rows: the fullest row of words above the first rows of values."""
    fill = (head != "").sum(axis=1)
    if not valued.any():
        return int(fill.argmax())
    values, words = values_and_words(head[:, valued])
    usual = np.median(fill[len(fill) // 2 :])
    # A column of row labels often has no name.
    full = 2 * (fill + ((head[:, 0] == "") & (fill == usual - 1))) > usual
    data, wordy = data_like(head, valued) & full, words.any(axis=1) & full
    # Where spaces part the cells, a line of prose has any number of them, and may hold a number too.
    later = fill[data][len(fill[data]) // 2 :]
    width = later.max(initial=0) if is_spaced else 0
    # A remark after some rows' values makes them wider than the header.
    widths = {int(width), int(later.min()) if width and valued[later.min() :].sum() == 0 else int(width)}
    fits = np.array([any(_fits(row, each) for each in widths) for row in head])
    data, wordy = data & (fill <= (width or np.inf)), wordy & fits
    pure = wordy & ~values.any(axis=1)
    # A row of values with a header below it and none above is a title, such as "Year, 2020".
    starts = np.flatnonzero(data & (np.append(~pure[1:], True) | np.append(False, pure[:-1])))
    start = int(starts[0]) if len(starts) else len(head)
    if len(named := np.flatnonzero((pure if pure[:start].any() else wordy & ~data)[:start])):
        named = named[fill[named] >= min(fill[named].max(), usual)]
        last = int(named[-1])
        while (
            last - 1 in named
            and numbers[last] - numbers[last - 1] == 1
            and _is_above(head[last - 1], head[last], valued)
        ):
            last -= 1
        if named[0] < last and not COMMENT.match(head[named[0], 0]):
            account.notes.append(f"Row {numbers[last]} was taken as the header. Set the header row if another is.")
        return last
    if start == len(head):
        return None
    if (words[start].any() and not words[start + 1 : start + 6].any()) or _counts_up(head[start], head[start + 1 :]):
        account.notes.append(
            f"Row {numbers[start]} holds numbers but was taken as the header. Set the header row to 0 if it is data."
        )
        return start
    account.notes.append(NO_HEADER)
    return None


def describes_columns(row: Array, valued: Array) -> bool:
    """Whether a row below the header holds units, types or a survey's questions."""
    cells = [cell for cell in row[valued] if not is_gap(cell)]
    telling = [
        UNIT.fullmatch(cell) or len(cell.split()) >= QUESTION_WORDS or cell.endswith("?") or cell.startswith("{")
        for cell in cells
    ]
    return not any(map(is_value, cells)) and 0 < len(cells) <= 2 * sum(map(bool, telling))


def without_mark(names: list[str], body_width: int, above: Array) -> list[str]:
    """The header without its comment mark or lead-in. ``above`` has the first cells of the rows before it."""
    if len([name for name in names if name]) == body_width + 1 and _is_lead_in(names[0]):
        return [*names[1:], ""]
    if not (mark := COMMENT.match(names[0])) or not (name := names[0][mark.end() :]) or re.match("(?i)of ", name):
        return names
    # "% fat" is a name, unless the file's comments begin so.
    is_comment = mark[1][0] in "#/" or any(cell.startswith(mark[1]) for cell in above)
    return [name, *names[1:]] if is_comment else names


def _is_lead_in(cell: str) -> bool:
    return COMMENT.fullmatch(cell) is not None or cell.endswith(":")


def _fits(row: Array, width: int) -> bool:
    """Whether a row could name so many columns. With no ``width``, whether it is not a sentence."""
    cells = [cell for cell in row if cell]
    if width:
        # A header may lack the name of its row labels. A comment that is one short is more likely prose.
        counts = (width,) if COMMENT.match(cells[0]) else (width, width - 1)
        is_prose = re.fullmatch("[a-z]{3,}[.:]", cells[-1]) or not {"of", "the", "and", "per"}.isdisjoint(cells)
        return len(cells) - _is_lead_in(cells[0]) in counts and not is_prose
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
