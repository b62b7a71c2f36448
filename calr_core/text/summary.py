"""A fit as plain text."""

import sys
from collections.abc import Mapping, Sequence

from calr_core.model.columns import Predictor
from calr_core.text.describe import AreaText, default_last, number_text, value_text

IN_ASCII = {"≤": "<=", "≥": ">=", "×": "*", "ε": "epsilon", "δ": "delta", "τ": "tau", "²": "2", "…": "..."}


def areas_text(
    areas: Sequence[AreaText],
    epsilon: float,
    delta: float,
    notes: Sequence[str],
    remarks: Mapping[int, Sequence[str]] | None = None,
) -> str:
    """``remarks`` has further lines for each area number."""
    rows, count = sum(area.rows for area in areas), len(areas) - 1
    weight = sum(area.weight for area in areas)
    mse = sum(area.mse * area.weight for area in areas) / weight
    mse_linear = sum(area.mse_linear * area.weight for area in areas) / weight
    lines = [
        f"{count} area{'s' * (count != 1)} and the default, fitted to {rows:,} rows",
        f"ε = {number_text(epsilon)}, δ = {number_text(delta)}",
        f"Training MSE: {number_text(mse)} (one linear model: {number_text(mse_linear)})",
    ]
    for area in default_last(areas):
        lines += [
            "",
            f"{area.name}: {area.rule}",
            f"  {area.equation}",
            f"  {area.rows:,} rows, MSE {number_text(area.mse)} (one linear model: {number_text(area.mse_linear)})",
            *(f"  {remark}" for remark in (remarks or {}).get(area.number, ())),
        ]
    if notes:
        lines += ["", *(f"Note: {note}" for note in notes)]
    return "\n".join(lines)


def errors_text(errors: Mapping[str, tuple[float, float, float]]) -> str:
    lines = [
        f"{name:22}{number_text(mse):>12}{number_text(rmse):>12}{r2:9.3f}" for name, (mse, rmse, r2) in errors.items()
    ]
    return "\n".join([f"{'':22}{'MSE':>12}{'RMSE':>12}{'R²':>9}", *lines])


def edge_text(
    predictor: Predictor, value: float, low: float, high: float, jump: tuple[float, float, float] | None
) -> str:
    place = f"{predictor.name} = {value_text(predictor, value)}"
    if jump is not None:
        size, least, most = (number_text(figure, 3) for figure in jump)
        return f"Known edge at {place}: a jump of {size} (95% interval {least} to {most})"
    return f"Edge at {place} (95% interval {interval_text(predictor, low, high)})"


def interval_text(predictor: Predictor, low: float, high: float) -> str:
    for digits in range(3, 16):
        ends = [float(f"{end:.{digits}g}") for end in (low, high)]
        if abs(ends[0] - low) + abs(ends[1] - high) <= (high - low) / 10:
            break
    if predictor.column.kind == "date" and high - low > 2:
        low, high = round(low), round(high)
    return f"{value_text(predictor, low, digits)} to {value_text(predictor, high, digits)}"


def printable(text: str) -> str:
    """The text as the terminal can show it. A Windows code page lacks ≤ and ε, and printing them would raise."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {ord(sign): word for sign, word in IN_ASCII.items() if not sign.encode(encoding, "ignore")}
    return text.translate(lacking).encode(encoding, "backslashreplace").decode(encoding)
