"""Each area's rule, equation, rows and error, as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calr_core.arrays import Array, weighted_sum
from calr_core.model import CALF, LinearFunction, Polyhedron
from calr_core.model.calf import predictors_of
from calr_core.model.columns import SECONDS_A_DAY, Column, Predictor, date_text
from calr_core.model.transforms import LOG
from calr_core.numerals import LEAST_DIGITS, number_text
from calr_core.observations import Observations
from calr_core.regression.noise import group_levels
from calr_core.regression.planes import plane_of
from calr_core.text.slopes import percentages_text

# An edge with no more than ROUND_DIGITS is printed whole, so that both of its sides show the same number.
ROUND_DIGITS, EXACT_DIGITS = 7, 17
# An exact plane is printed as if its height had this error, in deviations of the target.
LEAST_ERROR, ROUNDING = 1e-4, 1e-6
CHECKED_ROWS = 20_000
LAST_DAY = 1e6


@dataclass(frozen=True)
class AreaText:
    """``percentages`` reads the equation's slopes aloud where it has logarithms."""

    number: int
    conditions: list[str]
    equation: str
    rows: int
    mse: float
    mse_linear: float
    weight: float
    percentages: str = ""

    @property
    def name(self) -> str:
        return area_name(self.number)

    @property
    def rule(self) -> str:
        return " and ".join(self.conditions)


def area_name(number: int) -> str:
    return f"Area {number}" if number else "Default"


def default_last(areas: Sequence[AreaText]) -> list[AreaText]:
    """The order for reading, since the default's rule refers to the others."""
    return [*areas[1:], areas[0]]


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


