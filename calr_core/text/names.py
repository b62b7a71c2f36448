"""What areas, predictors and their values are called."""

from collections.abc import Sequence

from calr_core.model import CALF
from calr_core.model.columns import Predictor, date_text
from calr_core.numerals import number_text


def area_name(number: int) -> str:
    return f"Area {number}" if number else "Default"


def listing(words: Sequence[str], joint: str = "and") -> str:
    """As in "a, c or f"."""
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def target_name(model: CALF) -> str:
    return model.target or "y"


def modelled_name(model: CALF) -> str:
    """What the planes give: the target, or its logarithm."""
    return model.target_transform.text(target_name(model))


def term_name(predictor: Predictor) -> str:
    """How a predictor reads in a sum: an indicator is 1 or 0, and a date counts days from 1970."""
    if predictor.column.kind == "date":
        return f"days({predictor.name})"
    return predictor.transform.text(predictor.name) if predictor.level is None else f"[{predictor.name}]"


def value_text(predictor: Predictor, value: float, digits: int = 6) -> str:
    """A value on the model's scale, in the user's units. Its whole part is never rounded."""
    value = predictor.transform.edge_in_units(value)
    if predictor.level is not None:
        return "yes" if value > 0.5 else "no"
    if predictor.column.kind == "date":
        return date_text(value)
    whole_digits = len(f"{abs(value):.0f}")
    return number_text(value, max(digits, whole_digits))
