"""A market's arguments for some of its families."""

from collections.abc import Iterable, Sequence

from knapmatch.model.basics.rows import Ranking
from knapmatch.model.basics.types import Arguments, FamilyId

BY_FAMILY = ("sizes", "scores", "costs", "preferences", "groups", "pinned", "grounds")
_NOT_IN_A_YEAR = ("points", "tickets", "guaranteed", "places")  # these are by family too


def only(arguments: Arguments, families: Sequence[FamilyId]) -> Arguments:
    """Cut a market's arguments down to some of its families. Override rules are dropped."""
    wanted = set(families)
    result = dict(arguments)

    def among(ranking: Iterable[FamilyId]) -> Ranking:
        kept: Ranking = []
        for entry in ranking:
            if isinstance(entry, list):
                if tied := among(entry):
                    kept.append(tied)
            elif entry in wanted:
                kept.append(entry)
        return kept

    for name in (*BY_FAMILY, *_NOT_IN_A_YEAR):
        if name in arguments:
            result[name] = {
                family: arguments[name][family] for family in families if family in arguments[name]
            }
    result["incompatible"] = [pair for pair in arguments.get("incompatible", ()) if pair[0] in wanted]
    result["priorities"] = {k: among(ranking) for k, ranking in arguments.get("priorities", {}).items()}
    result["houses"] = {
        k: {house: among(who) for house, who in stock.items()}
        for k, stock in arguments.get("houses", {}).items()
    }
    result["family_columns"] = {
        title: {f: cells[f] for f in families if f in cells}
        for title, cells in arguments.get("family_columns", {}).items()
    }
    consent = arguments.get("consent", {})
    if not isinstance(consent, dict):  # it is "all", or a list of those who consent everywhere
        consent = dict.fromkeys(families if consent == "all" else consent, "all")
    result["consent"] = {family: places for family, places in consent.items() if family in wanted}
    result["overrides"] = None
    for name in ("together", "apart"):
        result[name] = among(arguments.get(name, ()))
    if "siblings" in arguments:
        result["siblings"] = among(arguments["siblings"])
    if "reserves" in arguments:
        result["reserves"] = {
            k: [reserve | {"families": among(reserve["families"])} for reserve in reserves]
            for k, reserves in arguments["reserves"].items()
        }
    return result
