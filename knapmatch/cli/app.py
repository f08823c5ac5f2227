"""The list of commands, in the order in which ``--help`` shows them."""

from typing import Annotated

import typer
from typer import Option

from knapmatch._version import __version__
from knapmatch.cli import (
    board_command,
    inspecting_commands,
    learn_command,
    placing_commands,
    study_commands,
    year_commands,
    year_record_commands,
)

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True
)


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


for _command in (
    board_command.board,
    placing_commands.demo,
    inspecting_commands.init,
    inspecting_commands.check,
    learn_command.learn,
    placing_commands.run,
    inspecting_commands.verify,
    placing_commands.stable,
    inspecting_commands.explain,
    inspecting_commands.diff,
    study_commands.compare,
    study_commands.frontier,
    study_commands.simulate,
    study_commands.chances,
):
    app.command()(_command)
for _year_command in (
    year_record_commands.status,
    year_record_commands.history,
    year_record_commands.papers,
    year_record_commands.backup,
    year_record_commands.export,
    year_record_commands.backtest,
):
    year_commands.year.command()(_year_command)
app.add_typer(year_commands.year, name="year")
