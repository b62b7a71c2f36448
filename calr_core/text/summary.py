"""A fit as plain text."""

from collections.abc import Sequence

from calr_core.text.describe import AreaText, default_last, number_text


def summary_text(areas: Sequence[AreaText], epsilon: float, delta: float, notes: Sequence[str]) -> str:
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
        ]
    if notes:
        lines += ["", *(f"Note: {note}" for note in notes)]
    return "\n".join(lines)
