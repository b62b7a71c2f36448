"""How a column colours the drawn rows. It is plain data, which the browser lays over any picture of them."""

from typing import Any

import numpy as np
import pandas as pd

from calr_core.analysis.fitted import Fitted
from calr_core.figures.style import DEFAULT_COLOUR, LEVEL_COLOURS, label
from calr_core.model.columns import as_numbers, date_text, kind_of
from calr_core.text.names import target_name

Colouring = dict[str, Any]
OTHER = "other or missing"
# A number is sent as one of so many shades.
SHADES = 90
# Each row's shade or level is one character, counted from this one. A missing number is the character before it.
FIRST_CODE = ord("#")


def colouring_by(cells: pd.Series) -> Colouring:
    """``cells`` has a value for each drawn row. Their ``codes`` stand for ``levels``, or for shades on a ``scale``."""
    kind = kind_of(cells)
    codes, values = pd.factorize(cells)
    if kind != "category" and len(values) > len(LEVEL_COLOURS):
        return _in_shades(as_numbers(cells), str(cells.name), kind == "date")
    names = values.astype(str).tolist()
    counts = np.bincount(codes[codes >= 0], minlength=len(names))
    commonest = sorted(np.argsort(-counts, kind="stable")[: len(LEVEL_COLOURS)].tolist(), key=names.__getitem__)
    levels = [(label(names[code], 18), colour) for code, colour in zip(commonest, LEVEL_COLOURS, strict=False)]
    # A missing cell has the code -1, and so takes the last entry.
    level_of_code = np.full(len(names) + 1, len(commonest))
    level_of_code[commonest] = range(len(commonest))
    if counts[commonest].sum() < len(cells):
        levels.append((OTHER, DEFAULT_COLOUR))
    return {"codes": _as_text(level_of_code[codes]), "levels": levels}


def colouring_by_target(fitted: Fitted) -> Colouring:
    targets = fitted.model.target_transform.inverse(fitted.y[fitted.sample])
    return colouring_by(pd.Series(targets, name=target_name(fitted.model)))


def _in_shades(values: Any, name: str, is_date: bool) -> Colouring:
    is_known = np.isfinite(values)
    low, high = np.quantile(values[is_known], [0.01, 0.99]).tolist()
    if low == high:
        low, high = float(values[is_known].min()), float(values[is_known].max())
    shades = np.where(is_known, np.rint(SHADES * (values.clip(low, high) - low) / (high - low)), -1)
    bar = {"title": {"text": label(name, 24), "side": "right"}, "thickness": 8, "outlinewidth": 0}
    if is_date:
        bar |= {"tickvals": [low, high], "ticktext": [date_text(end, "D") for end in (low, high)]}
    scale = {"colorscale": "Viridis", "cmin": low, "cmax": high, "colorbar": bar}
    return {"codes": _as_text(shades), "scale": scale, "shade": (high - low) / SHADES}


def _as_text(codes: Any) -> str:
    return (codes + FIRST_CODE).astype(np.uint8).tobytes().decode("ascii")
