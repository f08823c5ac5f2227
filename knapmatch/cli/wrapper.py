"""What every command runs inside."""

import functools
import glob
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec

import typer

from knapmatch.cli import options as o

Parameters = ParamSpec("Parameters")


def _expand_paths(options: dict[str, object]) -> None:
    """Windows has no shell that expands ``~``, ``%NAME%`` and wildcards. Only paths are expanded here."""
    for name, value in options.items() if sys.platform == "win32" else ():
        if isinstance(value, Path):
            text = os.path.expandvars(os.path.expanduser(value))
            found = [] if os.path.lexists(text) else glob.glob(text)
            options[name] = Path(found[0] if len(found) == 1 else text)


def command(work: Callable[Parameters, int]) -> Callable[Parameters, None]:
    """Make a command of a function that returns an exit status. Bad input ends in a message."""

    @functools.wraps(work)
    def guarded(*arguments: Parameters.args, **options: Parameters.kwargs) -> None:
        status = o.BAD_INPUT
        try:
            from knapmatch.cli.console import errors_shown

            with errors_shown():
                _expand_paths(options)
                status = work(*arguments, **options)
        except KeyboardInterrupt as interrupt:
            typer.echo(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]), err=True)
            status = o.INTERRUPTED
        raise typer.Exit(status)

    return guarded
