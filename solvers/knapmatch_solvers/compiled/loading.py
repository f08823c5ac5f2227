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
_compilers: dict[str, "subprocess.Popen[bytes]"] = {}  # by the name of a kernel
_ready: set[str] = set()  # the names of searches


class _NotCached(Exception):
    """A kernel was about to be compiled in this process."""


def kernels_ready(control: Control, search: str = "knapsack") -> bool:
    """Load a search's kernels, and tell whether they are ready. Give up if that would take too long."""
    names = _KERNELS[search]
    if search in _ready:
        return True
    if control.left < _LOADING:
        return False
    with _lock:
        if names[0] not in _compilers and not _loaded_from_cache(names):
            _compilers.update({name: _compiler(name) for name in names})
    waiting = control.share(_WAITING_SHARE if control.left > _COMPILING else 0)
    while any(_compilers[name].poll() is None for name in names if name in _compilers):
        if not waiting.left:
            return False
        time.sleep(_SPELL)
    with _lock:
        for name in names:  # this compiles only if the other processes could not
            _TRIALS[name]()
    _ready.add(search)
    return True


def _loaded_from_cache(names: tuple[str, ...]) -> bool:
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
            for name in names:
                _TRIALS[name]()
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


def _try_repairing() -> None:
    """Call the repairing kernel with empty arrays of the usual types, which loads or compiles it."""
    from knapmatch_solvers.compiled.repairing import Layout, Packing, Temper, repair

    whole = np.zeros(0, np.int64)
    real = np.zeros(0)
    table = np.zeros((0, 0))
    layout = Layout(
        whole, whole, real, whole, whole, whole, whole, whole, whole, whole, whole, real, table, real
    )
    packing = Packing(whole, table, table, real, real, real, whole, np.ones(1, np.uint64), whole, whole, real)
    repair(layout, packing, Temper(1.0, 1.0, True), 0)


def _try_cutoffs() -> None:
    """Start a walk over an empty market, which loads or compiles its kernel."""
    from knapmatch_solvers.fair.ranked import Ranked
    from knapmatch_solvers.fair.walking import Walker

    whole = np.zeros(0, np.int64)
    table = np.zeros((0, 1), np.int64)
    Walker(Ranked(whole, whole, whole, whole, whole > 0, table, table, whole > 0, {}), "stable")


_TRIALS = {
    "annealing": _try_annealing,
    "packing": _try_packing,
    "repairing": _try_repairing,
    "cutoffs": _try_cutoffs,
}
_KERNELS = {
    "knapsack": ("annealing", "packing"),
    "repair": ("repairing",),
    "fair": ("cutoffs",),
}  # that each search needs

if __name__ == "__main__":
    _TRIALS[sys.argv[1]]()
