"""A visitor's choices and caches. The choices outlive their widgets, and for a demo they are the page's link."""

import json
import math
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from typing import Any, TypeVar

import streamlit as st

T = TypeVar("T")
Check = Callable[[Any], bool]
# Choices that mean something only for one set of predictors, one target or one table. Each includes the one before.
OF_PREDICTORS = ("across", "up", "at", "area", "rows", "point", "edge_features", "plane_features")
OF_TARGET = (*OF_PREDICTORS, "features", "epsilon", "delta", "areas", "sample", "weights")
OF_TABLE = (*OF_TARGET, "target", "fill", "read")


def begin() -> None:
    """On a visitor's first run, take the choices from the link."""
    if "choices" not in st.session_state:
        st.session_state["choices"] = {name: _decoded(text) for name, text in st.query_params.items()}
        st.session_state["caches"] = {}


def publish() -> None:
    """Write the choices to the link. A visitor's own table cannot travel in one, so its choices stay out."""
    choices = st.session_state["choices"]
    private = str(choices.get("table", "")).startswith("own-")
    link = {} if private else {name: _encoded(value) for name, value in choices.items()}
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)


def get(name: str, default: T, check: Check) -> T:
    """A choice, if it passes ``check``: a link can hold anything."""
    value = st.session_state["choices"].get(name, default)
    return value if check(value) else default


def put(name: str, value: Any, clearing: Collection[str] = ()) -> None:
    forget(clearing)
    if value is None:
        st.session_state["choices"].pop(name, None)
    else:
        st.session_state["choices"][name] = value


def forget(names: Collection[str]) -> None:
    """A name also stands for its family, such as "at.3" for "at"."""
    choices = st.session_state["choices"]
    for name in [name for name in choices if name.partition(".")[0] in names]:
        del choices[name]


def bound(
    name: str,
    default: Any,
    check: Check,
    clearing: Collection[str] = (),
    to_widget: Callable[[Any], Any] = lambda value: value,
    from_widget: Callable[[Any], Any] = lambda value: value,
) -> dict[str, Any]:
    """The arguments that tie a widget to a choice."""
    key, value = f"widget-{name}", to_widget(get(name, default, check))
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: put(name, from_widget(st.session_state[key]), clearing)}


def driven(name: str, value: Any, on_change: Callable[[], None] | None = None, **more: Any) -> dict[str, Any]:
    """As ``bound``, for a widget whose present value the caller has worked out, and may store itself."""
    tie = bound(name, value, lambda _: False, **more)
    tie["on_change"] = on_change or tie["on_change"]
    return tie


def tabs(name: str, options: dict[str, str]) -> str:
    """Tabs of which only the open one is run."""
    tie = bound(name, next(iter(options)), one_of(options))
    chosen = st.segmented_control(
        "Section", list(options), required=True, format_func=options.__getitem__, label_visibility="collapsed", **tie
    )
    return str(chosen)


def choose(
    label: str, name: str, options: dict[Any, str], default: Any, clearing: Collection[str] = (), **more: Any
) -> Any:
    """A select box for a choice. ``options`` maps each value to its text."""
    tie = bound(name, default, one_of(options), clearing)
    return st.selectbox(label, list(options), format_func=lambda value: options.get(value, ""), **tie, **more)


def one_of(options: Collection[Any]) -> Check:
    return lambda value: any(type(value) is type(option) and value == option for option in options)


def some_of(options: Collection[Any]) -> Check:
    return lambda values: isinstance(values, list) and all(map(one_of(options), values))


def between(low: float = -math.inf, high: float = math.inf, whole: bool = False) -> Check:
    kinds = (int,) if whole else (int, float)
    return lambda value: type(value) in kinds and low <= value <= high and abs(value) < 1e300


def is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def cache(name: str) -> OrderedDict[Hashable, Any]:
    """One of this visitor's own caches. Nothing is shared between visitors."""
    return st.session_state["caches"].setdefault(name, OrderedDict())


def remembered(name: str, key: Hashable, make: Callable[[], T], size: int) -> T:
    """The value for ``key``, made at most once while it stays among the ``size`` last used."""
    entries = cache(name)
    value = entries[key] if key in entries else make()
    entries[key] = value
    entries.move_to_end(key)
    while len(entries) > size:
        entries.popitem(last=False)
    return value


def _encoded(value: Any) -> str:
    return value if isinstance(value, str) and _decoded(value) == value else json.dumps(value, separators=(",", ":"))


def _decoded(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
