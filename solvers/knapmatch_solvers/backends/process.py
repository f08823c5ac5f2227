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
from collections.abc import Mapping
from typing import Any

from knapmatch_solvers.control import Control
from knapmatch_solvers.program import SolverLost

_GRACE = 1.06  # times the limit, before a worker is killed; more loses less work, and overruns further
_SPELL = 0.05  # seconds of waiting between two looks at the control; more is slower to stop

Reply = tuple[bool, Any]  # True and a back end's result, or False and the error to raise

GREETING = b"knapmatch worker ready\n"  # whatever a start-up script prints comes before it
_LOST = "The solver's process ended unexpectedly; it may have run out of memory."


def started(
    module: str, arguments: list[str], streams: int, variables: Mapping[str, str]
) -> "subprocess.Popen[bytes]":
    """Start one of our modules in a Python that finds the same packages, and return its process."""
    paths = (os.fsdecode(path) for path in sys.path if path and isinstance(path, str | os.PathLike))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=streams,
        stdout=streams,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **variables, "PYTHONPATH": os.pathsep.join(paths)},
        # Out of reach of the terminal's Ctrl-C, on POSIX and on Windows, where it also needs no window.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


class _Worker:
    """A process that answers requests one at a time."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self.process = started("knapmatch_solvers.backends.worker", [], subprocess.PIPE, {})
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            if any(line.endswith(GREETING) for line in iter(pipe.readline, b"")):
                while True:
                    self.replies.put(pickle.load(pipe))
        self.replies.put((False, SolverLost(_LOST)))

    def send(self, request: object) -> None:
        """Send a request from another thread, since a write blocks while the pipe is full."""
        threading.Thread(target=self._write, args=(pickle.dumps(request, protocol=5),), daemon=True).start()

    def _write(self, message: bytes) -> None:
        assert self.process.stdin is not None
        # A dead pipe gives EPIPE, or EINVAL on Windows, and a closed one ValueError. `_listen` reports it.
        with contextlib.suppress(OSError, ValueError):
            self.process.stdin.write(message)
            self.process.stdin.flush()

    def reply(self, deadline: float, control: Control) -> Reply:
        """Wait for the reply in short spells, since on Windows not even Ctrl-C can break into a wait."""
        while True:
            with contextlib.suppress(queue.Empty):
                return self.replies.get(timeout=min(_SPELL, max(0.0, deadline - time.monotonic())))
            control.check()
            if time.monotonic() >= deadline or control.was_ended:
                raise TimeoutError

    def hang_up(self) -> None:
        """Close the pipe of requests, at which the worker ends itself."""
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.close()

    def kill(self) -> None:
        """End the worker at once, without waiting for it."""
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


def call(module: str, function: str, arguments: tuple[object, ...], control: Control) -> Any:
    """Run a back end's function. Raises TimeoutError if it overruns, and SolverError if it fails."""
    deadline = time.monotonic() + control.left * _GRACE
    sent = time.time()
    worker = _take()
    try:
        worker.send((module, function, arguments, sent))
        succeeded, result = worker.reply(deadline, control)
    except BaseException:
        worker.kill()
        raise
    if isinstance(result, SolverLost):
        worker.kill()
    else:
        _idle.append(worker)
    if not succeeded:
        raise result
    return result


def _take() -> _Worker:
    """Take an idle worker that is alive and belongs to this process, or else start one."""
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
