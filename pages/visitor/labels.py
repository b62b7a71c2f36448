"""The names and units that the visitor has given to columns."""

from collections.abc import Sequence
from typing import NamedTuple

from calr_core.model.columns import plain
from pages.visitor import choices, state


class Labels(NamedTuple):
    """Both are by the table's own names."""

    names: dict[str, str]
    units: dict[str, str]


def labels_for(columns: Sequence[str]) -> Labels:
    """A name that another column has already is passed over."""
    given, units = (
        {column: " ".join(words.split()) for column, words in state.get(choice).items() if column in columns}
        for choice in (choices.NAMES, choices.UNITS_OF)
    )
    names: dict[str, str] = {}
    for column, name in given.items():
        taken = [*(other for other in columns if other != column), *names.values()]
        if name and name != column and plain(name) not in map(plain, taken):
            names[column] = name
    return Labels(names, {column: unit for column, unit in units.items() if unit})
