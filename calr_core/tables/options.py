"""What a user may tell the reader, and what the reader tells back."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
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

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", (DELIMITERS | {"\\t": "\t"}).get(self.delimiter, self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise CALRError(f"The delimiter must be one character, or one of {', '.join(DELIMITERS)}.")
        if self.decimal not in (None, ".", ","):
            raise CALRError(f"The decimal mark must be '.' or ','; got {self.decimal!r}.")
        if self.header_row is not None and not (isinstance(self.header_row, int) and self.header_row >= 0):
            raise CALRError("The header row must be a row's number, from 1, or 0 for a file with no header.")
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
    # How each column was written, as fields of a model's Column; and the positions of a sheet's percent cells.
    customs: dict[str, dict[str, Any]] = field(default_factory=dict)
    percent_columns: set[Any] = field(default_factory=set)
