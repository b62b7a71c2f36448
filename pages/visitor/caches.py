"""What has been worked out already: for one visitor, or for all of them where it comes from a demo."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import streamlit as st

T = TypeVar("T")
# A shared cache holds this many times what a visitor's own does.
SHARED_SIZES = 6
# None is a value like any other, so this stands for no value.
MISSING: Any = object()
_shared: dict[str, "Cache"] = {}
_lock = threading.Lock()


class Cache(OrderedDict[Hashable, Any]):
    """The entry that was used last stands last. A job's thread may use a cache that it was handed."""

    def __init__(self, is_shared: bool = False) -> None:
        super().__init__()
        self.is_shared = is_shared

    def recall(self, key: Hashable) -> Any:
        """The value, or ``MISSING``."""
        with _lock:
            if key in self:
                self.move_to_end(key)
            return self.get(key, MISSING)

    def keep(self, key: Hashable, value: T, size: int) -> T:
        """The value is kept while it stays among the ``size`` last used."""
        with _lock:
            self[key] = value
            self.move_to_end(key)
            while len(self) > size * (SHARED_SIZES if self.is_shared else 1):
                self.popitem(last=False)
        return value


class OfRows(NamedTuple):
    """The key of work on some rows. Such work keeps the rows in memory, so it goes when the visitor leaves them."""

    rows: Hashable
    rest: Hashable = None


def forget_all_but(rows: Hashable) -> None:
    """Forget the visitor's own work on other rows."""
    for entries in st.session_state.get("caches", {}).values():
        with _lock:
            for key in [key for key in entries if isinstance(key, OfRows) and key.rows != rows]:
                del entries[key]


def of_current_rows(rest: Hashable) -> OfRows:
    """A key for work on the rows that were fitted last."""
    return OfRows(st.session_state.get("rows fitted"), rest)


def cache(name: str, shared: bool = False) -> Cache:
    """Nothing that comes from an upload may be ``shared``."""
    return (_shared if shared else st.session_state.setdefault("caches", {})).setdefault(name, Cache(shared))


def remembered(name: str, key: Hashable, make: Callable[[], T], size: int, shared: bool = False) -> T:
    """The value for ``key``, which is kept while it stays among the ``size`` last used."""
    entries = cache(name, shared)
    value = entries.recall(key)
    return entries.keep(key, make(), size) if value is MISSING else value
