"""Having the kernels ready without ever blocking on the compiler.

The first use on a machine has to compile them, which takes seconds and cannot be interrupted. So that
is done by other processes, which leave the result in numba's cache, and end by themselves.
"""

import subprocess
import sys
import threading
import time

import numpy as np

from knapmatch_solvers.backends.process import started
from knapmatch_solvers.control import Control

_LOADING = 1.0  # seconds to import numba and read the cache; with less left, the kernels are not used
_COMPILING = 7.0  # seconds to compile them; with less left, the compilers are not waited for
_WAITING_SHARE = 0.8  # of the time left, that they are waited for; more leaves less to search without them
_SPELL = 0.05  # seconds between two looks at the compilers

_lock = threading.Lock()
_compilers: list["subprocess.Popen[bytes]"] = []
_ready = threading.Event()


class _NotCached(Exception):
    """A kernel was about to be compiled in this process."""


def kernels_ready(control: Control) -> bool:
    """Load the kernels, and tell whether they are ready. Give up if that would take most of the time left."""
    if _ready.is_set():
        return True
    if control.left < _LOADING:
        return False
    with _lock:
        if not _compilers and not _loaded_from_cache():
            _compilers.extend(_compiler(name) for name in _TRIALS)
    waiting = control.share(_WAITING_SHARE if control.left > _COMPILING else 0)
    while any(process.poll() is None for process in _compilers):
        if not waiting.left:
            return False
        time.sleep(_SPELL)
    with _lock:
        for trial in _TRIALS.values():  # this compiles only if the other processes could not
            trial()
    _ready.set()
    return True


def _loaded_from_cache() -> bool:
    """Load the kernels if they are all cached, and tell whether they were. Nothing is compiled."""
    from numba.core import event

    thread = threading.current_thread()

    class Refusing(event.Listener):  # type: ignore[misc]
        def on_start(self, compiling: event.Event) -> None:
            ours = compiling.data["dispatcher"].py_func.__module__.startswith(__package__)
            if ours and threading.current_thread() is thread:
                raise _NotCached

        def on_end(self, compiling: event.Event) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Refusing()):
            for trial in _TRIALS.values():
                trial()
    except _NotCached:
        return False
    return True


def _compiler(name: str) -> "subprocess.Popen[bytes]":
    """Start a process that compiles one kernel into the cache."""
    import numba

    folder = {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR} if numba.config.CACHE_DIR else {}
    process = started(__name__, [name], subprocess.DEVNULL, folder)
    threading.Thread(target=process.wait, daemon=True).start()
    return process


def _try_annealing() -> None:
    """Call the annealing kernel with empty arrays of the usual types, which loads or compiles it."""
    from knapmatch_solvers.compiled.annealing import Menu, Walk, anneal

    whole = np.zeros(0, np.uint32)
    real = np.zeros(0)
    menu = Menu(whole, whole, real, whole, whole, real, whole, whole, real, real, real, real)
    walk = Walk(whole, real, real, real, real, whole, whole, whole, whole, real, np.ones(1, np.uint64))
    anneal(menu, walk, 0, 1.0, 1.0, 1.0)


def _try_packing() -> None:
    """Call the packing kernel with empty arrays of the usual types, which loads or compiles it."""
    from knapmatch_solvers.compiled.knapsacks import Knapsacks, pack_some, scratch

    whole = np.zeros(0, np.int64)
    table = np.zeros((0, 0), np.int64)
    real = np.zeros(0)
    sacks = Knapsacks(whole, table, table, table.astype(float))
    pack_some(sacks, scratch(1), real, whole, whole, real, real > 0, 0)


_TRIALS = {"annealing": _try_annealing, "packing": _try_packing}

if __name__ == "__main__":
    _TRIALS[sys.argv[1]]()
