"""Writing a set of files whole, or not at all, even if the program is killed.

Everything is first written in a hidden *staging* folder. A single file, or a folder that is new, then takes
its place by one rename. Any other write needs several renames, so it first leaves a *journal* that names
them. All the earlier files are moved out before any new one is moved in, so the two are never seen together.
Deleting the journal completes the write. Whoever finds a journal puts the earlier files back.
"""

import contextlib
import errno
import os
import re
import secrets
import shutil
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from knapmatch.io.output.locking import locked
from knapmatch.model.errors import InputError, refusal

JOURNAL = "UNFINISHED - do not use these files.txt"
_EXPLANATION = (
    "knapmatch was stopped while it wrote in this folder, so some files are missing. Do the same thing "
    "again. The earlier files are put back as soon as knapmatch reads or writes here."
)
_STAGING = re.compile(r"\.knapmatch-[0-9a-f]{12}")


def require_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that would fail or replace an input."""
    targets = [folder / name for name in names]
    for each in dict.fromkeys([folder, *(target.parent for target in targets)]):
        if not (nearest := _nearest_existing(each)).is_dir():
            raise refusal(each, f"cannot be a folder for output, as {nearest} is a file")
    if folder.suffix.lower() in (".csv", ".xlsx", ".json", ".toml", ".html") and not folder.is_dir():
        raise refusal(folder, "this output is several files, so give the name of a folder")
    sources = [source for source in inputs if source.exists()]
    cure = "choose another place for output"
    for target in filter(Path.exists, targets):
        if target.is_dir():
            raise refusal(target, "a folder is in the way of this output")
        if not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
            raise refusal(target, "this file is read-only, so nothing was written", cure=cure)
        if any(target.samefile(source) for source in sources):
            raise refusal(target, "this is an input, and it would be overwritten", cure=cure)


def write_whole(
    folder: Path,
    files: Mapping[str, bytes],
    inputs: Iterable[Path] = (),
    *,
    removing: Sequence[str] = (),
    mode: int | None = None,
) -> None:
    """Write all the `files` and delete all that it is `removing`, or change nothing.

    Both go by their paths from the folder, with ``/`` between the parts. `mode` is that of the new files.
    """
    require_writable(folder, files, inputs)
    target = Path(os.path.realpath(folder))
    is_written = False
    try:
        base = _nearest_existing(target)
        with staging_in(base) as staging:
            paths = [target.relative_to(base) / name for name in files]
            for path, content in zip(paths, files.values(), strict=True):
                _write_durably(staging / "new" / path, content, mode)
            with _interrupts_deferred(), locked(base):
                _roll_back(base)
                removed = [target.relative_to(base) / name for name in removing]
                _commit(base, staging, _entries_to_rename(base, paths), removed)
                is_written = True
    except OSError as error:
        if not is_written:
            raise _write_refused(folder, error) from None
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"{'Everything' if is_written else 'Nothing'} was written in {folder}.")
        raise


def _write_refused(folder: Path, error: OSError) -> InputError:
    cause = error.strerror or error
    cure = "if a file there is open in Excel, close it" if isinstance(error, PermissionError) else None
    if os.path.lexists(folder / JOURNAL):
        left = "The earlier files are put back when knapmatch next reads or writes there."
        return refusal(folder, f"nothing was written ({cause}), and some files are set aside. {left}")
    return refusal(folder, f"nothing was written ({cause})", cure=cure)


def publish(staged: Path, target: Path) -> None:
    """Give a finished file its name in one step. An existing file of that name raises `FileExistsError`."""
    with locked(target.parent):
        if os.path.lexists(target):
            raise FileExistsError(target)
        os.replace(staged, target)
    _make_durable(target.parent)


def roll_back_unfinished(folder: Path) -> str | None:
    """Before a folder is read, undo a write to it that was killed. If there was one, say what was done."""
    with contextlib.suppress(ValueError):  # it is not a file's name, as its reader will say
        folder = Path(os.path.realpath(folder))
    for base in folder, folder.parent:
        if not os.path.lexists(base / JOURNAL):
            continue
        with contextlib.suppress(OSError), locked(base):
            if not os.path.lexists(base / JOURNAL):
                return None  # the write was still under way, and has now ended
            if (journal := _read_journal(base)) is not None:
                _put_back(base, *journal)
                _remove_abandoned(base)
                return f"{base}: a write here was cut short, so the earlier files were put back."
        raise refusal(base, "a write here was cut short, so files may be missing", cure="write them again")
    return None


@contextlib.contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    """A hidden folder for files that are not finished. It is locked while in use, and then deleted.

    It holds an empty folder "new", in which `write_whole` may be used.

    It is not made by `tempfile`. On Windows that makes a private folder, whose permissions a file keeps
    when it is moved out; and it retries without end where there is no right to write.
    """
    staging = folder / f".knapmatch-{secrets.token_hex(6)}"
    try:
        staging.mkdir()
        with locked(staging):
            (staging / "new").mkdir()
            yield staging
    finally:
        if not os.path.lexists(folder / JOURNAL):  # or else it may hold the earlier files
            shutil.rmtree(staging, ignore_errors=True)
        with contextlib.suppress(OSError), locked(folder):
            _remove_abandoned(folder)


def _nearest_existing(path: Path) -> Path:
    return next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))


def _write_durably(path: Path, content: bytes, mode: int | None = None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if mode is not None:
        path.chmod(mode)


def _make_durable(folder: Path) -> None:
    """Have the renames in a folder survive a power cut. Windows has no such call."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _entries_to_rename(base: Path, paths: Iterable[Path]) -> list[Path]:
    """The files, except that a new folder stands for all that is in it."""
    outermost = (
        next((folder for folder in reversed(path.parents) if not (base / folder).exists()), path)
        for path in paths
    )
    return list(dict.fromkeys(outermost))


