"""Compiling a loop once, and keeping it on disk."""

import atexit
import contextlib
import shutil
import tempfile
from collections.abc import Callable
from typing import TypeVar, cast

import numba

from knapmatch_solvers.compiled.cache import ForgivingCache

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile a function when it is first called, and cache the result if that is possible."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with contextlib.suppress(OSError, RuntimeError):  # not even a temporary folder can be written
        compiled._cache = _cache_for(function)  # where ``cache=True`` would put numba's own
    return cast(Function, compiled)


def _cache_for(function: Callable[..., object]) -> ForgivingCache:
    """Open a cache beside the source, or in the user's cache folder, or else for this process only."""
    try:
        return ForgivingCache(function)
    except RuntimeError:
        folder = tempfile.mkdtemp(prefix="knapmatch-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        numba.config.CACHE_DIR = folder
        return ForgivingCache(function)


def inner(function: Function) -> Function:
    """Compile a function into the kernels that call it. It counts no references, so it may make no arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
