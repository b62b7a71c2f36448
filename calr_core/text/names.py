"""What areas, predictors and their values are called."""

from collections.abc import Sequence

from calr_core.model import CALF
from calr_core.model.calf import family_of, scale_of_planes
from calr_core.model.columns import Predictor, date_text
from calr_core.numerals import number_text


def area_name(number: int) -> str:
    return f"Area {number}" if number else "Default"


def listing(words: Sequence[str], joint: str = "and") -> str:
    """As in "a, c or f"."""
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def capitalised(words: str) -> str:
    """With a capital first letter, and the others as they were."""
    return words[:1].upper() + words[1:]


def target_name(model: CALF) -> str:
    return model.target or "y"


def outcome_name(model: CALF) -> str:
    """The target, with its "yes" or with what it is counted per: "churn = yes", "claims per holders"."""
    name = target_name(model)
    if model.per is not None:
        return f"{name} per {model.per}"
    return name if model.classes is None else f"{name} = {model.classes[1]}"


def predicted_name(model: CALF) -> str:
    """What a prediction is of: the target, "chance of churn = yes", or "rate of claims"."""
    words = family_of(model).words
    mean = words.mean if model.per is None else words.mean_per
    return f"{mean} of {outcome_name(model)}" if mean else target_name(model)


def modelled_name(model: CALF) -> str:
    """What the planes give: the target, its logarithm, or its log odds."""
    family = family_of(model)
    # The odds name what they are of, but a rate has to be named inside its logarithm.
    is_of_the_mean = family.words.mean and family.words.mean == family.words.ratio
    return scale_of_planes(model).text(predicted_name(model) if is_of_the_mean else outcome_name(model))


def loss_name(model: CALF) -> str:
    """The error that decides between models."""
    return family_of(model).words.error


def ratio_name(model: CALF) -> str:
    """What a step or a slope multiplies, or "" if it adds."""
    return family_of(model).words.ratio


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
