"""The search's inner loops, compiled. Some also choose: which terms enter, and which of a scan's cuts is offered.

numba's disk cache misses a change in another file, so a kernel calls no other file's code. Each takes one type and
memory layout, since another would compile again. ``signatures.py`` lists those types.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the result on disk if some folder is writable."""
    return _compiled(function, fastmath=False)


def kernel_with_free_sums(function: Function) -> Function:
    """The same, but sums may be added in any order, so that the vector unit takes several terms at once."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"})


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
    # numba has no public way to go on when it cannot write its cache, as on a full disk.
    with suppress(AttributeError):
        compiled._cache.save_overload = _unless_it_fails(compiled._cache.save_overload)
    return cast(Function, compiled)


def _unless_it_fails(save: Callable[..., None]) -> Callable[..., None]:
    def tolerant(*parts: Any) -> None:
        with suppress(OSError):
            save(*parts)

    return tolerant