def describe(
    model: CALF,
    X: Array,
    y: Array,
    weights: Array | None = None,
    groups: Array | None = None,
    sloping: Sequence[int] | None = None,
) -> list[AreaText]:
    """One entry for each area number. Rules get the digits that keep each row in its area; errors are weighted.

    With ``groups``, the errors are those within groups. The one linear model has the predictors in ``sloping``.
    """
    inputs, target = predictors_of(model), modelled_name(model)
    names = [term_name(predictor) for predictor in inputs]
    labels, one_plane = (
        model.apply(X),
        plane_of(Observations.of(X, y, weights).with_groups_and_time(groups, None), sloping),
    )
    linear_misses = y - one_plane(X)
    linear_errors = (linear_misses - group_levels(linear_misses, weights, groups)) ** 2
    if groups is not None:
        y = y - group_levels(y - model.predict(X), weights, groups)
    checked, least_error = np.asfortranarray(X[:: max(1, len(X) // CHECKED_ROWS)]), LEAST_ERROR * y.std()
    parts = []
    for number, function in enumerate(model.functions):
        rows = np.flatnonzero(labels == number)
        if number:
            conditions = conditions_of(model.areas[number - 1].region, inputs, checked)
        else:
            conditions = ["in no other area" if model.areas else "everywhere"]
        own, share = X[rows], np.ones(len(rows)) if weights is None else weights[rows]
        weight = float(share.sum())
        errors = ((y[rows] - function(own)) ** 2, linear_errors[rows])
        mse, mse_linear = (float(share @ error) / weight if weight else np.nan for error in errors)
        error = max((mse / len(rows)) ** 0.5, least_error) if weight else least_error
        points = own[:: max(1, len(own) // CHECKED_ROWS)] if weight else checked
        centre, spread = points.mean(axis=0), points.std(axis=0)
        reach = np.where(spread > 0, spread, np.where(centre != 0, np.abs(centre), 1.0))
        parts.append(
            (AreaText(number, conditions, "", len(rows), mse, mse_linear, weight), centre, error, error / reach)
        )
    slopes, slope_errors = (
        np.array([function.coef for function in model.functions]),
        np.array([part[3] for part in parts]),
    )
    texts = []
    for function, (text, centre, error, _) in zip(model.functions, parts, strict=True):
        # A slope that regions share is printed alike in all of them.
        least = np.where(np.isclose(slopes, function.coef, rtol=1e-9, atol=0), slope_errors, np.inf).min(axis=0)
        equation = f"{target} = {_equation(function, names, centre, error, least)}"
        texts.append(replace(text, equation=equation, percentages=percentages_text(model, function)))
    return texts


def value_text(predictor: Predictor, value: float, digits: int = 6) -> str:
    """A value on the model's scale, in the user's units."""
    value = predictor.transform.edge_in_units(value)
    if predictor.level is not None:
        return "yes" if value > 0.5 else "no"
    return (
        date_text(value)
        if predictor.column.kind == "date"
        else number_text(value, max(digits, len(f"{abs(value):.0f}")))
    )


def _equation(function: LinearFunction, names: Sequence[str], centre: Array, error: float, slope_errors: Array) -> str:
    """Each number to the place of its standard error, where ``error`` is that of the plane's mean height.

    The intercept makes up for the slopes' rounding, which matters for a predictor far from 0, such as a year.
    """
    terms, intercept = [], function.intercept
    for j in np.flatnonzero(function.coef).tolist():
        slope = float(function.coef[j])
        printed = _to_place(slope, float(slope_errors[j]))
        intercept += (slope - printed) * centre[j]
        terms.append((printed, names[j]))
    return _sum_text([term for term in [(_to_place(intercept, error), ""), *terms] if term[0]], EXACT_DIGITS - 2)


def _to_place(value: float, error: float) -> float:
    """Rounded at the first digit of its error, but to two digits at least. Exact data's rounding dust becomes 0."""
    if abs(value) <= ROUNDING * error:
        return 0.0
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1 if error else EXACT_DIGITS - 2
    return float(f"{value:.{max(digits, 2)}g}")


def conditions_of(region: Polyhedron, inputs: Sequence[Predictor], X: Array) -> list[str]:
    """One condition for each direction, so that parallel facets read ``2 ≤ x ≤ 5``."""
    bounds: dict[tuple[tuple[int, ...], str], dict[bool, str]] = {}
    spread, categories = X.std(axis=0), []
    for weights, limit in zip(region.A, region.b, strict=True):
        columns = np.flatnonzero(weights)
        columns = columns[np.argsort(-np.abs(weights * spread)[columns], kind="stable")]
        inside = weighted_sum(X, weights) <= limit
        lead, edge, upper = inputs[columns[0]], limit / weights[columns[0]], bool(weights[columns[0]] > 0)
        if (levels := levels_allowed(weights, limit, inputs)) is not None:
            categories.append((lead.column, levels))
            continue
        if len(columns) == 1 and lead.column.kind == "date" and abs(edge) < LAST_DAY:
            bounds.setdefault((tuple(columns), lead.name), {})[upper] = _date_limit(edge, upper, X[:, columns[0]])
            continue
        if len(columns) == 1 and lead.transform is LOG:
            # A row at such an edge lies above it.
            text = "<" * upper + _logged_limit(edge, X[:, columns[0]])
            bounds.setdefault((tuple(columns), lead.name), {})[upper] = text
            continue
        short = ends_short(weights, limit)
        limit = np.nextafter(limit, np.inf) if short else limit
        numbers = np.append(weights, limit)
        is_round = np.array_equal(_rounded(numbers, ROUND_DIGITS), numbers)
        for digits in range(ROUND_DIGITS if is_round else LEAST_DIGITS, EXACT_DIGITS + 1):
            if short or np.array_equal(weighted_sum(X, _rounded(weights, digits)) <= _rounded([limit], digits), inside):
                break
        sign = np.sign(weights[columns[0]])
        expression = _sum_text([(sign * weights[j], term_name(inputs[j])) for j in columns.tolist()], digits)
        bounds.setdefault((tuple(columns), expression), {})[upper] = "<" * short + number_text(sign * limit, digits)
    return _category_conditions(categories) + [
        _bounded(expression, sides.get(False), sides.get(True))
        for (_, expression), sides in sorted(bounds.items(), key=lambda item: (len(item[0][0]), item[0]))
    ] or ["everywhere"]


def ends_short(weights: Array, limit: float) -> bool:
    """Whether a facet stops at the last float below a round number, as under a known edge. It reads ``x < 21``."""
    beyond = np.nextafter(limit, np.inf)
    # The float above 0 has so few digits that it would pass for round.
    is_round = limit != 0 and _rounded([beyond], 12)[0] == beyond
    return bool(np.count_nonzero(weights) == 1 and weights.sum() == 1 and is_round)


def levels_allowed(weights: Array, limit: float, inputs: Sequence[Predictor]) -> list[str] | None:
    """The levels that a facet lets in, if it is on one category's indicators and keeps some levels out."""
    used = [inputs[j] for j in np.flatnonzero(weights).tolist()]
    column = used[0].column
    if any(predictor.level is None or predictor.column != column for predictor in used):
        return None
    heights = {predictor.level: weight for predictor, weight in zip(used, weights[weights != 0], strict=True)}
    levels = [level for level in column.levels if heights.get(level, 0.0) <= limit]
    return levels if 0 < len(levels) < len(column.levels) else None


def _category_conditions(facets: Sequence[tuple[Column, list[str]]]) -> list[str]:
    """One condition for each column, from facets that each allow some of its levels."""
    allowed: dict[Column, list[str]] = {}
    for column, levels in facets:
        allowed[column] = [level for level in allowed.get(column, column.levels) if level in levels]
    conditions = []
    for column, levels in allowed.items():
        barred = [level for level in column.levels if level not in levels]
        listed = listing(levels, "or") if 0 < len(levels) <= len(barred) else "not " + listing(barred, "or")
        conditions.append(f"{column.name} is {listed}")
    return conditions


def _logged_limit(place: float, logs: Array) -> str:
    """In the user's units, with the digits that keep each row on its side."""
    value = LOG.edge_in_units(place)
    is_round = _rounded([value], ROUND_DIGITS)[0] == value
    for digits in range(ROUND_DIGITS if is_round else LEAST_DIGITS, EXACT_DIGITS):
        if np.array_equal(logs > LOG.edge_at(max(_rounded([value], digits)[0], 1e-300)), logs > place):
            break
    return number_text(value, digits)


def _date_limit(edge: float, upper: bool, days: Array) -> str:
    """The last day inside, where rows are whole days; otherwise the moment itself."""
    if (days == np.round(days)).all():
        return date_text(np.floor(edge) if upper else np.ceil(edge), "D")
    return date_text(edge, "auto" if np.abs(days - edge).min() < 1 / SECONDS_A_DAY else "s")


def _bounded(expression: str, low: str | None, high: str | None) -> str:
    if high is None:
        return f"{expression} ≥ {low}"
    below = f"{expression} < {high[1:]}" if high.startswith("<") else f"{expression} ≤ {high}"
    return below if low is None else f"{low} ≤ {below}"


def _sum_text(terms: Sequence[tuple[float, str]], digits: int) -> str:
    text = ""
    for weight, name in terms:
        size = number_text(abs(weight), digits)
        sign = (" - " if weight < 0 else " + ") if text else "-" * bool(weight < 0)
        text += sign + (size if not name else name if size == "1" else f"{size} × {name}")
    return text or "0"


def _rounded(values: Sequence[float] | Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])
