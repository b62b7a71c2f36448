"""From the estimator's parameters to the solvers' settings, in which a column is a position among the predictors."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from calr_core.errors import CALRError
from calr_core.model.calf import with_logarithms
from calr_core.model.columns import Predictor, as_numbers, find_column
from calr_core.model.families import BINOMIAL, FAMILIES
from calr_core.model.targets import Target
from calr_core.solvers.kinds import ByColumn, Switch
from calr_core.solvers.settings import OPTIONS, Settings
from calr_core.text.names import listing


def parameter_of(option: str) -> str:
    """The estimator's name for a setting."""
    return "random_state" if option == "seed" else option


def settings_from(parameters: Mapping[str, Any], inputs: Sequence[Predictor], given: Sequence[str]) -> Settings:
    """``given`` names the columns that were passed, among which a position counts from 0."""
    values = {name: parameters[parameter_of(name)] for name in OPTIONS} | _by_position(parameters, inputs, given)
    boxes = parameters["axis_aligned"]
    if not Switch().holds(boxes) and boxes not in (0, 1):
        raise CALRError(f"axis_aligned must be True or False; got {boxes!r}.")
    if boxes and values["edges"] == "any":
        raise CALRError("axis_aligned=True asks for boxes, and edges='any' for slanted edges. Give one of them.")
    if boxes and values["edges"] == "auto":
        values["edges"] = "boxes"
    if values["seed"] is None or isinstance(values["seed"], np.random.Generator):
        values["seed"] = int(np.random.default_rng(values["seed"]).integers(2**32))
    elif isinstance(values["seed"], np.random.RandomState):
        values["seed"] = int(values["seed"].randint(2**31 - 1))
    if isinstance(values["n_areas"], str) and values["n_areas"] == "auto":
        values["n_areas"] = None
    return Settings(**values)


