"""A sheet from a pandas frame."""

from knapmatch.io.formats.cells import Sheet, cell_text, gather
from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.basics.numbers import widened
from knapmatch.model.basics.types import Frame


def frame_sheet(frame: Frame, label: str, log: ReadingLog) -> Sheet:
    """Turn a pandas frame into a sheet.

    The index becomes the first column, unless it is whole numbers with no name, as row numbers are.
    """
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    frame = widened(frame)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = ([cell_text(value) for value in row] for row in (list(frame.columns), *values))
    ids = {str(row[0]): row[0] for row in values if row and type(row[0]) is int}
    return Sheet(label, gather(label, enumerate(rows, 1), log), ids=ids)
