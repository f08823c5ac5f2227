"""One long piece of work at a time, on its own thread, with its progress and its cancelling."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from knapmatch.model.errors import InputError
from knapmatch.pipeline.running import narrating
from knapmatch_solvers.control import Control, counting

Result = TypeVar("Result")


class Job(Generic[Result]):
    """It begins at once, and ends with a `result` or an `error`, or with neither if it is cancelled."""

    def __init__(self, title: str, revision: int, work: Callable[[], Result]) -> None:
        self.title = title
        self.revision = revision  # of the work that it began from
        self.progress = ""
        self.result: Result | None = None
        self.error: str | None = None
        self._began = time.monotonic()
        self._control = Control(
            listener=narrating(self._hear), within=Control(listener=counting(self._count))
        )
        self._thread = threading.Thread(target=self._do, args=(work,), daemon=True)
        self._thread.start()

    def _hear(self, text: str) -> None:
        self.progress = text.partition(": ")[2]  # the figures, without the code of the step

    def _count(self, done: int, total: int) -> None:
        self.progress = f"{done} of {total} steps done"

    def _do(self, work: Callable[[], Result]) -> None:
        try:
            with self._control.in_charge():
                self.result = work()
        except KeyboardInterrupt:  # as cancelling raises it
            pass
        except InputError as error:
            self.error = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("A job failed.")
            self.error = f"That did not work ({type(error).__name__}). Your placement is unchanged."

    @property
    def is_running(self) -> bool:
        """Is the work still under way?"""
        return self._thread.is_alive()

    @property
    def seconds(self) -> float:
        """The time since it began."""
        return time.monotonic() - self._began

    def wait(self, seconds: float) -> None:
        """Wait for it to end, for so long at most."""
        self._thread.join(seconds)

    def cancel(self) -> None:
        """Stop the work, as Ctrl-C would."""
        self._control.cancel()
