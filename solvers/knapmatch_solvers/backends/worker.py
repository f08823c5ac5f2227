"""The worker's side of `process`: read a request, run it, send the answer."""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import BinaryIO

from knapmatch_solvers.backends.process import GREETING
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Limits, SolverError, SolverLost

Request = tuple[str, str, tuple[object, ...], float]  # the module, function, arguments and time of sending


def _listen(pipe: BinaryIO, requests: "queue.SimpleQueue[Request]") -> None:
    """Pass requests on. When the parent has gone, end at once, even in mid-solve."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _taken_over(descriptor: int) -> int:
    """Return a private copy of a standard stream, and point the stream itself at nothing."""
    private = os.dup(descriptor)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, descriptor)
    os.close(nothing)
    return private


def main() -> None:
    """Answer requests until the parent hangs up."""
    # Solvers print. And on Windows, loading a DLL can hang while a thread is reading standard input.
    asked = os.fdopen(_taken_over(0), "rb")
    replies = os.fdopen(_taken_over(1), "wb")
    replies.write(GREETING)
    with contextlib.suppress(ImportError):  # reported when the back end is asked for
        importlib.import_module("knapmatch_solvers.backends.with_ortools")
    requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(asked, requests), daemon=True).start()
    while True:
        module, function, arguments, sent = requests.get()
        try:
            backend = importlib.import_module(f"knapmatch_solvers.backends.{module}")
            if isinstance(arguments[-1], Limits):  # time spent starting and waiting counts
                arguments = (*arguments, Control(arguments[-1].seconds - max(0.0, time.time() - sent)))
            reply = True, getattr(backend, function)(*arguments)
        except SolverError as error:
            reply = False, error
        except MemoryError:
            reply = False, SolverLost("The solver ran out of memory.")
        except Exception as error:
            cause = error.__context__ or error  # ortools can trip up while it reports an error
            reply = False, SolverError(f"the solver failed: {type(cause).__name__}: {cause}")
        pickle.dump(reply, replies, protocol=5)
        replies.flush()


if __name__ == "__main__":
    main()
