"""What each column holds, in a few words."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.model.columns import as_numbers, date_text, kind_of

LEVELS_NAMED = 4


class Summary(NamedTuple):
    kind: str
    missing: int
    distinct: int
    values: str


def column_summaries(table: pd.DataFrame) -> dict[str, Summary]:
    return {name: _summary(table[name]) for name in table}


def _summary(cells: pd.Series) -> Summary:
    kind = kind_of(cells)
    if kind == "category":
        counts = cells.value_counts()
        named = ", ".join(f"{str(level)[:30]} ({count:,})" for level, count in counts.head(LEVELS_NAMED).items())
        if len(counts) > LEVELS_NAMED:
            named += ", …"
        return Summary(kind, int(cells.isna().sum()), len(counts), named)
    values = as_numbers(cells)
    known = values[np.isfinite(values)]
    if not len(known):
        return Summary("empty", len(values), 0, "")
    low, middle, high = (
        date_text(value) if kind == "date" else f"{value:.8g}"
        for value in np.quantile(known, [0, 0.5, 1], method="nearest")
    )
    return Summary(kind, len(values) - len(known), len(np.unique(known)), f"{low} to {high}, median {middle}")
