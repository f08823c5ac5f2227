"""The command line: thin commands, and the only code that prints.

The commands import the library only when they run, so that ``--help`` answers at once.
"""

from knapmatch.cli.app import app


def main() -> None:
    app(prog_name="knapmatch")
