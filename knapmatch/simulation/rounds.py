"""One round of a study. It depends on its seed alone, so it may run anywhere and in any order."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from knapmatch.certificates import fairness
from knapmatch.model.basics.types import JsonObject, Options
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.model.results.figures import figures
from knapmatch.pipeline.recipe import Planned
from knapmatch.pipeline.running import perform
from knapmatch.simulation.preferences import draw_preferences

MEASURES = (
    "families_placed", "people_placed", "unused_capacity", "envy", "strong_envy",
    "better_off", "score", "first_choice", "mean_rank",
)  # fmt: skip


@dataclass(frozen=True)
class Design:
    """All that a round needs. A pipeline with an endowment starts from it, after its first step."""

    market: Market
    chains: Mapping[str, list[Planned]]
    endowments: Mapping[str, Matching]
    kinds: Mapping[str, tuple[float, ...] | None]  # None: the market's own preferences
    seed: int
    settings: Options


def play(design: Design, kind: str, number: int) -> JsonObject:
    """Draw preferences and a lottery, and measure every pipeline on them."""
    digest = hashlib.sha256(f"{design.seed}:{design.kinds[kind]}:{number}".encode()).digest()
    seed = int.from_bytes(digest[:7])
    weights = design.kinds[kind]
    market = design.market if weights is None else draw_preferences(design.market, weights, seed=seed)
    market = market.replace(seed=seed)
    return {
        "preferences": kind,
        "round": number,
        "pipelines": {name: _measure(design, market, name) for name in design.chains},
    }


def _measure(design: Design, market: Market, name: str) -> JsonObject:
    """Run one pipeline and return its measures. There are none if a step found no matching."""
    core = core_of(market)
    chain = design.chains[name]
    matchings = []
    if name in design.endowments:
        matchings.append(design.endowments[name])
    for planned in chain[len(matchings) :]:
        step = perform(market, planned, matchings[-1] if matchings else None, design.settings)
        if step.matching is None:
            return {}
        matchings.append(step.matching)
    assignment = core.assignment(matchings[-1])
    endowment = core.assignment(matchings[0]) if len(chain) > 1 else None
    found = dict(figures(core, assignment, endowment))
    found["envy"] = fairness.envy_free(core, assignment).count
    if not core.space.limited:
        found["strong_envy"] = fairness.weakly_envy_free(core, assignment).count
    return {key: found[key] for key in (*MEASURES, "ranks") if found.get(key) is not None}


def endowments(market: Market, chains: Mapping[str, list[Planned]], settings: Options) -> dict[str, Matching]:
    """Solve each first step that ignores preferences, once however many chains share it."""
    result: dict[str, Matching] = {}
    for name, chain in chains.items():
        if twin := next((other for other in result if chains[other][0] == chain[0]), None):
            result[name] = result[twin]
        elif chain[0].ignores_preferences:
            step = perform(market, chain[0], None, settings)
            if step.matching is None:
                reason = step.solution.reason if step.solution is not None else None
                raise refusal(name, f"there is no endowment. {reason}", "missing")
            result[name] = step.matching
    return result
