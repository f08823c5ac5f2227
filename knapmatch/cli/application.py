"""The one Typer application, and what every command is wrapped in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from typer import Option

from knapmatch._version import __version__
from knapmatch.cli import options as o

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True
)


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


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"knapmatch {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Place families in localities with limited room, let them trade up, and certify the result.

    Start with: knapmatch board

    Exit status: 0 done, 1 the answer is no, 2 bad input, 3 undecided in time.
    """
