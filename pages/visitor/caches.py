"""What has been worked out already: for one visitor, or for all of them where it comes from a demo."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import streamlit as st

T = TypeVar("T")
# A shared cache holds this many times what a visitor's own does.
SHARED_SIZES = 6
_shared: dict[str, OrderedDict[Hashable, Any]] = {}
_lock = threading.Lock()
# None is a value like any other, so this stands for no value.
_MISSING: Any = object()


class OfRows(NamedTuple):
    """The key of work on some rows. Such work keeps the rows in memory, so it goes when the visitor leaves them."""

    rows: Hashable
    rest: Hashable = None


def forget_all_but(rows: Hashable) -> None:
    """Forget the visitor's own work on other rows."""
    for entries in st.session_state.get("caches", {}).values():
        for key in list(entries):
            if isinstance(key, OfRows) and key.rows != rows:
                del entries[key]


def of_current_rows(rest: Hashable) -> OfRows:
    """A key for work on the rows that were fitted last."""
    return OfRows(st.session_state.get("rows fitted"), rest)


def cache(name: str, shared: bool = False) -> OrderedDict[Hashable, Any]:
    """Nothing that comes from an upload may be ``shared``."""
    return (_shared if shared else st.session_state.setdefault("caches", {})).setdefault(name, OrderedDict())


def remembered(name: str, key: Hashable, make: Callable[[], T], size: int, shared: bool = False) -> T:
    """The value for ``key``, which is kept while it stays among the ``size`` last used."""
    entries = cache(name, shared)
    value = entries.get(key, _MISSING)
    if value is _MISSING:
        value = make()
    return keep(name, key, value, size, shared)


def keep(name: str, key: Hashable, value: T, size: int, shared: bool = False) -> T:
    entries = cache(name, shared)
    with _lock:
        entries[key] = value
        entries.move_to_end(key)
        while len(entries) > size * (SHARED_SIZES if shared else 1):
            entries.popitem(last=False)
    return value
