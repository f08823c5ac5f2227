"""Worker processes for solvers.

HiGHS cannot be interrupted through ortools and may overrun its time limit, and some solvers print.
In a process of its own, a solver can be killed on Ctrl-C or at the deadline, and stays silent.
multiprocessing is not used, as it would run the user's script again in each worker.
"""

import atexit
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from typing import Any

from knapmatch_solvers.control import Control
from knapmatch_solvers.program import SolverError

_GRACE = 1.06  # times the limit, before a worker is killed
_SPELL = 0.05  # seconds


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.replies: queue.SimpleQueue[tuple[bool, Any]] = queue.SimpleQueue()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "knapmatch_solvers.backends.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path for path in sys.path if path)},
            start_new_session=True,
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.replies.put(pickle.load(pipe))
        self.replies.put((False, "the solver's process ended unexpectedly; it may have run out of memory"))

    def send(self, request: object) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # _listen reports a worker that died
            pickle.dump(request, self.process.stdin, protocol=5)
            self.process.stdin.flush()

    def reply(self, deadline: float, control: Control) -> tuple[bool, Any]:
        """Wait in short spells, since on Windows not even Ctrl-C can break into a wait."""
        while True:
            with contextlib.suppress(queue.Empty):
                return self.replies.get(timeout=min(_SPELL, max(0.0, deadline - time.monotonic())))
            control.check()
            if time.monotonic() >= deadline:
                raise TimeoutError

    def hang_up(self) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.close()

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)  # with any solver that PuLP started
        self.hang_up()
        threading.Thread(target=self.process.wait, daemon=True).start()


_idle: list[_Worker] = []


def warm_up() -> None:
    """Start a worker now, so that it loads while the caller does other things."""
    _idle.append(_take())


def call(module: str, function: str, arguments: tuple[Any, ...], control: Control) -> Any:
    """Run a back end's function. Raises TimeoutError if it overruns, and SolverError if it fails."""
    deadline, sent = time.monotonic() + control.left * _GRACE, time.time()
    worker = _take()
    try:
        worker.send((module, function, arguments, sent))
        succeeded, result = worker.reply(deadline, control)
    except BaseException:
        worker.kill()
        raise
    _idle.append(worker)
    if not succeeded:
        raise SolverError(result)
    return result


def _take() -> _Worker:
    with contextlib.suppress(IndexError):
        while True:
            worker = _idle.pop()
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
            worker.hang_up()
    return _Worker()


@atexit.register
def _stop_all() -> None:
    for worker in _idle:
        if worker.owner == os.getpid() and worker.process.poll() is None:
            worker.process.kill()
            worker.process.wait()
        worker.hang_up()
