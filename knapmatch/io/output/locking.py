"""A lock on a folder, by which two programs take turns to rename files in it."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

_PATIENCE = 60  # seconds of waiting for another program
_PAUSE = 0.01  # seconds between two tries


@contextlib.contextmanager
def locked(folder: Path, patience: float = _PATIENCE) -> Iterator[bool]:
    """Hold a folder's lock, which ends with the program. It gives False where the disk has no locks."""
    deadline = time.monotonic() + patience
    while True:
        try:
            release = _take_lock(folder)
            break
        except (BlockingIOError, FileExistsError):
            if time.monotonic() >= deadline:
                raise TimeoutError("another program is writing there") from None
            time.sleep(_PAUSE)
    try:
        yield release is not None
    finally:
        if release is not None:
            release()


def _take_lock(folder: Path) -> Callable[[], None] | None:
    """Give the function that releases the lock. If another has it, raise as `locked` expects."""
    if sys.platform == "win32":
        # The lock is an open file. Windows cannot delete one of those, so only a dead owner's goes.
        path = folder / ".knapmatch-lock"
        with contextlib.suppress(OSError):
            path.unlink()
        handle = os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY)

        def release() -> None:
            os.close(handle)
            with contextlib.suppress(OSError):
                path.unlink()

        return release
    else:
        import fcntl

        with contextlib.ExitStack() as stack:
            try:
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                return None
            stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)  # a forked child may share the handle
            return stack.pop_all().close
