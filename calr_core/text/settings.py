"""The settings that differ from their defaults, in words."""

from collections.abc import Mapping
from typing import Any

from calr_core.numerals import number_text
from calr_core.solvers import DEFAULT_SOLVER, SOLVERS
from calr_core.solvers.kinds import OneOf
from calr_core.solvers.settings import OPTIONS
from calr_core.text.names import listing

SYMBOLS = {"n_areas": "M", "tau": "τ", "epsilon": "ε", "delta": "δ"}
# The estimator's names and defaults, where those are not the option's own.
PARAMETERS = {"seed": "random_state"}
DEFAULTS = {"n_areas": "auto", "shared_features": "auto"}


def changed_settings(parameters: Mapping[str, Any]) -> dict[str, str]:
    """By option, from some of the estimator's parameters. The family and the treatment are said with the target."""
    solver = parameters.get("solver", DEFAULT_SOLVER)
    found = {} if solver == DEFAULT_SOLVER else {"solver": f"Solver: {SOLVERS[solver].title}"}
    for name, option in OPTIONS.items():
        usual = DEFAULTS.get(name, option.default)
        value = parameters.get(PARAMETERS.get(name, name), usual)
        if name in ("family", "effect_of") or value is None or value == usual:
            continue
        if name in SYMBOLS:
            found[name] = f"{SYMBOLS[name]} = {number_text(value)}"
        elif value is True:
            found[name] = option.label
        else:
            words = option.kind.titles[value] if isinstance(option.kind, OneOf) else _value_text(name, value)
            found[name] = f"{option.label}: {words}"
    return found


def _value_text(name: str, value: Any) -> str:
    if name == "slope_signs":
        return listing([f"{column} never {'falls' if sign > 0 else 'rises'}" for column, sign in value.items() if sign])
    if name == "known_edges":
        return "; ".join(f"{column} at {listing(list(map(str, places)))}" for column, places in value.items())
    if isinstance(value, list | tuple):
        return listing(list(map(str, value))) or "none"
    return str(value)
