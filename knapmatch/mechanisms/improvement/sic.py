"""Stable improvement cycles."""

from collections.abc import Mapping
from typing import Any

from knapmatch.mechanisms.improvement.sepf import CycleRule, exchange_by_rule, improvement_start
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def sic(
    market: Market, start: Mapping[Any, Any] | None = None, *, rule: str | CycleRule = "first"
) -> Matching:
    """Stable improvement cycles (Erdil and Ergin 2008; Section 7): `sepf` among equals only.

    Consent and overrides are not used. With unit sizes, strict preferences and a stable start, the
    result is a stable matching that no other stable matching improves on.
    """
    core = core_of(market)
    return exchange_by_rule(core, improvement_start(core, start, "sic"), core.choices.tier, rule)
