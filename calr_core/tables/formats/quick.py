"""The quick way through a long text file: care for its head and tail, and pyarrow for the rows between.

It gives up, for the careful way, on anything that the two could read differently.
"""

import copy
import io
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from calr_core.errors import CALRError
from calr_core.model.columns import find_column
from calr_core.tables import limits
from calr_core.tables.formats.delimited import rows_in
from calr_core.tables.layout.grid import END_ROWS, grid_from, is_text, trimmed
from calr_core.tables.layout.header import COMMENT
from calr_core.tables.layout.locate import locate
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.values.amounts import Marks
from calr_core.tables.values.cells import is_code
from calr_core.tables.values.dates import ISO_DATE
from calr_core.tables.values.numbers import PLAIN

END_LINES = 2 * END_ROWS
# The usual marks for a gap. A column with another is parsed as text.
GAPS = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "?", ":", ".", "-"]
REPEATING = pa.dictionary(pa.int32(), pa.large_string())
MOST_RETRIES = 3


def read_quickly(
    data: bytes, delimiter: str, options: ReadOptions, account: Account, as_text: bool, expected: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The cells of UTF-8 ``data``, with plain numbers and dates parsed unless ``as_text``; and the end rows as text."""
    data = data if data.endswith(b"\n") else data + b"\n"
    lines = sum(
        int(np.count_nonzero(block == 10))
        for block in np.array_split(np.frombuffer(data, np.uint8), len(data) // 2**18 + 1)
    )
    if lines < 3 * END_LINES or delimiter == " " or not delimiter.isascii() or _has_loose_ends(data, delimiter):
        return None
    starts = _line_starts(data)
    stops = _line_starts(data, backwards=True)
    trial = copy.deepcopy(account)
    try:
        text = (data[: starts[-1]] + data[stops[0] :]).decode()
        grid = grid_from(rows_in(io.StringIO(text, newline=None), delimiter))
        ends = locate(grid, options, trial, expected) if len(grid.cells) == 2 * END_LINES else None
    except CALRError:
        return None
    if (
        ends is None
        or trial.tables > 1
        or not _is_one_block(ends.index)
        or any(_speaks_of_the_tail(note) for note in trial.notes)
    ):
        return None
    first = ends.index[0] - 1
    after = 2 * END_LINES - ends.index[-1]
    width = int(grid.lengths[ends.index[0] - 1])
    count = lines - first - after
    limits.check_shape(count, width)
    if (grid.lengths[ends.index - 1] != width).any() or trial.positions != list(range(width)):
        return None
    ends = pd.concat([ends.iloc[:END_ROWS], ends.iloc[-END_ROWS:]])
    marks = Marks.of(ends, options, copy.deepcopy(trial))
    asked = {find_column(ends, name) for name in options.kinds or {}}
    types = dict.fromkeys(ends, pa.large_string())
    if not as_text:
        types |= {name: _type_for(ends[name], marks) for name in ends if name not in asked}
    body = pa.py_buffer(data)[starts[first] : stops[END_LINES - after]]
    table = _parsed(body, types, delimiter, marks.usual)
    if table is None or len(table) != count:
        return None
    columns = {name: _column(table[name]) for name in ends}
    cells = pd.DataFrame(columns, index=pd.RangeIndex(first + 1, first + 1 + count), copy=False)
    if _has_odd_rows(cells):
        return None
    skipped = lines - 2 * END_LINES
    trial.lines = {number + skipped * (number > END_LINES): line for number, line in trial.lines.items()}
    vars(account).update(vars(trial))
    return cells, ends


def _has_loose_ends(data: bytes, delimiter: str) -> bool:
    """A line that ends in a lone return, or a quote after a space, which only the careful way takes for a quote."""
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return True
    return b'"' in data and (f"{delimiter} ".encode() in data or b"\n " in data) and b' "' in data


def _line_starts(data: bytes, backwards: bool = False) -> list[int]:
    """Where each of the first or the last lines begins, and then where the next does."""
    places = [len(data) if backwards else 0]
    for _ in range(END_LINES):
        places.append((data.rfind(b"\n", 0, places[-1] - 1) if backwards else data.find(b"\n", places[-1])) + 1)
    return sorted(places)


def _is_one_block(numbers: pd.Index) -> bool:
    """Whether the rows of the file's two ends follow each other, from near its top to near its bottom."""
    has_no_gap = numbers[-1] - numbers[0] + 1 == len(numbers)
    return has_no_gap and numbers[0] < END_ROWS and numbers[-1] > END_LINES + END_ROWS


def _speaks_of_the_tail(note: str) -> bool:
    """The rows of the tail have other numbers in the whole file."""
    return any(
        int(number.replace(",", "")) > END_LINES for number in re.findall(r"(?i)(?:rows?|to) ([0-9,]*[0-9])", note)
    )


def _type_for(ends: pd.Series, marks: Marks) -> pa.DataType:
    cells = set(ends.tolist()).difference(GAPS)
    plain = re.compile(PLAIN.replace(r"\.", re.escape(marks.usual)))
    if cells and all(map(plain.fullmatch, cells)) and marks.is_sure(str(ends.name)) and not is_code(ends):
        return pa.float64()
    if cells and all(map(ISO_DATE.fullmatch, cells)):
        return pa.timestamp("us")
    return REPEATING if 4 * len(cells) < len(ends) else pa.large_string()


def _parsed(body: pa.Buffer, types: dict[str, pa.DataType], delimiter: str, decimal: str) -> pa.Table | None:
    """A column with an odd cell is parsed again, as text."""
    for attempt in range(MOST_RETRIES + 2):
        try:
            return pa.csv.read_csv(
                pa.BufferReader(body),
                pa.csv.ReadOptions(column_names=list(types), block_size=2**20),
                pa.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                pa.csv.ConvertOptions(column_types=types, null_values=GAPS, decimal_point=decimal),
            )
        except pa.ArrowInvalid as error:
            odd = re.match(r"In CSV column #([0-9]+)", str(error))
            if not odd:
                break
            names = [list(types)[int(odd[1])]] if attempt < MOST_RETRIES else types
            types = types | dict.fromkeys(names, pa.large_string())
    return None


def _column(cells: pa.ChunkedArray) -> Any:
    if cells.type in (pa.float64(), pa.timestamp("us")):
        return cells.to_numpy()
    whole = cells.combine_chunks()
    if cells.type != REPEATING:
        return trimmed(whole)
    codes, texts = pd.factorize(trimmed(whole.dictionary))
    return pd.Categorical.from_codes(codes[whole.indices.to_numpy()], pd.Index(texts), validate=False)


def _has_odd_rows(cells: pd.DataFrame) -> bool:
    """Whether some row may be empty, a comment, or the header again."""
    empty = np.ones(len(cells), dtype=bool)
    for name in cells:
        empty &= (cells[name] == "").to_numpy(bool) if is_text(cells[name]) else cells[name].isna().to_numpy()
        if not empty.any():
            break
    first = cells.iloc[:, 0]
    last = cells.iloc[:, -1]
    if empty.any() or (is_text(last) and (last == last.name).any()):
        return True
    return is_text(first) and _may_be_comments(first)


def _may_be_comments(cells: pd.Series) -> bool:
    texts = pd.Series(cells.cat.categories) if isinstance(cells.dtype, pd.CategoricalDtype) else cells
    # Every comment mark sorts before the digits, but for the semicolon.
    marked = texts[((texts < "0") | texts.str.startswith(";")).to_numpy(bool)]
    return bool(marked.str.match(f"(?:{COMMENT.pattern})(?:$|[ A-Za-z])").any())
