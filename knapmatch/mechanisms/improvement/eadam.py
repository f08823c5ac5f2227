"""Efficiency-adjusted deferred acceptance."""

from knapmatch.mechanisms.improvement.sepf import improvement_start
from knapmatch.mechanisms.improvement.top_priority import favour_top_priorities
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def eadam(market: Market) -> Matching:
    """Kesten's efficiency-adjusted deferred acceptance (2010; Appendix A), for unit sizes.

    It is computed as `top_priority` from `da`'s result, which gives the same matching without
    rerunning DA. With tied priorities it also undoes the losses that the lottery caused.
    """
    core = core_of(market)
    require_unit_sizes(core, "eadam", "top_priority")
    return favour_top_priorities(core, improvement_start(core, None, "eadam"))
