"""A control for each of the solvers' declared options."""

import re
from functools import partial
from typing import Any

import streamlit as st

from calr_core.options import parameter_of
from calr_core.solvers import honours
from calr_core.solvers.kinds import ByColumn, Number, OneOf, Switch, Whole
from calr_core.solvers.settings import OPTIONS, Option
from pages.visitor import choices, state
from pages.visitor.choices import Choice
from pages.widgets.text import aside, literal

SLOPES = {1: "Slopes that never fall", -1: "Slopes that never rise"}


def in_group(group: str, solver: str) -> list[str]:
    return [name for name, option in OPTIONS.items() if option.group == group and honours(solver, name)]


def controls(names: list[str], predictors: list[str]) -> dict[str, Any]:
    """The estimator's parameters for these options."""
    values = {name: _control(OPTIONS[name], choices.FOR_OPTION[name], predictors) for name in names}
    return {parameter_of(name): OPTIONS[name].default if value is None else value for name, value in values.items()}


def _control(option: Option, choice: Choice[Any], predictors: list[str]) -> Any:
    label = option.label
    more = {"help": option.about}
    unset: dict[str, Any] = {"placeholder": "Auto"} | more
    match option.kind:
        case Whole(low, high):
            return st.number_input(label, low, int(min(high, 2**32)), **unset, **_as_a_box(state.bound(choice), option))
        case Number(low, high, above):
            binding = state.bound(choice, lambda value: None if value is None else float(value))
            top = float(high) if high < 1e300 else None
            value = st.number_input(
                label, float(low), top, step=0.01, format="%g", **unset, **_as_a_box(binding, option)
            )
            if above and value == low:
                # A box cannot bar its own end, and an error would take the page away.
                if option.default is not None:
                    return value
                aside(f"It must be above {low:g}, so Auto is used.")
                return None
            return value
        case OneOf(titles):
            released = choice.link == "edges" and state.get(choices.BOXES)
            return state.choose(label, choice.or_else("boxes") if released else choice, dict(titles), **more)
        case Switch():
            return st.toggle(label, help=option.about, **state.bound(choice))
        case ByColumn("signs"):
            return _signs(option, choice, predictors)
        case ByColumn("shared"):
            return _shared(option, choice, predictors)
        case ByColumn("edges"):
            return _edges(option, choice, predictors)
    binding = state.bound(choice, lambda names: [name for name in names if name in predictors])
    if_empty = "None" if option.kind == ByColumn("logs") else "All"
    return st.multiselect(label, predictors, placeholder=if_empty, help=option.about, **binding.as_default) or None


def _as_a_box(binding: state.Binding, option: Option) -> dict[str, Any]:
    """An empty box stands for Auto."""
    return binding.emptiable if option.default is None else binding


def _shared(option: Option, choice: Choice[Any], predictors: list[str]) -> str | list[str]:
    """An empty list means that nothing is shared, so leaving it to the solver needs a switch of its own."""
    names = state.get(choice)
    binding = state.driven(f"{choice.link}.auto", names is None, lambda auto: state.put(choice, None if auto else []))
    if st.toggle("Find which slopes differ", help="Off, you say which slopes all regions share.", **binding):
        return "auto"
    known = [name for name in names or () if name in predictors]
    binding = state.driven(choice.link, known, partial(state.put, choice))
    return st.multiselect(option.label, predictors, placeholder="None", help=option.about, **binding.as_default)


def _signs(option: Option, choice: Choice[Any], predictors: list[str]) -> dict[str, int] | None:
    signs = {name: sign for name, sign in state.get(choice).items() if name in predictors}

    def change(sign: int, names: list[str]) -> None:
        state.put(
            choice, {name: old for name, old in signs.items() if old != sign} | dict.fromkeys(names, sign) or None
        )

    for sign, label in SLOPES.items():
        binding = state.driven(
            f"{choice.link}.{sign}", [name for name in signs if signs[name] == sign], partial(change, sign)
        )
        st.multiselect(label, predictors, placeholder="None", help=option.about, **binding.as_default)
    return signs or None


def _edges(option: Option, choice: Choice[Any], predictors: list[str]) -> dict[str, list[str]] | None:
    typed = {name: text for name, text in state.get(choice).items() if name in predictors}

    def change(name: str, text: str) -> None:
        state.put(choice, typed | {name: text})

    binding = state.driven(
        choice.link, list(typed), lambda names: state.put(choice, {n: typed.get(n, "") for n in names} or None)
    )
    st.multiselect(option.label, predictors, placeholder="None", help=option.about, **binding.as_default)
    for name, text in typed.items():
        binding = state.driven(f"{choice.link}.{predictors.index(name)}", text, partial(change, name))
        st.text_input(f"Edges of {literal(name)}", placeholder="21, 65 or 2021-07-01", **binding)
    edges = {name: [part.strip() for part in re.split("[,;]", text) if part.strip()] for name, text in typed.items()}
    return {name: values for name, values in edges.items() if values} or None
