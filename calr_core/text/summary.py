"""A fit as plain text."""

import math
import sys
from collections.abc import Mapping, Sequence

from calr_core.model import CALF
from calr_core.model.columns import Predictor
from calr_core.numerals import counted, number_text
from calr_core.text.describe import AreaText, default_last
from calr_core.text.names import ratio_name, value_text
from calr_core.text.slopes import ratio_text

IN_ASCII = {"≤": "<=", "≥": ">=", "×": "*", "ε": "epsilon", "δ": "delta", "τ": "tau", "²": "2", "…": "..."}


def areas_text(
    areas: Sequence[AreaText],
    epsilon: float,
    delta: float,
    notes: Sequence[str],
    loss: str,
    remarks: Mapping[int, Sequence[str]] | None = None,
) -> str:
    """``loss`` is what the mean deviance is called. ``remarks`` has further lines for each area number."""
    rows = sum(area.rows for area in areas)
    count = len(areas) - 1
    weight = sum(area.weight for area in areas)
    deviance = sum(area.deviance * area.weight for area in areas) / weight
    deviance_linear = sum(area.deviance_linear * area.weight for area in areas) / weight
    lines = [
        f"{counted(count, 'area')} and the default, fitted to {rows:,} rows",
        f"ε = {number_text(epsilon)}, δ = {number_text(delta)}",
        f"Training {loss}: {number_text(deviance)} (one linear model: {number_text(deviance_linear)})",
    ]
    for area in default_last(areas):
        errors = f"{loss} {number_text(area.deviance)} (one linear model: {number_text(area.deviance_linear)})"
        lines += [
            "",
            f"{area.name}: {area.rule}",
            f"  {area.equation}",
            *([f"  That is {area.percentages}"] if area.percentages else []),
            f"  {area.rows:,} rows, {errors}",
            *(f"  {remark}" for remark in (remarks or {}).get(area.number, ())),
        ]
    if notes:
        lines += ["", *(f"Note: {note}" for note in notes)]
    return "\n".join(lines)


def errors_text(errors: Mapping[str, Sequence[float]], titles: Sequence[str]) -> str:
    """Each entry has a figure for each of the ``titles``. The last is a share that is explained."""
    lines = [f"{'':22}" + "".join(f"{title:>12}" for title in titles)]
    for name, (*sizes, share) in errors.items():
        lines.append(f"{name:22}" + "".join(f"{number_text(size):>12}" for size in sizes) + f"{share:12.3f}")
    return "\n".join(lines)


def estimate_text(value: float, low: float, high: float, label: str = "95% interval ") -> str:
    """As in "3.2 (95% interval 1.1 to 5.3)". All three have the same digits, so they keep their order."""
    if math.isnan(low):
        return number_text(value, 3)
    digits = _digits_for(low, high)
    return f"{number_text(value, digits)} ({label}{number_text(low, digits)} to {number_text(high, digits)})"


def place_texts(predictor: Predictor, value: float, low: float, high: float) -> tuple[str, str]:
    """An edge as its rule has it, and an interval that still holds it once its ends are rounded."""
    if predictor.column.kind == "date":
        if high - low > 2:
            low, high = math.floor(low), math.ceil(high)
        return value_text(predictor, value), f"{value_text(predictor, low)} to {value_text(predictor, high)}"
    digits = _digits_for(*map(predictor.transform.inverse, (low, high))) if low < high else 6
    edge = value_text(predictor, value, max(digits, 6))
    lowest, highest = (value_text(predictor, end, digits) for end in (low, high))
    return edge, f"{min(lowest, edge, key=float)} to {max(highest, edge, key=float)}"


def _digits_for(low: float, high: float) -> int:
    """Enough that rounding moves an interval's ends by a tenth of its length at most. Exact data needs no more."""
    allowed = max((high - low) / 10, 1e-7 * abs(low))
    for digits in range(3, 10):
        moved = sum(abs(float(f"{end:.{digits}g}") - end) for end in (low, high))
        if moved <= allowed:
            break
    return digits


def printable(text: str) -> str:
    """The text as the terminal can show it. A Windows code page lacks ≤ and ε, and printing them would raise."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {ord(sign): word for sign, word in IN_ASCII.items() if not sign.encode(encoding, "ignore")}
    return text.translate(lacking).encode(encoding, "backslashreplace").decode(encoding)


def effect_text(model: CALF, value: float, low: float, high: float, label: str = "95% interval ") -> str:
    """A step or a slope with its interval. For a yes/no or a count it is a ratio: "odds × 1.8 (1.2 to 2.7)"."""
    if not ratio_name(model):
        return estimate_text(value, low, high, label)
    interval = "" if math.isnan(low) else f" ({label}{ratio_text(low)} to {ratio_text(high)})"
    return f"{ratio_name(model)} × {ratio_text(value)}{interval}"
