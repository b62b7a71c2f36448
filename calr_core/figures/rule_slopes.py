"""The rule table's right half: each area's step and the slopes that differ, and below them those that are shared."""

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import contrast_of
from calr_core.arrays import Array
from calr_core.figures.sheet import GREY, LETTER, Sheet
from calr_core.figures.style import area_colour, label, short_number
from calr_core.model.columns import Predictor
from calr_core.model.transforms import LOG
from calr_core.text.slopes import Step, change_text

# In pixels: a column's width, and the table's. Slopes beyond the first few are shown only while they fit.
SLOPE, FULL_WIDTH, FIRST_SLOPES = 56, 1075, 4
# As a share of the largest: a difference that matters.
MATTERS = 0.04
SHARED_LETTERS = 85


def add_differences(sheet: Sheet, fitted: Fitted) -> list[str]:
    """Add the columns of what differs, or with no area those of all slopes. Return the footnote's lines."""
    slopes = np.array([function.coef for function in fitted.model.functions])
    contrasts = [contrast_of(fitted, number) for number in range(1, len(slopes))]
    differs = np.array([slopes[0] != 0, *(contrast.differs for contrast in contrasts)])
    differs[0] = differs[1:].any(axis=0) if contrasts else differs[0]
    sheet.section("<b>What differs</b>" if contrasts else "<b>Slopes</b>")
    if any(contrast.step_size for contrast in contrasts):
        sheet.head("step", SLOPE)
        steps = [0.0, *(contrast.step if contrast.step_size else 0.0 for contrast in contrasts)]
        for number, y in sheet.rows():
            if step := steps[number]:
                _bar(sheet, number, y, SLOPE, step / np.abs(steps).max(), _change_text(fitted, step))
        sheet.x += SLOPE

    # A steep slope in a narrow area changes little, so a column's longest bar is its largest effect within an area.
    parts = (fitted.X[fitted.sample][fitted.labels[fitted.sample] == k] for k in range(len(slopes)))
    spreads = np.array([rows.std(axis=0) if len(rows) > 1 else fitted.spread for rows in parts])
    effects = np.abs(slopes * spreads * differs).max(axis=0)
    bars = slopes / np.abs(slopes).max(axis=0).clip(min=1e-300) * effects / (effects.max() or 1.0)
    gaps = np.abs((slopes - slopes[0]) * spreads * differs).max(axis=0) if contrasts else effects
    ranked = [j for j in np.argsort(-gaps, kind="stable").tolist() if differs[0, j]]
    hidden = len(ranked)
    for count, j in enumerate(ranked):
        predictor = fitted.inputs[j]
        longest = max(map(len, predictor.name.replace("_", "_ ").split()), default=0)
        width = float(np.clip(LETTER * longest + 2, SLOPE, 1.4 * SLOPE))
        if (count >= FIRST_SLOPES and sheet.x + width > FULL_WIDTH) or (count > 1 and gaps[j] < MATTERS * gaps.max()):
            break
        sheet.head(_slope_name(predictor), width)
        for number, y in sheet.rows():
            if differs[number, j]:
                _bar(sheet, number, y, width, bars[number, j], _slope_text(fitted, j, slopes[number, j]))
        sheet.x, hidden = sheet.x + width, hidden - 1

    key = (
        "Slopes are per unit; a longer bar matters more." if ranked else "" if slopes.any() else "Every plane is flat."
    )
    if contrasts and ranked:
        key += " A blank is as in the default."
    if hidden:
        key += f" The equations have {hidden} more."
    shared = np.flatnonzero(~differs[0] & (slopes[0] != 0))
    return [line for line in (_shared_line(fitted, shared), key and f"<i>{key}</i>") if line]


def _shared_line(fitted: Fitted, shared: Array) -> str:
    """The slopes that all regions have in common, the strongest first, as far as one line holds them."""
    slopes, parts = fitted.model.default.coef, []
    for j in shared[np.argsort(-np.abs(slopes * fitted.spread)[shared], kind="stable")].tolist():
        column = fitted.inputs[j].column
        is_many_levels = len(column.levels) > 2
        parts.append(
            column.name if is_many_levels else f"{_slope_name(fitted.inputs[j])} {_slope_text(fitted, j, slopes[j])}"
        )
    parts = list(dict.fromkeys(parts))
    count = max(int(np.searchsorted(np.cumsum([len(part) + 2 for part in parts]), SHARED_LETTERS)), 1)
    rest = f"; and {len(parts) - count} more" if len(parts) > count else ""
    return f"<b>The same everywhere:</b> {label('; '.join(parts[:count]), 2 * SHARED_LETTERS)}{rest}" if parts else ""


def _bar(sheet: Sheet, number: int, y: float, width: float, length: float, text: str) -> None:
    middle = sheet.x + width / 2
    left, right = sorted([middle, middle + length * (SLOPE / 2 - 3)])
    sheet.box("slopes", number, left, right, y - 7, 13, area_colour(number))
    sheet.box("zeros", number, middle - 0.4, middle + 0.4, y - 7, 19, GREY)
    sheet.write(middle, y + 13, text)


def _slope_name(predictor: Predictor) -> str:
    if predictor.transform is LOG:
        return f"{predictor.name} (per 1%)"
    return f"{predictor.name} (a day)" if predictor.column.kind == "date" else predictor.name


def _slope_text(fitted: Fitted, j: int, slope: float) -> str:
    return _change_text(fitted, slope * Step.of(fitted.inputs[j]).size)


def _change_text(fitted: Fitted, change: float) -> str:
    sign = "+" if change > 0 else "-" if change < 0 else ""
    return sign + (
        label(change_text(fitted.model, change)) if fitted.model.log_target else short_number(abs(change), 2)
    )
