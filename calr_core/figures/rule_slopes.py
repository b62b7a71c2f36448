"""The rule table's right half: each area's step and the slopes that differ, and below them those that are shared."""

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.differences import differences_of
from calr_core.arrays import Array
from calr_core.figures.sheet import GREY, LETTER, Sheet
from calr_core.figures.style import area_colour, label, short_number
from calr_core.model.columns import Predictor
from calr_core.model.transforms import LOG
from calr_core.text.names import ratio_name
from calr_core.text.slopes import Increment, change_text

# In pixels: a column's width, and the table's. Slopes beyond the first few are shown only while they fit.
SLOPE = 56
FULL_WIDTH = 1075
FIRST_SLOPES = 4
# As a share of the largest: a difference that matters.
MATTERS = 0.04
SHARED_LETTERS = 85


def add_differences(sheet: Sheet, fitted: Fitted) -> list[str]:
    """Add the columns of what differs, or with no area those of all slopes. Return the footnote's lines."""
    has_areas = bool(fitted.model.areas)
    differences = [differences_of(fitted, number) for number in range(1, len(fitted.model.functions))]
    default_slopes = fitted.model.default.coef
    # Shape (regions, predictors): the slopes to show. The default shows each one that differs in some area.
    in_areas = [(each[1:] != 0) & _varies_in(fitted, number) for number, each in enumerate(differences, 1)]
    in_default = np.any(in_areas, axis=0) if has_areas else default_slopes != 0
    is_shown = np.array([in_default, *in_areas])

    sheet.section("<b>What differs</b>" if has_areas else "<b>Slopes</b>")
    _add_steps(sheet, fitted, [0.0, *(each[0] for each in differences)])
    columns_added = _add_slopes(sheet, fitted, is_shown)

    key = []
    if in_default.any():
        what = f"{ratio_name(fitted.model).capitalize()} ratios" if ratio_name(fitted.model) else "Slopes"
        key.append(f"{what} are per unit; a longer bar matters more.")
        if has_areas:
            key.append("A blank is as in the default.")
    elif not any(function.coef.any() for function in fitted.model.functions):
        key.append("Every plane is flat.")
    if in_default.sum() > columns_added:
        key.append(f"The equations have {in_default.sum() - columns_added} more.")
    # A category that differs in one level is not the same everywhere.
    in_question = [j for own in fitted.columns.values() if in_default[own].any() for j in own]
    shared = np.setdiff1d(np.flatnonzero(default_slopes), in_question)
    lines = [_shared_line(fitted, shared), f"<i>{' '.join(key)}</i>" if key else ""]
    return [line for line in lines if line]


def _varies_in(fitted: Fitted, number: int) -> Array:
    ends = fitted.ranges[number]
    return np.zeros(len(fitted.inputs), dtype=bool) if ends is None else ends[1] > ends[0]


def _add_steps(sheet: Sheet, fitted: Fitted, steps: list[float]) -> None:
    """A column with each region's step, if any has one."""
    if not any(steps):
        return
    sheet.head("step at edge", SLOPE)
    for number, y in sheet.rows():
        step = steps[number]
        if step:
            _bar(sheet, number, y, SLOPE, step / np.abs(steps).max(), _change_text(fitted, step, 3))
    sheet.x += SLOPE


def _add_slopes(sheet: Sheet, fitted: Fitted, is_shown: Array) -> int:
    """A column for each slope that differs, the largest difference first, while they fit. Returns their number."""
    slopes = np.array([function.coef for function in fitted.model.functions])
    # A steep slope in a narrow area changes little, so a column's longest bar is its largest effect within an area.
    X = fitted.X[fitted.sample]
    labels = fitted.labels[fitted.sample]
    parts = (X[labels == number] for number in range(len(slopes)))
    spreads = np.array([rows.std(axis=0) if len(rows) > 1 else fitted.spread for rows in parts])
    effects = np.abs(slopes * spreads * is_shown).max(axis=0)
    bars = slopes / np.abs(slopes).max(axis=0).clip(min=1e-300) * effects / (effects.max() or 1.0)
    gaps = np.abs((slopes - slopes[0]) * spreads * is_shown).max(axis=0) if fitted.model.areas else effects

    ranked = [j for j in np.argsort(-gaps, kind="stable").tolist() if is_shown[0, j]]
    for count, j in enumerate(ranked):
        predictor = fitted.inputs[j]
        longest_word = max(map(len, predictor.name.replace("_", "_ ").split()), default=0)
        width = float(np.clip(LETTER * longest_word + 2, SLOPE, 1.4 * SLOPE))
        has_no_room = count >= FIRST_SLOPES and sheet.x + width > FULL_WIDTH
        is_minor = count > 1 and gaps[j] < MATTERS * gaps.max()
        if has_no_room or is_minor:
            return count
        sheet.head(_slope_name(predictor), width)
        for number, y in sheet.rows():
            if is_shown[number, j]:
                _bar(sheet, number, y, width, bars[number, j], _slope_text(fitted, j, slopes[number, j]))
        sheet.x += width
    return len(ranked)


def _shared_line(fitted: Fitted, shared: Array) -> str:
    """The slopes that all regions have in common, the strongest first, as far as one line holds them."""
    slopes = fitted.model.default.coef
    parts = []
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
    sheet.write(middle, y + 13, label(text))


def _slope_name(predictor: Predictor) -> str:
    if predictor.transform is LOG:
        return f"{predictor.name} (per 1%)"
    return f"{predictor.name} (a day)" if predictor.column.kind == "date" else predictor.name


def _slope_text(fitted: Fitted, j: int, slope: float) -> str:
    return _change_text(fitted, slope * Increment.of(fitted.inputs[j]).size)


def _change_text(fitted: Fitted, change: float, digits: int = 2) -> str:
    if ratio_name(fitted.model):
        return change_text(fitted.model, change).replace(" ", "")
    sign = "+" if change > 0 else "-" if change < 0 else ""
    return sign + (
        change_text(fitted.model, change, digits) if fitted.model.log_target else short_number(abs(change), digits)
    )
