"""Compiling a loop once, and keeping it on disk."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Cached beside the source, or in the user's cache folder, or failing both for this process only."""
    compiled = partial(numba.njit, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, compiled()(function))
    except RuntimeError:
        numba.config.CACHE_DIR = folder = tempfile.mkdtemp(prefix="knapmatch-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return cast(Function, compiled()(function))


def inner(function: Function) -> Function:
    """A part of a kernel, which is compiled into it. It may not make arrays, and so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
