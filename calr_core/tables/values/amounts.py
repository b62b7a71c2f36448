"""One column of numbers: its decimal mark, its flags and limits, its percent signs, and its code for a gap."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.model.columns import Column
from calr_core.numerals import counted
from calr_core.tables.layout.grid import TEXT
from calr_core.tables.layout.header import UNIT
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.values.missing import Codes, are_gaps, codes_in, is_gap, note_suspects, without_codes
from calr_core.tables.values.numbers import (
    BOUND,
    CLOCK,
    SYMBOLS,
    Numbers,
    bare,
    matches,
    parse_numbers,
    seconds_in,
    votes_among,
)

MARK_NAMES = {".": "point", ",": "comma"}
WITH_A_UNIT = re.compile(r"([-+]?[0-9.,]+) ?([A-Za-zµμ°Ω][A-Za-z/²³0-9]{0,7})")
UNIT_ROWS = 300
# Fewer different amounts with a unit, such as three doses, are a category.
MANY_AMOUNTS = 10


class Marks(NamedTuple):
    """What is known of a file's decimal mark. ``own`` counts, by column, the cells that allow only one mark."""

    given: str | None
    own: dict[str, Counter[str]]
    votes: Counter[str]
    semicolons: bool

    @classmethod
    def of(cls, ends: pd.DataFrame, options: ReadOptions, account: Account) -> "Marks":
        own = {name: votes_among(list(filter(None, ends[name].tolist()))) for name in ends}
        marks = cls(options.decimal, own, sum(own.values(), Counter()), account.facts.get("Delimiter") == "semicolon")
        if marks.votes or options.decimal:
            account.facts["Decimal mark"] = MARK_NAMES[marks.usual]
        return marks

    @property
    def is_continental(self) -> bool:
        return self.votes[","] > self.votes["."] if self.votes else self.semicolons

    @property
    def usual(self) -> str:
        return self.given or ".,"[self.is_continental]

    def is_sure(self, name: str) -> bool:
        """Whether a column that parses with the usual mark has no other reading that would be taken or noted."""
        evidence = set(self.own[name] or self.votes)
        return bool(self.given) or evidence == {self.usual} or not (evidence or self.semicolons)


def without_unit(name: str, cells: pd.Series, fitted: Column | None, asked: str | None, account: Account) -> pd.Series:
    """Without the one unit that stands after nearly all of a column's many numbers, or that the fitted file had."""
    unit = fitted.unit if fitted else None
    if fitted is None and asked in (None, "number"):
        parts = [WITH_A_UNIT.fullmatch(cell) for cell in cells.iloc[:UNIT_ROWS].tolist() if not is_gap(cell)]
        units = Counter(part[2] for part in parts if part)
        is_varied = asked or len({part[1] for part in parts if part}) > MANY_AMOUNTS
        if len(units) == 1 and is_varied and 2 * units.total() > len(parts) and UNIT.fullmatch(next(iter(units))):
            (unit,) = units
    if unit is None:
        return cells
    account.source_formats.setdefault(name, {})["unit"] = unit
    account.facts[f"Unit of {name}"] = unit
    text = cells.astype(TEXT)
    return text.mask(matches(text, f".*[0-9] ?{re.escape(unit)}"), text.str[: -len(unit)].str.rstrip())


def amounts(name: str, cells: pd.Series, marks: Marks, fitted: Column | None, account: Account) -> Array:
    """The numbers in a column of text. ``fitted`` is the model's column, if the file is read for one."""
    numbers = parse_numbers(cells)
    odd = cells[:0]
    if not numbers.valid.all():
        odd = cells[~numbers.valid]
        odd = odd[~are_gaps(odd)]
    # A number may carry a flag or a footnote, as in 3.2e and 14*.
    is_flagged = parse_numbers(bare(odd)).valid if len(odd) else np.zeros(0, dtype=bool)
    if is_flagged.any():
        _note_flagged(name, odd[is_flagged], account)
        numbers = parse_numbers(cells.mask(cells.index.isin(odd.index), bare(odd)))
        odd = odd[~is_flagged]
    mark = marks.given or _decimal_mark(name, cells, numbers, marks, fitted, account)
    values = numbers.values(mark)
    clocks = matches(odd, CLOCK)
    if clocks.sum() > numbers.valid.sum():
        account.facts[f"Times in {name}"] = "Read as seconds"
        values = seconds_in(cells)
        odd = cells[numbers.valid | cells.index.isin(odd.index[~clocks])]
    note_strays(name, odd, "numbers", account)
    account.source_formats.setdefault(name, {}).update({"decimal": mark} if any(numbers.votes.values()) else {})
    signed = cells[numbers.valid]
    dressed_cells = signed[matches(signed, f".*{SYMBOLS}.*")].unique()[:2000]
    symbols = {re.findall(SYMBOLS, cell)[0] for cell in dressed_cells}
    if symbols:
        account.facts[f"Signs in {name}"] = f"{' '.join(sorted(symbols))} dropped; the digits are unchanged"
    if len(symbols) > 1 or (symbols == {"%"} and not signed.str.contains("%", regex=False).all()):
        account.notes.append(f"Column {name!r} mixes units ({' '.join(sorted(symbols))}), and none was converted.")
    elif symbols == {"%"}:
        account.source_formats[name]["percent"] = "sign"
    return values


