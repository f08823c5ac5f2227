"""The one control of long work: its deadline, its progress and its cancelling."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Self


class OutOfTime(Exception):
    """The deadline passed while a model was being built."""


class Cancelled(KeyboardInterrupt):
    """`Control.cancel` was called. It is handled wherever Ctrl-C is, so the best result so far is kept."""


@dataclass(frozen=True)
class Began:
    """Work has moved on to this activity."""

    activity: str


@dataclass(frozen=True)
class Bounds:
    """A search's best total so far, if it has one, and the bound that it has proved."""

    best: float | None
    bound: float


@dataclass(frozen=True)
class Counted:
    """So many of the parts of the work are done."""

    done: int
    total: int


Update = Began | Bounds | Counted
Listener = Callable[[Update], None]


class Control:
    """The deadline, the listeners and the cancelling of one piece of work.

    Made within another control, it ends no later, reports to it, and is cancelled with it. So a terminal or
    a page needs to make only one, and to call the library inside `in_charge`.
    """

    def __init__(
        self, seconds: float = math.inf, listener: Listener | None = None, within: "Control | None" = None
    ) -> None:
        within = within or _in_charge.get()
        self._within: Control | None = within
        self._own_end = time.monotonic() + seconds
        self._cancelling: threading.Event = within._cancelling if within else threading.Event()
        self._listeners: list[Listener] = [*within._listeners] if within else []
        if listener:
            self._listeners.append(listener)

    @property
    def _end(self) -> float:
        return min(self._own_end, self._within._end) if self._within else self._own_end

    @property
    def left(self) -> float:
        """Seconds until the deadline. It raises `Cancelled`, so whatever watches the time can be stopped."""
        self.check()
        return max(0.0, self._end - time.monotonic())

    def share(self, part: float) -> "Control":
        """Return a control for a share of the time that is left."""
        return self.at_most(self.left * part)

    def at_most(self, seconds: float) -> "Control":
        """Return a control within this one that ends after so many seconds at the latest."""
        return Control(seconds, within=self)

    def end_now(self) -> None:
        """Bring this control's deadline forward, from any thread. Those within it end too."""
        self._own_end = -math.inf

    @property
    def was_ended(self) -> bool:
        """Whether `end_now` was called, on this control or one around it."""
        return self._end == -math.inf

    def cancel(self) -> None:
        """Stop the work, from any thread."""
        self._cancelling.set()

    def check(self) -> None:
        """Raise `Cancelled` if the work has been cancelled."""
        if self._cancelling.is_set():
            raise Cancelled

    def report(self, update: Update) -> None:
        """Pass an update to every listener, unless the work has been cancelled."""
        self.check()
        for listener in self._listeners:
            listener(update)

    @contextmanager
    def in_charge(self) -> Iterator[Self]:
        """Put every control that this thread makes meanwhile within this one."""
        token = _in_charge.set(self)
        try:
            yield self
        finally:
            _in_charge.reset(token)


_in_charge: ContextVar[Control | None] = ContextVar("control", default=None)


def counting(progress: Callable[[int, int], None] | None) -> Listener:
    """Return a listener that passes the counts on to a user's function."""

    def listen(update: Update) -> None:
        if progress and isinstance(update, Counted):
            progress(update.done, update.total)

    return listen
