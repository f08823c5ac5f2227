"""The body of each kind of change, made only once the change is known to be allowed."""

import difflib
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from knapmatch.model.basics.ids import fold, id_key
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.rows import text_or_blank
from knapmatch.model.basics.types import Cell, FamilyId, Given, JsonObject, LocalityId, Places
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.faults import overfull_fault
from knapmatch.model.market import Market, core_of, is_two_sided
from knapmatch.model.matching import Matching
from knapmatch.model.results.feasibility import starting_point
from knapmatch.report.standings import standings
from knapmatch.year.market_now import BatchNow, batch_now
from knapmatch.year.record import Batches
from knapmatch.year.rules import Rules
from knapmatch.year.state import YearState, known_as, storable

# The share of letters in common at which a new locality's name may be a slip. Raising it lets more
# slips pass with no hint; lowering it gives a hint for more true additions.
_LIKELY_SLIP = 0.7


def capacity_rows(market: Market) -> list[list[Cell]]:
    """A market's capacities as pairs, since the keys of JSON could not tell the id 7 from "7"."""
    return [[storable(locality), row] for locality, row in market.to_dict()["capacities"].items()]


def confirmation(now: BatchNow, matching: Places, key: str, state: YearState, proposed: Places) -> JsonObject:
    """A matching that does not fit is refused. A family that is not where it was `proposed` went by hand."""
    families = core_of(now.market).spec.families
    places = required_mapping(matching, "matching")
    proposed = {f: k if k is None else storable(k) for f, k in required_mapping(proposed, "proposed").items()}
    given = {f: k for f, k in places.items() if families.knows(f) or k not in (None, _place_of(f, state))}
    if gone := [family for family in given if not families.knows(family)]:
        cause = (
            f"{some(gone)} is neither in this batch nor waiting; it may have been placed or cancelled since"
        )
        raise refusal("matching", cause, "unknown_id", gone, "propose the batch again")
    try:
        rows = family_rows(core_of(_in_chosen_houses(now.market, matching)), given)
    except InputError as error:
        headline = "This placement does not fit the year as it now stands, so nothing was confirmed."
        raise InputError([headline, *error.problems]) from None
    kept = []
    for row in rows:
        family = row["family"]
        row["batch"] = key if family in now.own else state.families[family].batch
        if proposed.get(family) != row["locality"]:
            row |= (
                {"by_hand": True, "proposed": proposed[family]} if family in proposed else {"by_hand": True}
            )
        if family in state.families and tuple(map(Fraction, row["size"])) != state.families[family].size:
            row["resized"] = True
        if family in now.own or row["locality"] is not None or row.get("by_hand"):
            kept.append(row)
    waiting = sum(row["locality"] is None for row in rows)
    return {"batch": key, "families": kept, "waiting": waiting, "parted": now.parted} | now.rules.body()


def _place_of(family: FamilyId, state: YearState) -> LocalityId:
    known = state.family(family)
    return None if known is None else state.families[known].locality


def family_rows(core: Core, places: Places) -> list[JsonObject]:
    """What an entry records of each family of a market. The places must be feasible."""
    spec = core.spec
    assignment = starting_point(core, places, "matching")
    matching = core.matching(assignment)
    rows = []
    for index, standing in standings(core, assignment).items():
        family = spec.families[index]
        columns = {title: cells[index] for title, cells in spec.family_columns.items() if index in cells}
        rows.append(
            {
                "family": storable(family),
                "size": [stored(core.space.exact_size(index, d)) for d in range(len(spec.dimensions))],
                "locality": matching[family],
                "house": text_or_blank(matching.houses.get(family)),
                "group": spec.groups.get(index),
                "columns": {title: _as_json(cell) for title, cell in columns.items()},
                **standing._asdict(),
            }
        )
    return rows


def _as_json(cell: Cell) -> Cell:
    return cell if cell is None or type(cell) in (str, int, bool, float) else str(cell)


def _in_chosen_houses(market: Market, matching: Places) -> Market:
    """The market in which a family may live only in the house that the matching names for it."""
    if not isinstance(matching, Matching) or not matching.houses:
        return market
    spec = core_of(market).spec

    def may_live(family: FamilyId, house: object) -> bool:
        return id_key(matching.houses.get(family, house)) == id_key(house)

    houses = {
        spec.localities[k]: {
            house: [spec.families[f] for f in who if may_live(spec.families[f], house)]
            for house, who in stock.items()
        }
        for k, stock in spec.houses.items()
    }
    return market.replace(houses=houses)


def transfer(families: Sequence[FamilyId], name: Given, state: YearState, batches: Batches) -> JsonObject:
    """Some families go to one locality, or with None back to waiting. What does not fit is refused."""
    locality = None if name is None else known_as(state.capacities)(name)
    if name is not None and locality is None:
        cause = f"the year has no locality {quote(name)}{hint(name, state.capacities)}"
        raise refusal("locality", cause, "unknown_id", [name])
    origins = {family: state.families[family].locality for family in families}
    if there := [family for family, origin in origins.items() if origin == locality]:
        raise InputError(f"{some(there)} is {'waiting' if locality is None else f'at {locality}'} already")
    state.require_not_carried(families)
    try:
        _require_links_kept(families, locality, state)
        rows = _rows_at(locality, families, state, batches)
    except InputError as error:
        where = "go back to waiting" if locality is None else f"be transferred to {locality}"
        causes = " ".join(problem.cause for problem in error.problems)
        raise refusal(None, f"{some(families)} cannot {where}. {causes}", "infeasible", families) from None
    fields = ("family", "locality", "house", "rank")
    return {
        "families": [{name: row[name] for name in fields} | {"from": origins[row["family"]]} for row in rows]
    }


