"""What every command runs inside."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from knapmatch.cli import options as o


@contextmanager
def command() -> Iterator[Callable[[int], None]]:
    """Runs a command's imports and work, and ends with the exit status that it is given."""

    def finish(status: int) -> None:
        raise typer.Exit(status)

    try:
        from knapmatch.cli.console import errors_shown

        with errors_shown(finish):
            yield finish
    except KeyboardInterrupt:
        typer.echo("Interrupted.", err=True)
        finish(o.INTERRUPTED)
