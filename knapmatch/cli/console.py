"""Printing: results to standard output; notices, errors and progress to standard error."""

import errno
import io
import os
import re
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO

from rich.console import Console
from rich.table import Table
from rich.text import Text

from knapmatch.io.formats.json_text import dumps
from knapmatch.model.errors import InputError
from knapmatch.pipeline.running import narrating
from knapmatch.report.page import cell
from knapmatch_solvers.control import Control, Counted, Update

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET = 2.0  # seconds between lines of progress, when they cannot be redrawn


@contextmanager
def errors_shown() -> Iterator[None]:
    """Bad input ends in a message, never in a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except InputError as error:
        notify(f"error: {error}")
    except MemoryError:
        notify("error: this market needs more memory than the machine has")
    except OSError as error:
        notify(f"error: {error.filename or 'a file'}: {error.strerror}")


def harmless(text: str) -> str:
    """A user's text with its terminal control characters spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def _put(text: str, stream: TextIO) -> None:
    """A reader that has gone, as after ``| head``, must not stop the files from being written."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(*lines: str) -> None:
    """Print lines of a result."""
    _put("".join(f"{harmless(line)}\n" for line in lines), sys.stdout)


def block(heading: str, lines: Iterable[str]) -> None:
    """Print lines of a result, indented below a heading."""
    say(heading, *(f"  {line}" for line in lines))


def notify(*lines: str) -> None:
    """Print notices or errors, apart from the result."""
    _put("".join(f"{harmless(line)}\n" for line in lines), sys.stderr)


def show_json(document: Mapping[str, object]) -> None:
    """Print a result as JSON."""
    _put(dumps(document), sys.stdout)


def show_table(rows: Sequence[Sequence[object]]) -> None:
    """Print a table at its full width, so that no figure is cut short."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for i, heading in enumerate(rows[0]):
        table.add_column(Text(harmless(str(heading)).replace(" ", "\n", 1)), justify="right" if i else "left")
    for row in rows[1:]:
        table.add_row(*(Text(harmless(cell(value))) for value in row))
    console = Console(width=1000)
    with console.capture() as capture:
        console.print(table)
    _put(capture.get(), sys.stdout)


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    """A function that shows what is going on: a spinner on a terminal, and otherwise a line now and then."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status("") as status:
            yield lambda text: status.update(Text(harmless(text)))
        return
    unsaid: deque[str] = deque(maxlen=1)  # the latest news
    ended = threading.Event()

    def say_now_and_then() -> None:
        while not ended.wait(_QUIET):
            if unsaid:
                notify(unsaid.pop())

    speaker = threading.Thread(target=say_now_and_then, daemon=True)
    speaker.start()
    try:
        yield unsaid.append
    finally:
        ended.set()
        speaker.join()


@contextmanager
def progress(doing: str = "", counted: str = "") -> Iterator[None]:
    """Show the progress of the library's work inside. `counted` words a count by its `done` and `total`."""
    with _status_line() as show:
        narrate = narrating(show)

        def listen(update: Update) -> None:
            if isinstance(update, Counted):
                show(counted.format(done=update.done, total=update.total))
            elif not counted:
                narrate(update)

        if doing:
            show(doing)
        with Control(listener=listen).in_charge():
            yield
