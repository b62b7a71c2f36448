"""A visitor's choices, which outlive their widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st

from pages.visitor.choices import DECLARED, Change, Choice, one_of
from pages.visitor.entries import queued

T = TypeVar("T")


@dataclass
class _Shown:
    """What a widget last showed, and whether the visitor has entered something since."""

    value: Any
    entered: bool = False
    renewals: int = 0


class Binding(dict[str, Any]):
    """A widget's arguments, for one that takes its value as ``value``.

    The value is the widget's default, and not put into the session's state. A browser hears of the state only when it
    changes, so a widget that it draws later, as in a popover or on another page, would show something else.
    """

    @property
    def as_default(self) -> dict[str, Any]:
        return {"key": self["key"], "on_change": self["on_change"], "default": self["value"]}

    @property
    def emptiable(self) -> dict[str, Any]:
        """For a number box, which can be emptied only if it has no default.

        A box that begins with a value is therefore told it in every run, in case the browser draws it late.
        """
        told = st.session_state.setdefault("told", set())
        if self["key"] not in st.session_state and self["value"] is not None:
            told.add(self["key"])
        if self["key"] in told:
            st.session_state[self["key"]] = self["value"]
        return self | {"value": None}

    def among(self, options: Sequence[Any]) -> dict[str, Any]:
        index = list(options).index(self["value"]) if self["value"] in options else None
        return {"key": self["key"], "on_change": self["on_change"], "index": index}


def made() -> dict[str, Any]:
    """The choices that were made, by their names in the link."""
    return st.session_state["choices"]


def get(choice: Choice[T]) -> T:
    value = made().get(choice.link, choice.default)
    return value if choice.allowed(value) else choice.default


def put(choice: Choice[Any], value: Any) -> None:
    reset(choice.changes)
    if value is None:
        made().pop(choice.link, None)
    else:
        made()[choice.link] = value


def reset(change: Change) -> None:
    """Forget the choices that no longer apply after this change. "at.3" belongs to the family "at"."""
    stale = {choice.link for choice in DECLARED if choice.reset_by & change}
    for link in list(made()):
        family = link.partition(".")[0]
        if link in stale or family in stale:
            del made()[link]


def bound(
    choice: Choice[Any],
    to_widget: Callable[[Any], Any] = lambda value: value,
    from_widget: Callable[[Any], Any] = lambda value: value,
) -> Binding:
    """The arguments that bind a widget to a choice."""
    return driven(choice.link, to_widget(get(choice)), lambda value: put(choice, from_widget(value)))


def driven(name: str, value: Any, on_change: Callable[[Any], None]) -> Binding:
    """The arguments for a widget that shows ``value``, and hands a new one to ``on_change``.

    A value that the visitor did not enter gets a new widget. A lagging browser still sends the old widget's value,
    which would otherwise pass for a choice.
    """
    shown = st.session_state.setdefault("shown", {}).setdefault(name, _Shown(value))
    # An entry keeps its widget, and so the keyboard's focus, unless it is wiped.
    was_wiped = shown.entered and value is None
    was_changed_elsewhere = not shown.entered and value != shown.value
    if was_wiped or was_changed_elsewhere:
        shown.renewals += 1
    if st.session_state.get(_key(name, shown.renewals), value) != value:
        # The widget holds an entry that was not taken as it stood.
        shown.renewals += 1
    shown.value = value
    shown.entered = False
    renewals = shown.renewals
    key = _key(name, renewals)

    def changed() -> None:
        if shown.renewals == renewals and key in st.session_state:
            on_change(st.session_state[key])
            shown.entered = True

    return Binding(key=key, on_change=queued(changed), value=value)


def _key(name: str, renewals: int) -> str:
    return f"widget-{name}--{renewals}"


def tabs(choice: Choice[Any], options: dict[str, str]) -> str:
    """Tabs of which only the open one is run."""
    binding = bound(choice.within(one_of(options)).or_else(next(iter(options))))
    chosen = st.segmented_control(
        "Section",
        list(options),
        required=True,
        format_func=options.__getitem__,
        label_visibility="collapsed",
        **binding.as_default,
    )
    return str(chosen)


def choose(label: str, choice: Choice[Any], options: dict[Any, str], **more: Any) -> Any:
    """A select box for a choice. ``options`` maps each value to its text."""
    binding = bound(choice.within(one_of(options)))
    return st.selectbox(
        label, list(options), format_func=lambda value: options.get(value, ""), **binding.among(list(options)), **more
    )
