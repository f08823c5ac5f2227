"""Cutting an operation short at each of its steps in turn, as SQLite's crash tests do.

A step is a call that changes the disk. A copy of the folder, taken just before a step, is what a kill
there would leave. A failure is an error raised in place of the step.
"""

import contextlib
import errno
import os
import shutil
import sqlite3
from pathlib import Path
from unittest import mock

import knapmatch as km


@contextlib.contextmanager
def at_each_step(act):
    """Call `act` before each step. It is given the error by which that step could fail."""
    is_acting = False

    def step(error):
        nonlocal is_acting
        if not is_acting:
            is_acting = True
            try:
                act(error)
            finally:
                is_acting = False

    def watched(call):
        def calling(*arguments, **options):
            step(OSError(errno.EIO, "Input/output error"))
            return call(*arguments, **options)

        return calling

    class Connection(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement == "COMMIT" and self.total_changes:
                error = sqlite3.OperationalError("database is locked")
                error.sqlite_errorname = "SQLITE_BUSY"
                step(error)
            return super().execute(statement, *values)

    connect = sqlite3.connect
    with contextlib.ExitStack() as stack:
        for name in "replace", "unlink", "mkdir", "fsync":
            stack.enter_context(mock.patch.object(os, name, watched(getattr(os, name))))
        stack.enter_context(
            mock.patch("sqlite3.connect", lambda *a, **options: connect(*a, factory=Connection, **options))
        )
        yield


def everything_in(folder):
    paths = (path for path in sorted(folder.rglob("*")) if path.name != ".knapmatch-lock")
    return {path.relative_to(folder): path.read_bytes() if path.is_file() else None for path in paths}


def restore(folder, contents):
    shutil.rmtree(folder)
    folder.mkdir()
    for path, content in contents.items():
        (folder / path).mkdir() if content is None else (folder / path).write_bytes(content)
        os.utime(folder / path, (0, 0))


def visible_files(folder):
    found = everything_in(Path(folder)).items()
    return {
        path.as_posix(): data for path, data in found if data is not None and ".knapmatch" not in str(path)
    }


def after_each_kill(folder, operation):
    """Put the folder in each state in which a kill could leave it, the finished one last."""
    states = []
    with at_each_step(lambda _: states.append(everything_in(folder))):
        operation()
    states.append(everything_in(folder))
    for state in (state for at, state in enumerate(states) if not at or state != states[at - 1]):
        restore(folder, state)
        yield


def after_each_failure(folder, operation):
    """Have each step fail in turn. Yield the message, or None if the operation said that it was done."""
    before = everything_in(folder)
    for failing in range(10_000):
        steps = []

        def fail(error, steps=steps, failing=failing):
            steps.append(error)
            if len(steps) == failing + 1:
                raise error

        restore(folder, before)
        message = None
        with at_each_step(fail):
            try:
                operation()
            except km.InputError as error:
                message = str(error)
        yield message
        if len(steps) <= failing:
            return
