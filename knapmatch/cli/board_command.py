"""The command that opens the board."""

import logging
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command


@command
def board(
    market: Annotated[
        Path | None, Argument(metavar="[MARKET]", help="A market to open; with --year, a batch.")
    ] = None,
    ledger: Annotated[
        Path | None, Option("--year", metavar="FILE", help="A year's ledger, to confirm batches into.")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder in which the work is saved.")] = Path(
        "knapmatch-board"
    ),
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 is any port that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    shortcut: Annotated[
        bool,
        Option("--shortcut", help="Only write a file to double-click, which starts the board like this."),
    ] = False,
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Place, adjust and confirm in a browser."""
    from knapmatch.board.launcher import write_launcher
    from knapmatch.board.places import cohort_for
    from knapmatch.board.server import listening
    from knapmatch.board.session import Session
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs, batch_inputs
    from knapmatch.io.output.atomic import require_writable
    from knapmatch.io.scored import scorer_in
    from knapmatch.model.errors import InputError
    from knapmatch.year.year import Year
    from knapmatch_solvers.backends.process import warm_up

    year = None if ledger is None else Year.open(ledger)
    scorer = scorer_in(model, combine)
    if shortcut:
        options = {
            "--year": ledger,
            "--out": out,
            "--port": port or None,
            "--model": model,
            "--combine": combine,
        }
        arguments = [str(word) for pair in options.items() if pair[1] is not None for word in pair]
        path = write_launcher(Path.cwd(), arguments if market is None else [str(market), *arguments])
        console.say(f"Wrote {path}. Double-click it, here or wherever you move it, to start the board.")
        return o.DONE
    given = None
    if market is not None:
        inputs = Inputs(market, scorer=scorer) if year is None else batch_inputs(year, market, scorer)
        try:
            given = cohort_for(
                inputs.name,
                inputs.two_sided("the board") if year is None else inputs.plain("a year"),
                year,
                inputs.log.notices,
                inputs=inputs.log.files,
                scoring=inputs.scoring,
            )
        except InputError as error:
            if year is None:
                raise
            console.notify(f"note: {market} is not opened. {error}")
    require_writable(out, [])
    server, address = listening(Session(out, given, year, [Path.cwd()], scorer), port)
    console.say(address, f"Your work is saved in {out}. Keep this window open; Ctrl-C stops the board.")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    warm_up()
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.run()  # until Ctrl-C
    return o.DONE
