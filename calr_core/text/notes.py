"""Notes on rows that count as less evidence for an area: wild ones, copies, and neighbours whose noise drifts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calr_core.grouping import Grouping, is_a_time
from calr_core.model import CALF
from calr_core.model.calf import far_beyond_text, is_far_beyond, on_own_scale, predictors_of
from calr_core.numerals import number_text
from calr_core.observations import Observations
from calr_core.text.names import listing, modelled_name, predicted_name, ratio_name, target_name, value_text

WILD_ROWS_NAMED = 8


def evidence_notes(model: CALF, data: Observations, details: Mapping[str, Any], groups: Grouping | None) -> list[str]:
    notes = []
    if model.log_target:
        notes.append(
            f"The planes fit the logarithm of {target_name(model)}. A prediction is its median, not its mean. "
            "Errors, ε and δ are on the log scale, where 0.1 is about 10%."
        )
    if model.largest_target is not None:
        notes += _far_predictions(model, data)
    if ratio_name(model):
        notes.append(
            f"The planes give {modelled_name(model)}, and ε and δ are on that scale. "
            f"A prediction is the {predicted_name(model)}."
        )
    for column in model.columns or ():
        if column.stand_ins:
            absent = list(column.stand_ins)
            stand_in = next(iter(column.stand_ins.values()))
            named = listing(absent if len(absent) < 5 else [*absent[:3], f"{len(absent) - 3} more"], "or")
            notes.append(f"No row has {column.name} {named}. Such a row is predicted as if it had {stand_in}.")
    if groups is not None and data.groups is not None:
        which = "groups" if groups.name == "groups" else f"groups by {groups.name}"
        notes.append(
            f"Each of the {len(np.unique(data.groups)):,} {which} has a level of its own. "
            "The equations are those of an average group, and errors are measured within groups."
        )
    wild = details.get("wild_rows")
    if wild:
        named = wild_values(model, data, wild, WILD_ROWS_NAMED)
        they = "They had no say in the areas, but still pull their planes"
        it = "It had no say in the areas, but still pulls its plane"
        if details.get("wild_rows_left_out"):
            they = "They had no say in the areas or the planes, which they would have pulled from the other rows"
            it = "It had no say in the areas or the planes, which it would have pulled from the other rows"
        notes.append(f"Wild, perhaps mistyped: {named}. {they if len(wild) > 1 else it}.")
    copies = details.get("copies")
    if copies:
        notes.append(f"Rows that repeat an earlier one: {copies:,} of {len(data):,}. They are no evidence for an area.")
    drift = details.get("drift")
    if drift:
        predictor = predictors_of(model)[drift["feature"]]
        note = (
            f"The residuals are correlated along {predictor.name} ({drift['correlation']:.2f} from one row to the "
            "next), so the test for an area allows for drifting noise."
        )
        if not is_a_time(predictor, data.X[:, drift["feature"]]):
            note += " If it is a time, give it as the time, and the coefficients' intervals will allow for that too."
        notes.append(note)
    return notes


def _far_predictions(model: CALF, data: Observations) -> list[str]:
    """Even an ordinary regression on a log scale can give these, where a predictor is skewed."""
    with np.errstate(over="ignore"):
        predicted = model.target_transform.inverse(on_own_scale(model).predict(data.X))
    if not is_far_beyond(predicted, model.largest_target).any():
        return []
    return [
        f"For row {data.numbers[predicted.argmax()]:,}, {far_beyond_text(model)}. "
        "Try the logarithm of a predictor that has a few large values."
    ]


def wild_values(model: CALF, data: Observations, wild: list[int], most: int) -> str:
    named = [_wild_value(model, data, wild, row) for row in wild[:most]]
    if len(wild) > most:
        named.append(f"and {len(wild) - most:,} more")
    return "; ".join(named)


def _wild_value(model: CALF, data: Observations, wild: list[int], row: int) -> str:
    """The row's value that lies furthest outside the others' range, or else its target."""
    # Each distance is beyond the end of the other rows' range, as a share of that range.
    ranges = np.array(model.ranges)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_the_middle = np.abs(data.X[row] - ranges.mean(axis=1)) / np.ptp(ranges, axis=1)
    distances = np.nan_to_num(from_the_middle, posinf=0) - 0.5
    other_targets = np.delete(data.y, wild)
    target_distance = abs(data.y[row] - np.median(other_targets)) / (np.ptp(other_targets) or 1) - 1

    j = int(distances.argmax())
    if distances[j] <= max(0.5, target_distance):
        target = number_text(model.target_transform.inverse(data.y[row]), 10)
        return f"row {data.numbers[row]:,} has {target_name(model)} = {target}"
    predictor = predictors_of(model)[j]
    value = value_text(predictor, data.X[row, j], 10)
    low, high = (value_text(predictor, end) for end in ranges[j])
    return f"row {data.numbers[row]:,} has {predictor.name} = {value}, and the rest {low} to {high}"
