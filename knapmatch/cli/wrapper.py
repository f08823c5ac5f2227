"""What every command runs inside."""

import functools
from collections.abc import Callable
from typing import ParamSpec

import typer

from knapmatch.cli import options as o

Parameters = ParamSpec("Parameters")


def command(work: Callable[Parameters, int]) -> Callable[Parameters, None]:
    """Make a command of a function that returns an exit status. Bad input ends in a message."""

    @functools.wraps(work)
    def guarded(*arguments: Parameters.args, **options: Parameters.kwargs) -> None:
        status = o.BAD_INPUT
        try:
            from knapmatch.cli.console import errors_shown

            with errors_shown():
                status = work(*arguments, **options)
        except KeyboardInterrupt as interrupt:
            typer.echo(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]), err=True)
            status = o.INTERRUPTED
        raise typer.Exit(status)

    return guarded
