"""Plain names for the steps and the checks."""

_PLAIN = {
    "optimise": "Best placement",
    "kttce": "Trading up",
    "constrained_priority": "Choosing in turn above a floor",
    "fill": "Filling the room left",
    "smttc": "Cautious trading",
    "kttc": "Trading from scratch",
    "serial_dictatorship": "Choosing in turn",
    "da": "Deferred acceptance",
    "draft": "Taking turns, one place at a time",
    "withdraw": "Offers down the waiting lists",
    "sequential_da": "Deferred acceptance, size by size",
    "kda": "By priority, with sizes",
    "tkda": "By priority, safe for honest lists",
    "tkdac": "By priority, safe for honest lists, with early places",
    "pfda": "Strictly by priority",
    "sofm": "By cutoffs",
    "mrda": "Strictly by priority, safe for honest lists",
    "eadam": "Deferred acceptance with consent",
    "da_then_ttc": "Deferred acceptance, then trading",
    "sic": "Swaps among equals",
    "sepf": "Swaps with consent",
    "top_priority": "Swaps with consent, by priority",
    "pareto_improve": "Every possible gain",
    "find_stable": "A stable placement",
    "top_choice": "The best stable placement, in turn",
    "nda": "Through institutions",
    "ndai": "Through institutions, with corrections",
    "fill_quotas": "Filling every quota",
    "flexible_da": "Deferred acceptance under regional caps",
    "placed_on_the_board": "Placed on the board",
    "feasible": "Within every limit",
    "acceptable": "Everyone is at a place that they listed",
    "evenly_shared": "Places are shared out evenly",
    "individually_rational": "Nobody is worse off",
    "non_wasteful": "No wanted room is left unused",
    "stable": "Nobody has a better claim to a place",
    "envy_free": "No priority is overridden",
    "envy_free_within": "No priority is overridden within an institution",
    "weakly_envy_free": "No priority is overridden where it matters",
    "weakly_fair": "Nobody could replace a family of lower priority",
    "partially_stable": "Priorities are overridden only as allowed",
    "chain_efficient": "No chain of moves helps all in it",
    "pareto_efficient": "Nobody can gain unless another loses",
    "constrained_efficient": "Nobody can gain within the priorities",
    "no_new_violation": "No priority is newly overridden",
    "quotas_filled": "Every quota is filled",
}


def plain_name(code: str) -> str:
    """Return the plain name of a step or a check. A user's own step keeps the name that it has."""
    return _PLAIN.get(code, code)


def plain_chain(text: str) -> str:
    """Put a chain of steps in words, followed by the chain as typed. One with an unknown step stays as is."""
    codes = [step.partition(":")[0] for step in text.split(",")]
    if any(code not in _PLAIN for code in codes):
        return text
    names = [_PLAIN[code] for code in codes]
    in_words = ", then ".join(name[0].lower() + name[1:] for name in names)
    return f"{in_words} ({text})"
