"""Numba's flags, in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from hpc_sgs.kernels.cache import SharedCache

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {
    # Fused multiply-add only: reassociation would make sums depend on the vector width.
    "fastmath": {"contract"},
    "error_model": "numpy",
    # Kernels never allocate, and without reference counts array views are free.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    dispatcher = numba.njit(**_FLAGS)(function)
    dispatcher._cache = SharedCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it. Python can't call it."""
    flags = _FLAGS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**flags)(function))