def finished(
    name: str,
    values: Array,
    marks: Marks,
    fitted: Column | None,
    is_asked: bool,
    given: list[float] | None,
    account: Account,
) -> Array:
    """With the gaps that a code stands for, on the fit's percent scale, and whole if it can be.

    ``given`` has the codes that the user named, if any.
    """
    source_format = account.source_formats.setdefault(name, {})
    if marks.given or marks.own.get(name) or marks.votes:
        source_format.setdefault("decimal", marks.usual)
    if name in account.percent_columns:
        source_format.setdefault("percent", "fraction")
    keep_it = "To keep it, read the column as a number."
    if given is not None:
        values = without_codes(name, values, given, "", account)
    elif not is_asked:
        codes = codes_in(values)
        if fitted is not None:
            # A column that had a code may have others. One that had none is read as it was.
            codes = Codes([] if fitted.missing is None else list(dict.fromkeys([*fitted.gap_codes, *codes.sure])), [])
        values = without_codes(name, values, codes.sure, keep_it, account)
        note_suspects(name, codes.suspect, account)
    if fitted is not None:
        values = _on_the_fits_scale(name, values, source_format.get("percent"), fitted.percent, account)
    if (values[:100] % 1).any() or not np.abs(values).max(initial=0) < 2**53:
        return values
    whole = values.astype(np.int64)
    return whole if np.array_equal(whole, values) else values


def note_strays(name: str, unread: pd.Series, kind: str, account: Account) -> None:
    strays = unread[~are_gaps(unread)]
    if len(strays):
        account.notes.append(
            f"Column {name!r} has {_cells(strays)} among its {kind} that could not be "
            f"read, taken as missing. The first is {strays.iloc[0][:40]!r}, in row {strays.index[0]:,}."
        )


def _cells(cells: pd.Series) -> str:
    return counted(len(cells), "cell")


def _note_flagged(name: str, cells: pd.Series, account: Account) -> None:
    bounded = matches(cells, f"{BOUND}.*")
    for own, what in (
        (cells[bounded], "a limit, which stands in for the value"),
        (cells[~bounded], "a flag, which was dropped"),
    ):
        if len(own):
            account.notes.append(
                f"Column {name!r} has {_cells(own)} with {what}. "
                f"The first is {own.iloc[0][:40]!r}, in row {own.index[0]:,}."
            )


def _decimal_mark(
    name: str, cells: pd.Series, numbers: Numbers, marks: Marks, fitted: Column | None, account: Account
) -> str:
    """The column's own cells decide; then the rest of the file; then the fitted file; and last the delimiter."""
    own = +Counter(numbers.votes)
    before = fitted.decimal if fitted else None
    if len(own) == 1 or not numbers.two_faced.any():
        mark = next(iter(own), before or ".")
        if mark != (before or mark):
            account.notes.append(
                f"Column {name!r} has a decimal {MARK_NAMES[mark]}, unlike the fitted file, and was read so."
            )
        return mark
    row = int(numbers.two_faced.argmax())
    evidence = own or marks.votes
    if before and set(evidence) != set(".,") - {before}:
        return before
    written = "." if "." in cells.iloc[row] else ","
    mark = evidence.most_common(1)[0][0] if evidence else written if marks.semicolons else "."
    if before or not (mark == written and (set(evidence) == {mark} or not (evidence or marks.semicolons))):
        account.notes.append(
            f"In column {name!r}, {cells.iloc[row]} was read as {numbers.values(mark)[row]:g}. "
            f"If that is wrong, set the decimal mark to {',' if mark == '.' else '.'!r}."
        )
    return mark


def _on_the_fits_scale(name: str, values: Array, now: str | None, before: str | None, account: Account) -> Array:
    """A "sign" makes 12% into 12, while a spreadsheet's percent cell holds the "fraction" 0.12."""
    if now and before and now != before:
        shown = "12" if before == "sign" else "0.12"
        account.notes.append(f"Column {name!r} was put on the fitted file's scale, on which 12% is {shown}.")
        return values / 100 if now == "sign" else np.round(values * 100, 12)
    if now == "sign" and not before:
        account.notes.append(f"Column {name!r} has percent signs, unlike the fitted file. 12% was read as 12.")
    elif before == "sign" and not now and 0 < np.fmax.reduce(np.abs(values), initial=0) <= 1:
        account.notes.append(f"Column {name!r} had percent signs in the fitted file, so 0.12 here means 0.12%.")
    return values
