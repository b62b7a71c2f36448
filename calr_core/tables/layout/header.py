"""What a row of cells looks like: values or words, data or units, and names with a comment mark."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from calr_core.arrays import Array
from calr_core.model.columns import plain
from calr_core.tables.values.dates import is_date
from calr_core.tables.values.missing import is_gap
from calr_core.tables.values.numbers import is_number

COMMENT = re.compile(r"(#+|%+|//|;+|!) ?")
_BASE_UNIT = "(?:[kMGcmµμunhd]?(?:g|m|l|L|s|W|Wh|V|A|Pa|Hz|J|N|Nm|B|mol|bar|t|Ω)|[KCF])[23]?"
UNIT = re.compile(
    rf"[(\[].*[)\]]|.*[%‰°/^²³].*|{_BASE_UNIT}|[$€£¥-]|(?i:(year|month|week|day|hour|min|minute|sec|second|ton|tonne|"
    r"lb|unit|deg|degree|dollar|euro|meter|metre|mile|gram|count)s?|h|yr|rpm|bpm|pp[mbt]|psi|mph|kph|ft|in|oz|db|"
    r"mmhg|deg ?[cf]|k?cal|kwh|usd|eur|gbp|percent|pct|[ymd]{2,4}([-/.][ymd]{2,4})+|"
    r"numeric|number|float|double|int|integer|string|text|real|continuous|discrete|[0-9]+[sdn])"
)
# A survey's question has at least this many words.
QUESTION_WORDS = 4


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def values_and_words(cells: Array) -> tuple[Array, Array]:
    """Marks the cells that are numbers or dates, and those that are other text. A gap is neither."""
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
    """The position of the first row that has all these names."""

    def keys(cells: Iterable[str]) -> set[str]:
        # A quote mark may have kept a name from being taken for a formula.
        return {plain(cell).removeprefix("'") for cell in cells}

    wanted = keys(names)
    if not wanted:
        return None
    return next((k for k, row in enumerate(head) if wanted <= keys(row)), None)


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
    has_one_name_too_many = sum(map(bool, names)) == body_width + 1
    if has_one_name_too_many and is_lead_in(names[0]):
        return [*names[1:], ""]
    mark = COMMENT.match(names[0])
    if mark is None:
        return names
    name = names[0][mark.end() :]
    # "#" and "# of rooms" are names.
    if not name or re.match("(?i)of ", name):
        return names
    # So is "% fat", unless the file's comments begin so.
    is_comment = mark[1][0] in "#/" or any(cell.startswith(mark[1]) for cell in above)
    return [name, *names[1:]] if is_comment else names


def is_lead_in(cell: str) -> bool:
    """Whether a cell only introduces the names after it, as "#" and "Columns:" do."""
    return COMMENT.fullmatch(cell) is not None or cell.endswith(":")
