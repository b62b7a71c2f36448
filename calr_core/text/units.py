"""A column's name and unit, as a sentence speaks of them."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from calr_core.errors import CALRError
from calr_core.model.columns import find_column

CURRENCY = r"[A-Z]{0,2}[$€£¥₹]"
PERIODS = "year|quarter|month|week|day|hour|minute|second"
# Only these count as units in a header. Other words in brackets, as in "Weight (baseline)", stay a part of the name.
SIMPLE_UNIT = (
    r"[kMGTmcdµμn]?(?:m|g|[lL]|s|W|Wh|J|V|A|Hz|Pa|N|B|mol|bar|cal|t)[²³23]?"
    rf"|(?:{PERIODS}|yr|hr|min|sec|mile|lb|tonne|ton|point|degree|dollar|euro|metre|meter|gram|acre)s?"
    rf"|°[CF]?|K|%|{CURRENCY}|USD|EUR|GBP|h|ha|hPa|ft|in|oz|mph|mpg|hp|ppm|ppb|rpm|bpm|dB|mmHg|psi"
)
IN_BRACKETS = re.compile(rf"(.*\S)\s*[(\[]\s*(?:in )?((?:{SIMPLE_UNIT})(?:(?:/| per )(?:{SIMPLE_UNIT}))*)\s*[)\]]")
# As the end of a name such as body_mass_g, only these are clear enough.
AT_THE_END = re.compile(rf".*[^\W_]_(mm|cm|km|mg|g|kg|ml|ms|(?:{PERIODS})s)")


class Label(NamedTuple):
    """``unit`` is "" if none is known."""

    name: str
    unit: str = ""
    is_a_date: bool = False

    @classmethod
    def of(cls, header: str, unit: str | None = None) -> "Label":
        """A ``unit`` that is given stands before any in the header.

        >>> Label.of("Temp (°C)")[:2], Label.of("Weight (baseline)")[:2]
        (('Temp', '°C'), ('Weight (baseline)', ''))
        """
        if match := IN_BRACKETS.fullmatch(header):
            return cls(match[1], match[2] if unit is None else unit)
        match = AT_THE_END.fullmatch(header)
        return cls(header, (match[1] if match else "") if unit is None else unit)

    @property
    def period(self) -> str:
        """As in "year", if the column is named for its own unit; or ""."""
        match = re.fullmatch(rf"(?i)({PERIODS})s?", self.name)
        return match[1].lower() if match and not (self.unit or self.is_a_date) else ""

    def value(self, number: str) -> str:
        """As in "$1,000", "21%" or "21 °C"."""
        if re.fullmatch(CURRENCY, self.unit):
            return f"-{self.unit}{number[1:]}" if number.startswith("-") else f"{self.unit}{number}"
        if self.unit in ("", "%", "°"):
            return f"{number}{self.unit}"
        return f"{number} {self._singular if number == '1' else self.unit}"

    def difference(self, number: str) -> str:
        """The same for a difference, which between percentages is in points."""
        return (self._replace(unit="percentage points") if self.unit == "%" else self).value(number)

    def with_its_period(self, number: str) -> str:
        """As in "week 39" or "39 weeks", for a column that is named for its unit. A year needs no name."""
        if self.period in ("", "year") and self.name.lower() != "years":
            return number
        return f"{number} {self.period}s" if self.name.lower().endswith("s") else f"{self.period} {number}"

    def each(self, number: str) -> str:
        """As in "for each °C of Temp", or "for each 100 of income"."""
        if self.period:
            return f"for each {self.period}" if number == "1" else f"for each {number} {self.period}s"
        amount = self.difference(number).removeprefix("1 ")
        return f"for each {'unit' if amount == '1' else amount} of {self.name}"

    @property
    def _singular(self) -> str:
        return re.sub(rf"^({PERIODS}|mile|tonne|ton|(?:percentage )?point|degree|dollar|euro|gram)s$", r"\1", self.unit)


def checked_units(units: Mapping[str, str] | None, names: Iterable[str]) -> dict[str, str]:
    """The user's units by the columns' exact names."""
    names = list(names)
    if units is not None and not isinstance(units, Mapping):
        raise CALRError(f"units must give a unit for each name, as in {{'temp': '°C'}}; got {units!r}.")
    checked = {}
    for wanted, unit in (units or {}).items():
        name = find_column(names, wanted)
        if name is None:
            raise CALRError(
                f"A unit is given for {wanted!r}, which is neither the target nor a column. Check its name."
            )
        if not isinstance(unit, str):
            raise CALRError(f"The unit of {name!r} must be text, such as 'kg'; got {unit!r}.")
        checked[name] = " ".join(unit.split())
    return checked
