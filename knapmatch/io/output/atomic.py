"""Writing a set of files whole, or not at all."""

import contextlib
import os
import shutil
import signal
import stat
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from knapmatch.model.errors import refusal


def require_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that would fail or replace an input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise refusal(folder, f"cannot be a folder for output, as {nearest} is a file")
    if folder.suffix.lower() in (".csv", ".xlsx", ".json", ".toml", ".html") and not folder.is_dir():
        raise refusal(folder, "this output is several files, so give the name of a folder")
    for target in (folder / name for name in names):
        if target.is_dir():
            raise refusal(target, "a folder is in the way of this output")
        if target.exists() and not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
            raise refusal(
                target,
                "this file is read-only, so nothing was written",
                cure="choose another place for output",
            )
        if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
            raise refusal(
                target,
                "this is an input, and it would be overwritten",
                cure="choose another place for output",
            )


def write_whole(folder: Path, files: Mapping[str, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write all the files into a folder, or none of them.

    They are written aside first and then moved in. If any step fails, the earlier files stay.
    """
    require_writable(folder, files, list(inputs))
    created = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix=".knapmatch-", dir=folder))
        try:
            for name, content in files.items():
                with open(aside / name, "wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            with _interrupts_deferred():
                _move_in(aside, folder, list(files))
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    except BaseException as error:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir()
        if not isinstance(error, OSError):
            raise
        tip = "; if a file there is open in Excel, close it" if isinstance(error, PermissionError) else ""
        raise refusal(folder, f"nothing was written ({error.strerror or error}){tip}") from None


def _move_in(aside: Path, folder: Path, names: list[str]) -> None:
    moves = [(folder / name, aside / f"earlier-{name}") for name in names if os.path.lexists(folder / name)]
    moves += [(aside / name, folder / name) for name in names]
    for done, (origin, destination) in enumerate(moves):
        try:
            os.replace(origin, destination)
        except BaseException:
            for origin, destination in reversed(moves[:done]):
                shutil.move(destination, origin)
            raise


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in received[:1]:
            signal.raise_signal(pending)
