"""Mistakes that strict mypy must refuse. It fails on any line here whose ignore is not needed."""

import knapmatch as km
from knapmatch.model.basics.types import Assignment, Mask, Values
from knapmatch.model.market import core_of


def mistakes(market: km.Market, flags: Mask, scores: Values, assignment: Assignment) -> None:
    """This is never run."""
    core = core_of(market)
    core.matching(flags)  # type: ignore[arg-type]
    core.matching(scores)  # type: ignore[arg-type]
    flags = assignment  # type: ignore[assignment]
    km.Market({}, {}, togther=[])  # type: ignore[arg-type]
    km.Market({}, {}, tie_breaking="singel")  # type: ignore[arg-type]
    km.optimise(market, require="stabel")  # type: ignore[arg-type]
    km.optimise(market, "scores")  # type: ignore[arg-type]
    km.da(market, proposing="schools")  # type: ignore[arg-type]
    km.kttce(market, {}, rejection_order="biggest")  # type: ignore[arg-type]
    km.verify(market, {}, checks=["stabel"])  # type: ignore[list-item]
    km.run(market).steps[0].figures["scores"]  # type: ignore[typeddict-item]
    assert km.optimise(market).status == "optimum"  # type: ignore[comparison-overlap]