def _rows_at(
    locality: LocalityId, families: Sequence[FamilyId], state: YearState, batches: Batches
) -> list[JsonObject]:
    if locality is None:
        return [{"family": family, "locality": None, "house": None, "rank": None} for family in families]
    freed = state.copy()
    for family in families:
        freed.change(family, locality=None, house=None)
    now = batch_now(Market({}, {}), freed, batches, waiting=families, is_scored=False)
    core = core_of(now.market)
    where = core.spec.localities.index[locality]
    arriving = sorted(core.spec.families.index[family] for family in families)
    if clash := core.space.clash(where, arriving):  # the market's capacity is only what the year has left
        raise InputError(overfull_fault(core.space, where, arriving, clash[1], limit="room for")[1])
    return family_rows(core, dict.fromkeys(families, locality))


def _require_links_kept(families: Sequence[FamilyId], locality: LocalityId, state: YearState) -> None:
    for kind, links in ("together", state.rules.together), ("apart", state.rules.apart):
        for link in links:
            members = [family for family in map(state.family, link) if family is not None]
            if not set(members) & set(families):
                continue
            staying = (f for f in members if f not in families and not state.families[f].carried_to)
            others = {family: state.families[family].locality for family in staying}
            if kind == "together" and (elsewhere := [f for f, k in others.items() if k != locality]):
                raise InputError(f"It must stay together with {some(elsewhere)}; move them all at once.")
            there = [family for family, k in others.items() if k == locality and k is not None]
            if kind == "apart" and there:
                raise InputError(f"It must be kept apart from {some(there)}.")


def amendment(family: FamilyId, size: Given, state: YearState) -> JsonObject:
    """A family's new size. A mapping need name only the dimensions that change."""
    state.require_not_carried([family])
    was = state.families[family].size
    if isinstance(size, Mapping):
        size = dict(zip(state.dimensions, was, strict=True)) | dict(size)
    checked = Market({family: size}, {}, dimensions=state.dimensions).to_dict()["sizes"][family]
    return {"family": family, "size": checked, "was": list(map(stored, was))}


def revision(capacities: Given, state: YearState, add: bool | None) -> JsonObject:
    """New quotas, in full and in the year's own spellings. A market brings its rules too."""
    if not is_two_sided(capacities):
        return {"capacities": capacity_rows(_revised_quotas(capacities, state, add))}
    core_of(capacities, "a year")  # which refuses several places
    given = capacities.to_dict()
    by_name = {
        k: dict(zip(capacities.dimensions, row, strict=True)) for k, row in given["capacities"].items()
    }
    quotas = _revised_quotas(by_name, state, add)
    rules = Rules.of_quotas(given).respelt(known_as([*state.capacities, *quotas.localities]))
    return {"capacities": capacity_rows(quotas), **rules.body()}


def _revised_quotas(capacities: Given, state: YearState, add: bool | None) -> Market:
    locality_of = known_as(state.capacities)
    revised = {}
    for name, quota in required_mapping(capacities, "capacities").items():
        locality = locality_of(name)
        if locality is None:
            locality = name
        revised[locality] = quota
        if isinstance(quota, Mapping):
            as_it_is = dict(zip(state.dimensions, state.capacities.get(locality, ()), strict=False))
            revised[locality] = as_it_is | dict(quota)
            if unstated := [each for each in state.dimensions if each not in revised[locality]]:
                cause = f"{name} is new{hint(name, state.capacities)}, with no quota for {some(unstated)}"
                raise refusal("capacities", cause, "missing", cure="give one for every dimension")
        if locality not in state.capacities and add is False:
            cause = f"the year has no locality {quote(name)}{hint(name, state.capacities)}"
            cure = "correct the name; or, to open a new locality, say so with add=True or --add"
            raise refusal("capacities", cause, "unknown_id", [name], cure)
    return Market({}, revised, dimensions=state.dimensions)


def new_locality_sentence(name: LocalityId, state: YearState) -> str:
    """The warning that a revision has opened a locality, which its user may not have meant to do."""
    text = fold(str(name))
    numbers = re.findall("[1-9][0-9]*", text)  # "Site 5" is no slip for "Site 4"
    known = {fold(str(locality)): locality for locality in state.capacities}
    alike = [each for each in known if re.findall("[1-9][0-9]*", each) == numbers]
    sentence = f"{name} is a new locality."
    if close := difflib.get_close_matches(text, alike, n=1, cutoff=_LIKELY_SLIP):
        sentence += f" If you meant {known[close[0]]}, undo this change and correct the name."
    return sentence
