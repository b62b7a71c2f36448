"""Text with a delimiter: CSV, TSV, whitespace, and cells pasted from a spreadsheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from calr_core.errors import CALRError
from calr_core.model.columns import plain, spaced
from calr_core.tables import limits
from calr_core.tables.layout.grid import Grid, grid_from
from calr_core.tables.layout.header import is_value
from calr_core.tables.options import DELIMITERS, Account, ReadOptions
from calr_core.tables.values.missing import is_gap
from calr_core.tables.values.numbers import is_number

SNIFFED_LINES = 600
LAST_LINES = 10
LONGEST_LINE = 2**20
DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n?', re.IGNORECASE)


def delimiter_of(
    data: bytes, encoding: str, options: ReadOptions, account: Account, expected: Sequence[str] = ()
) -> str:
    """``expected`` has a model's columns. A header that is one of them alone has no delimiter below it."""
    lines = list(islice(_lines(data, encoding), SNIFFED_LINES))
    # Comments are prose, and a long run of them would outvote the table.
    uncommented = [line for line in lines if not line.startswith("#")]
    head = uncommented if sum(map(bool, map(str.strip, uncommented))) > 1 and len(lines) > 20 else lines
    declared = DECLARED.fullmatch(io.TextIOWrapper(io.BytesIO(data), encoding).readline(20).removeprefix("\ufeff"))
    is_one_column = len(expected) == 1 and plain(next(iter(head), "")).strip('"') == plain(expected[0])
    delimiter = options.delimiter or (declared[1] if declared else "\t" if is_one_column else _sniffed(head))
    account.facts["Format"] = "Text"
    account.facts["Delimiter"] = next((name for name, mark in DELIMITERS.items() if mark == delimiter), delimiter)
    return delimiter


def read_delimited(data: bytes, encoding: str, delimiter: str) -> Grid:
    return grid_from(rows_in(_lines(data, encoding), delimiter))


def note_written_names(data: bytes, encoding: str, delimiter: str, names: list[str], account: Account) -> None:
    """Other programs read a name with its spaces and its comment mark, so an export must use that form."""
    header = max((number for number, role in account.roles.items() if role == "header"), default=0)
    if not header or delimiter == " ":
        return
    with suppress(csv.Error):
        row = next(islice(csv.reader(_lines(data, encoding), delimiter=delimiter), header - 1, None), [])
        for name, written in zip(names, row, strict=False):
            if written != name and spaced(written).lstrip("#%/;! ") == name:
                account.written[name] = written


def _lines(data: bytes, encoding: str) -> Iterator[str]:
    # Splitting at any line end turns the "\r\r\n" of some exporters into blank rows, which are skipped later.
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
    is_first = True
    while line := stream.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise CALRError(
                f"A line is over {LONGEST_LINE:,} characters long. A table has a row on each line, "
                f"and at most {limits.MOST_COLUMNS:,} columns."
            )
        line = line.removeprefix("\ufeff") if is_first else line
        yield "\n" if is_first and DECLARED.fullmatch(line) else line
        is_first = False


def rows_in(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # The sentinel comes back as a row of its own unless an open quote has swallowed it.
    reader = csv.reader(chain(lines, ["\x03"]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and (row[-1].endswith("\x03") or _swallowed_rows(row, delimiter)):
                raise csv.Error
            if row != ["\x03"]:
                yield row
            start = reader.line_num + 1
    except csv.Error:
        raise CALRError(
            f"Line {start:,} opens a quote that is not closed, or holds a huge cell. Close or remove the quote."
        ) from None


def _swallowed_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds whole rows of numbers, as happens between two stray quotes."""
    if delimiter == " " or len(row) < 2:
        return False
    inner_lines = (line for cell in row for line in cell.split("\n")[1:-1])
    inner_rows = (line.split(delimiter) for line in inner_lines)
    return any(len(cells) == len(row) and any(map(is_number, cells)) for cells in inner_rows)


class _Trial(NamedTuple):
    """How well a delimiter parts the first lines.

    ``agreeing`` lines have the commonest ``width``, and ``value_share`` of their cells are numbers or dates.
    """

    width: int
    agreeing: int
    value_share: float


def _tried(head: list[str], delimiter: str) -> _Trial | None:
    """None if the delimiter parts no line."""
    rows: list[list[str]] = []
    with suppress(CALRError):
        rows.extend(row for row in rows_in(head, delimiter) if len(row) > 1)
    if not rows:
        return None
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    last_rows = [row for row in rows if len(row) == width][-20:]
    cells = [cell.strip() for row in last_rows for cell in row[:50]]
    return _Trial(width, agreeing, sum(map(is_value, cells)) / len(cells))


def _sniffed(head: list[str]) -> str:
    """The delimiter that gives most lines one width, and leaves values rather than fragments."""
    trials = {mark: trial for mark in DELIMITERS.values() if (trial := _tried(head, mark)) is not None}
    lines = [line.strip() for line in head if line.strip()]
    is_one_column = len(lines) > 1 and "," not in lines[0] and all(is_value(line) or is_gap(line) for line in lines[1:])
    if not trials or is_one_column:
        return "\t"

    with_values = [trial for trial in trials.values() if trial.value_share]
    most = max(trial.agreeing for trial in with_values or trials.values())
    close = {mark: trial for mark, trial in trials.items() if trial.agreeing >= 0.7 * most}
    # A long preamble can outvote the table below it, which then shows by its purer values in the last lines.
    purest = max(trial.value_share for trial in close.values())
    for mark in [mark for mark in trials if mark not in (*close, " ")]:
        last = _tried(lines[-LAST_LINES:], mark)
        if last and last.agreeing == LAST_LINES and last.value_share > purest:
            return mark

    # Tabs that only line up columns are white space like any other.
    tab = close.get("\t")
    space = close.get(" ")
    if tab and space and space.value_share > tab.value_share and space.agreeing >= tab.agreeing:
        return " "
    # These seldom occur in a cell, so any sign of them decides.
    for mark in "\t;|":
        if mark in close and close[mark].value_share:
            return mark
    # Spaces also part words and thousands. A first line of names that commas part as they do the rows settles it.
    comma = close.get(",")
    if comma and comma.agreeing >= most and comma.value_share and lines[0].count('"') % 2 == 0:
        names = next(rows_in(lines[:1], ","), [])
        if len(names) == comma.width and not any(map(is_value, names)):
            return ","
    return max(close, key=lambda mark: (close[mark].value_share, mark != " ", close[mark].agreeing))