def _move(origin: Path, destination: Path) -> None:
    try:
        os.replace(origin, destination)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(origin, destination)  # an inner folder is a link to another disk


def _commit(base: Path, staging: Path, entries: Sequence[Path], removed: Sequence[Path]) -> None:
    if len(entries) == 1 and not removed:
        _move(staging / "new" / entries[0], base / entries[0])
        _make_durable(base)
        return
    lines = [_EXPLANATION, staging.name, *(entry.as_posix() for entry in entries)]
    _write_durably(staging / "journal", "\n".join(lines).encode(errors="surrogateescape"))
    os.replace(staging / "journal", base / JOURNAL)
    try:
        _make_durable(base)
        for entry in *entries, *removed:
            if os.path.lexists(base / entry):
                (staging / "old" / entry).parent.mkdir(parents=True, exist_ok=True)
                _move(base / entry, staging / "old" / entry)
        for entry in entries:
            _move(staging / "new" / entry, base / entry)
        for folder in {(base / entry).parent for entry in entries}:
            _make_durable(folder)
        (base / JOURNAL).unlink()
    except BaseException:
        _put_back(base, staging, entries)
        raise
    _make_durable(base)


def _put_back(base: Path, staging: Path, entries: Sequence[Path]) -> None:
    """Undo the renames of a journal. This may itself be cut short at any point, and done again."""
    begun = (base / JOURNAL).stat().st_mtime_ns

    def keep_if_edited(path: Path) -> None:
        if path.is_file() and path.stat().st_mtime_ns > begun:
            shutil.copy2(path, path.with_name(f"{path.name}.edited"))

    for entry in entries:
        if not os.path.lexists(staging / "new" / entry) and os.path.lexists(base / entry):
            keep_if_edited(base / entry)
            _move(base / entry, staging / "new" / entry)
    for entry in _set_aside(staging):
        keep_if_edited(base / entry)
        _move(staging / "old" / entry, base / entry)
    (base / JOURNAL).unlink(missing_ok=True)


def _set_aside(staging: Path) -> list[Path]:
    old = staging / "old"
    return [Path(folder, name).relative_to(old) for folder, _, names in os.walk(old) for name in names]


def _read_journal(base: Path) -> tuple[Path, list[Path]] | None:
    """Its staging folder and its entries; or None unless it is this user's own, and stays in its folder."""
    text = (base / JOURNAL).read_bytes().decode(errors="surrogateescape")
    name, *names = text.partition("\n")[2].split("\n")
    staging, entries = base / name, list(map(Path, names))
    if not _STAGING.fullmatch(name) or not staging.is_dir():
        return None
    if sys.platform != "win32" and staging.stat().st_uid != os.getuid():
        return None
    roots = base, staging / "new", staging / "old"
    paths = (root / entry for root in roots for entry in (*entries, *_set_aside(staging)))
    return (staging, entries) if all(path.parent.resolve().is_relative_to(base) for path in paths) else None


def _roll_back(base: Path) -> None:
    """Before a write. A journal that cannot be followed is dropped, since its files are written anew."""
    if os.path.lexists(base / JOURNAL):
        if (journal := _read_journal(base)) is not None:
            _put_back(base, *journal)
        (base / JOURNAL).unlink(missing_ok=True)


def _remove_abandoned(base: Path) -> None:
    """Delete the staging folders of programs that were killed. The caller holds the folder's lock."""
    if os.path.lexists(base / JOURNAL):
        return
    for staging in base.glob(".knapmatch-*"):
        # Its owner makes "new" only once it has the lock.
        if _STAGING.fullmatch(staging.name) and (staging / "new").exists():
            with contextlib.suppress(OSError):
                with locked(staging, patience=0) as is_held:
                    pass
                if is_held:
                    shutil.rmtree(staging, ignore_errors=True)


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
