"""The two ways in which loops are compiled: on first use, cached on disk, and without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    return _compile(function, {"contract"})


def vectorized(function: Function) -> Function:
    """Also lets sums be reordered. Not for loops over edges: gathers make those 5 times slower."""
    return _compile(function, {"contract", "reassoc"})


def _compile(function: Function, liberties: set[str]) -> Function:
    options = {"nogil": True, "fastmath": liberties, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # No kernel is called from C, and wrappers take compiling.
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable: compile at every start instead.
        return cast(Function, numba.njit(**options)(function))
