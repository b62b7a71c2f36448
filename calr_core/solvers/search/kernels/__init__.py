"""The search's inner loops, compiled. They only compute; every decision is made in Python.

numba's disk cache misses a change in another file, so a kernel calls no other file's code. Each takes one type and
memory layout, since another would compile again.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the result on disk if some folder is writable."""
    try:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
