"""The check that every matching passes before a function of this package returns it."""

from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch_solvers.control import Control


def checked(market: AnyMarket, matching: Matching) -> Matching:
    """Return a mechanism's result once it passes the ``feasible`` check that `verify` makes.

    That check is written from the definition, and shares no steps with the mechanisms. A failure is a
    bug and not the user's mistake, so it raises `RuntimeError`.
    """
    checklist = kind_of(market).checklist
    assert checklist is not None, "every market of this package has its own checks"
    feasible = checklist.certify(matching, None, ["feasible"], Control())["feasible"]
    if not feasible:
        raise RuntimeError(f"knapmatch has a bug: its result is not feasible. {feasible.message}")
    return matching
