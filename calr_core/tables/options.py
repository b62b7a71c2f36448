"""What a user may tell the reader, and what the reader tells back."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Integral, Real
from typing import Any

from calr_core.errors import CALRError
from calr_core.model.columns import KINDS

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """``read_table`` explains these. None leaves a choice to the reader."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    header_row: int | None = None
    kinds: Mapping[str, str] | None = None
    first_row: int | None = None
    last_row: int | None = None
    table: int | None = None
    missing: Sequence[str | float] | None = None

    @property
    def given(self) -> dict[str, Any]:
        """By name, those that were not left to the reader."""
        return {name: value for name, value in asdict(self).items() if value not in (None, {})}

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", (DELIMITERS | {"\\t": "\t"}).get(self.delimiter, self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise CALRError(f"The delimiter must be one character, or one of {', '.join(DELIMITERS)}.")
        if self.decimal not in (None, ".", ","):
            raise CALRError(f"The decimal mark must be '.' or ','; got {self.decimal!r}.")
        if self.header_row is not None and not (isinstance(self.header_row, int) and self.header_row >= 0):
            raise CALRError("The header row must be a row's number, from 1, or 0 for a file with no header.")
        for name, what in (("first_row", "first row"), ("last_row", "last row"), ("table", "table")):
            number = getattr(self, name)
            if number is not None and not (isinstance(number, Integral) and int(number) > 0):
                raise CALRError(f"The {what} must be given by its number, from 1; got {number!r}.")
        if self.first_row and self.first_row <= (self.header_row or 0):
            raise CALRError("The first row of data must come after the header row. Change one of them.")
        if self.last_row and self.last_row < (self.first_row or (self.header_row or 0) + 1):
            raise CALRError("The last row must not come before the first. Change one of them.")
        if self.missing is not None:
            values = [self.missing] if isinstance(self.missing, str | Real) else list(self.missing)
            if isinstance(self.missing, Mapping) or not all(isinstance(value, str | Real) for value in values):
                raise CALRError('The values that mean a gap must be a list of numbers or texts, such as [-200, "M"].')
            object.__setattr__(self, "missing", [value if isinstance(value, str) else float(value) for value in values])
        if not set((self.kinds or {}).values()) <= set(KINDS):
            raise CALRError(f"A column's kind must be one of {', '.join(KINDS)}.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise CALRError(f"There is no text encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252.") from None


@dataclass
class Account:
    """How a file was read. ``notes`` holds what was assumed or set aside, which a user should check."""

    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    # The position in the file of each column that was kept.
    positions: list[int] = field(default_factory=list)
    # By column, how the file wrote it, so that a model can read a new file in the same way.
    source_formats: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The columns whose cells a sheet shows as percentages.
    percent_columns: set[Any] = field(default_factory=set)
    # How many tables the file holds, and for the Data page some of its lines and what each was read as, by row number.
    tables: int = 1
    lines: dict[int, str] = field(default_factory=dict)
    roles: dict[int, str] = field(default_factory=dict)
    # The names that were tidied, each as the file has it.
    written: dict[str, str] = field(default_factory=dict)
