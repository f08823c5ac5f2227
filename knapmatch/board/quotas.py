"""The table of quotas that is dropped in to start a year."""

from collections.abc import Mapping
from pathlib import Path

from knapmatch.board.uploads import Uploads
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.alone import load_quotas, possible_limits
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market


class QuotaFile:
    """`columns` are its columns of numbers, each with whether it looks like a limit."""

    def __init__(self, folder: Path) -> None:
        self._uploads = Uploads(folder / "quotas")
        self.columns: dict[str, bool] = {}

    def take(self, name: str, content: bytes) -> None:
        """Put this file in the place of any earlier one."""
        self.columns = {}
        self._uploads.remove(None)
        self._uploads.add(name, content)
        self.columns = possible_limits(self._uploads.files()[0], ReadingLog())
        if not self.columns:
            raise InputError(
                f"{name} has no column of numbers. Give a row for each locality, with its quotas."
            )

    def market(self, limits: Mapping[str, str]) -> Market:
        """The quotas. `limits` gives the columns that are limits, each with the name that it is to have."""
        if not limits or not limits.keys() <= self.columns.keys():
            raise InputError("Choose a table of quotas, and tick the columns that are limits.")
        _, quotas = load_quotas(self._uploads.files()[0], ReadingLog(), list(limits))
        rows = {locality: [row[column] for column in limits] for locality, row in quotas.items()}
        return Market({}, rows, dimensions=[name.strip() or column for column, name in limits.items()])