def _by_position(params: Mapping[str, Any], inputs: Sequence[Predictor], given: Sequence[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for option in (name for name, declared in OPTIONS.items() if declared.kind == ByColumn()):
        wanted = params[option]
        if wanted is not None:
            wanted = sorted({j for item in _listed(wanted) for j in positions_of(option, item, inputs, given)})
        found[option] = None if wanted is None else tuple(wanted)
    shared = params["shared_features"]
    if shared is None or (isinstance(shared, str) and shared == "auto"):
        found["shared_features"] = None
    else:
        positions = {j for item in _listed(shared) for j in positions_of("shared_features", item, inputs, given)}
        found["shared_features"] = tuple(sorted(positions))
    found["effect_of"] = None if params["effect_of"] is None else _treatment(params["effect_of"], inputs, given)
    found["log_features"] = _logged(params["log_features"], inputs, given) or None
    inputs = with_logarithms(inputs, found["log_features"] or ())
    signs = {j: _sign(inputs[j], sign) for j, sign in _entries("slope_signs", params, inputs, given)}
    edges = {
        (j, _edge(inputs[j], value))
        for j, values in _entries("known_edges", params, inputs, given)
        for value in _listed(values)
    }
    return found | {
        "slope_signs": tuple(signs.get(j, 0) for j in range(len(inputs))) if any(signs.values()) else None,
        "known_edges": tuple(sorted(edges)) or None,
    }


def _treatment(item: Any, inputs: Sequence[Predictor], given: Sequence[str]) -> int:
    position = positions_of("effect_of", item, inputs, given)[0]
    column = inputs[position].column
    if len(column.levels) > 2:
        raise CALRError(
            f"effect_of names {column.name!r}, which has {len(column.levels)} levels, and an effect compares two. "
            f"Name them with arms, the reference first: they are {listing(column.levels[:12])}."
        )
    return position


def _logged(wanted: Any, inputs: Sequence[Predictor], given: Sequence[str]) -> tuple[int, ...]:
    items = [] if wanted is None else _listed(wanted)
    positions = sorted({j for item in items for j in positions_of("log_features", item, inputs, given)})
    for column in (inputs[j].column for j in positions):
        if column.kind != "number":
            raise CALRError(f"log_features names {column.name!r}, a {column.kind}. Only a number has a logarithm.")
    return tuple(positions)


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def positions_of(option: str, item: Any, inputs: Sequence[Predictor], given: Sequence[str]) -> list[int]:
    """A category's name stands for all its indicators."""
    columns = list(dict.fromkeys(predictor.column.name for predictor in inputs))
    if isinstance(item, str):
        name = find_column(dict.fromkeys([*columns, *(predictor.name for predictor in inputs)]), item)
        if name is None:
            choices = ", ".join(columns if len(columns) <= 12 else [*columns[:12], "…"])
            raise CALRError(f"{option} names {item!r}, which is not a predictor. Choose from {choices}.")
    elif isinstance(item, Integral) and not isinstance(item, bool) and 0 <= int(item) < len(given):
        name = given[int(item)]
        if not any(name in (predictor.name, predictor.column.name) for predictor in inputs):
            raise CALRError(f"{option} has the position {item}, which is that of {name!r}, and that is no predictor.")
    else:
        raise CALRError(f"{option} takes names, or positions from 0 to {len(given) - 1}; got {item!r}.")
    return [j for j, predictor in enumerate(inputs) if name in (predictor.name, predictor.column.name)]


def _entries(
    option: str, params: Mapping[str, Any], inputs: Sequence[Predictor], given: Sequence[str]
) -> Iterable[tuple[int, Any]]:
    entries = params[option]
    if not isinstance(entries, Mapping | None):
        example = '{"dose": 1}' if option == "slope_signs" else '{"age": [21]}'
        raise CALRError(f"{option} must be a dict by column, such as {example}; got {entries!r}.")
    for item, value in (entries or {}).items():
        yield from ((j, value) for j in positions_of(option, item, inputs, given))


def _sign(predictor: Predictor, sign: Any) -> int:
    if len(predictor.column.levels) > 2:
        raise CALRError(f"slope_signs names {predictor.column.name!r}, whose levels have no order. Leave it out.")
    if isinstance(sign, bool) or not isinstance(sign, Real) or sign not in (-1, 0, 1):
        raise CALRError(f"slope_signs must give {predictor.name!r} 1, -1, or 0 for either; got {sign!r}.")
    return int(float(sign))


def _edge(predictor: Predictor, value: Any) -> float:
    """A date column's edge is a date, or ISO text; a duration's is a duration or seconds."""
    kind = predictor.column.kind
    number = np.nan
    if kind == "category":
        raise CALRError(f"known_edges names {predictor.column.name!r}, a category. Give a number or a date column.")
    is_date = isinstance(value, str | datetime.date | np.datetime64 | pd.Period)
    with suppress(ValueError, TypeError, OverflowError):
        if kind == "date" and is_date:
            moment = pd.to_datetime(value, format="ISO8601") if isinstance(value, str) else value
            number = as_numbers(pd.Series([moment]))[0]
        elif kind == "number" and not isinstance(value, bool) and (isinstance(value, str) or not is_date):
            number = as_numbers(pd.Series([value]))[0]
    if not np.isfinite(number):
        wanted = "dates such as '2021-07-01'" if kind == "date" else "finite numbers"
        raise CALRError(f"known_edges must give {predictor.name!r} {wanted}; got {value!r}.")
    if not predictor.transform.allows(np.array(number)):
        raise CALRError(
            f"known_edges gives {predictor.name!r} {value!r}, which has no logarithm. Give an edge above 0."
        )
    return predictor.transform.edge_at(float(number))


def for_target(settings: Settings, target: Target, name: str) -> Settings:
    """The settings as this target needs them: two words are a yes/no, whatever the default family is."""
    family = FAMILIES[settings.family]
    if target.classes is not None:
        if not (family.is_additive or family.gives_shares):
            raise CALRError(f"The target {name!r} holds two words, and is no count. Use the family 'binomial'.")
        family = BINOMIAL
        settings = replace(settings, family=family.name)
    if target.per is not None and not family.words.mean_per:
        raise CALRError(
            f"To count {name} per {target.per}, choose a family: 'binomial' for yeses out of trials, "
            "or 'poisson' for a rate."
        )
    if settings.log_target and not family.is_additive:
        raise CALRError(f"The family '{settings.family}' has a scale of its own. Leave out log_target.")
    return settings
