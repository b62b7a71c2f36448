"""A region's facets as the conditions of a rule, with just the digits that keep each row on its side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array, weighted_sum
from calr_core.model import Polyhedron
from calr_core.model.columns import SECONDS_A_DAY, Column, Predictor, date_text
from calr_core.model.transforms import LOG
from calr_core.numerals import LEAST_DIGITS, number_text
from calr_core.text.equations import terms_text
from calr_core.text.names import listing, term_name

# An edge with no more digits than this is printed whole, so that both of its sides show the same number.
ROUND_DIGITS = 7
# So many digits give any float exactly.
EXACT_DIGITS = 17
# In days from 1970: a later or earlier edge is no date that can be printed.
LAST_DAY = 1e6


class _Bound(NamedTuple):
    """One facet, as a limit on an ``expression`` in some predictors. ``is_strict`` makes an upper limit read "<"."""

    predictors: tuple[int, ...]
    expression: str
    limit: str
    is_upper: bool
    is_strict: bool = False


def conditions_of(region: Polyhedron, inputs: Sequence[Predictor], X: Array) -> list[str]:
    """One condition for each direction, so that parallel facets read ``2 ≤ x ≤ 5``. Categories come first."""
    spread = X.std(axis=0)
    categories = []
    bounds: dict[tuple[tuple[int, ...], str], dict[bool, _Bound]] = {}
    for weights, limit in zip(region.A, region.b, strict=True):
        # The predictor that moves the sum most leads it.
        used = np.flatnonzero(weights)
        used = used[np.argsort(-np.abs(weights * spread)[used], kind="stable")]
        levels = levels_allowed(weights, limit, inputs)
        if levels is not None:
            categories.append((inputs[used[0]].column, levels))
        else:
            bound = _bound_of(weights, limit, tuple(used.tolist()), inputs, X)
            bounds.setdefault((bound.predictors, bound.expression), {})[bound.is_upper] = bound

    conditions = _category_conditions(categories)
    for direction in sorted(bounds, key=lambda direction: (len(direction[0]), direction)):
        conditions.append(_between(lower=bounds[direction].get(False), upper=bounds[direction].get(True)))
    return conditions or ["everywhere"]


def _bound_of(weights: Array, limit: float, used: tuple[int, ...], inputs: Sequence[Predictor], X: Array) -> _Bound:
    """The facet ``weights @ x <= limit``, turned so that the first of the predictors ``used`` has a positive weight."""
    lead = inputs[used[0]]
    edge = limit / weights[used[0]]
    is_upper = bool(weights[used[0]] > 0)
    if len(used) == 1 and lead.column.kind == "date" and abs(edge) < LAST_DAY:
        return _Bound(used, lead.name, _date_limit(edge, is_upper, X[:, used[0]]), is_upper)
    if len(used) == 1 and lead.transform is LOG:
        # A row at such an edge lies above it.
        return _Bound(used, lead.name, _logged_limit(edge, X[:, used[0]]), is_upper, is_strict=is_upper)

    is_strict = ends_short(weights, limit)
    if is_strict:
        limit = np.nextafter(limit, np.inf)
        digits = _fewest_digits(np.append(weights, limit))
    else:
        digits = _digits_that_keep_the_rows(weights, limit, X)
    direction = 1 if is_upper else -1
    expression = terms_text([(direction * weights[j], term_name(inputs[j])) for j in used], digits)
    return _Bound(used, expression, number_text(direction * limit, digits), is_upper, is_strict)


def _between(lower: _Bound | None, upper: _Bound | None) -> str:
    if upper is None:
        assert lower is not None
        return f"{lower.expression} ≥ {lower.limit}"
    below = f"{upper.expression} {'<' if upper.is_strict else '≤'} {upper.limit}"
    return below if lower is None else f"{lower.limit} ≤ {below}"


def _fewest_digits(numbers: Array) -> int:
    """Numbers that are round already are printed whole."""
    is_round = np.array_equal(_rounded(numbers, ROUND_DIGITS), numbers)
    return ROUND_DIGITS if is_round else LEAST_DIGITS


def _digits_that_keep_the_rows(weights: Array, limit: float, X: Array) -> int:
    inside = weighted_sum(X, weights) <= limit
    for digits in range(_fewest_digits(np.append(weights, limit)), EXACT_DIGITS):
        inside_as_printed = weighted_sum(X, _rounded(weights, digits)) <= _rounded([limit], digits)
        if np.array_equal(inside_as_printed, inside):
            return digits
    return EXACT_DIGITS


def _logged_limit(place: float, logs: Array) -> str:
    """In the user's units, with the digits that keep each row on its side."""
    value = LOG.edge_in_units(place)
    for digits in range(_fewest_digits(np.array([value])), EXACT_DIGITS):
        place_as_printed = LOG.edge_at(max(_rounded([value], digits)[0], 1e-300))
        if np.array_equal(logs > place_as_printed, logs > place):
            break
    return number_text(value, digits)


def _date_limit(edge: float, is_upper: bool, days: Array) -> str:
    """The last day inside, where rows are whole days; otherwise the moment itself."""
    if (days == np.round(days)).all():
        return date_text(np.floor(edge) if is_upper else np.ceil(edge), "D")
    has_a_row_within_a_second = np.abs(days - edge).min() < 1 / SECONDS_A_DAY
    return date_text(edge, "auto" if has_a_row_within_a_second else "s")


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


def _rounded(values: Sequence[float] | Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])
