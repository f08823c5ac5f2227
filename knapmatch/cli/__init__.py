"""The command line: thin commands, and the only code that prints.

The commands import the library only when they run, so that ``--help`` answers at once.
"""

import gc

from knapmatch.cli.app import app

# New objects between two searches for cycles. At Python's usual 700, they take a quarter of a large run.
_COLLECTION_INTERVAL = 200_000


def main() -> None:
    gc.set_threshold(_COLLECTION_INTERVAL)
    app(prog_name="knapmatch", windows_expand_args=False)  # a reason or an id is taken as it was typed
