"""A batch as a market in the room that a year has left, with those who wait, under the year's rules."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from knapmatch.model.arguments.registry import only
from knapmatch.model.basics.ids import id_key
from knapmatch.model.basics.types import Arguments, FamilyId, Given, LocalityId
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market, quiet_market
from knapmatch.year.batches import in_year_terms
from knapmatch.year.record import Batches
from knapmatch.year.rules import PEOPLE, Link, Measures, Rules, as_given, measures_from
from knapmatch.year.state import YearState, known_as
from knapmatch.year.waiting import add_waiting, descriptions, with_longest_waiting_first, without_scores


class BatchNow(NamedTuple):
    """A batch as it can be placed today."""

    market: Market
    own: Collection[FamilyId]  # those that the batch itself describes
    rules: Rules  # that confirming it lays down for the rest of the year
    parted: Sequence[Link]  # the sets that confirming it frees from staying together
    notes: Sequence[str]  # what was assumed
    warnings: Sequence[str]  # where the batch and the year disagree


def batch_now(
    batch: Market,
    state: YearState,
    batches: Batches,
    waiting: Sequence[FamilyId] | None = None,
    is_scored: bool = True,
) -> BatchNow:
    """It is joined by some `waiting` families; by default, by all of them. They may be left unscored."""
    arguments = in_year_terms(batch, state)
    laid_down = _in_year_spellings(Rules.of_batch(arguments), state)
    own = _described_families(arguments, laid_down, state)
    notes: list[str] = []
    if named := [family for family in arguments["sizes"] if family not in own]:
        notes.append(f"The year has {some(named)} already, so the batch only links to them.")
        arguments = only(arguments, own) | {"overrides": arguments.get("overrides")}
    laid_down, warnings = _no_looser(laid_down, state.rules)
    parted = _parted(laid_down, set(own), state)
    warnings += [
        f"{some(link)} had to stay together, but this batch describes them again without that link, so it "
        "no longer holds."
        for link in parted
    ]
    warnings += [*_resized(arguments, state), *_broken_already(laid_down, state)]
    rules = state.rules.parting(parted).and_then(laid_down)

    others = [f for f in (state.waiting if waiting is None else waiting) if f not in arguments["sizes"]]
    parts = [{"sizes": own, "houses": arguments.get("houses", {})}]
    for earlier in descriptions(others, state, batches, notes):
        add_waiting(arguments, earlier if is_scored else without_scores(earlier))
        parts.append(earlier)
    arguments["houses"] = _free_houses(parts, rules, state, notes)
    _add_links(arguments, rules, state)
    _add_groups(arguments, rules, state)
    arguments["shared_capacities"] = dict(_shares_left(rules, state, arguments["people"] or ()))
    arguments["closed_or_at_least"] = _still_closed(arguments.get("closed_or_at_least", {}), rules, state)
    if rules.nouns:
        arguments["settings"] = {**(arguments.get("settings") or {}), "nouns": list(rules.nouns)}
    market = quiet_market(arguments | {"capacities": state.room(), "seed": arguments.get("seed", state.seed)})
    return BatchNow(with_longest_waiting_first(market, state), set(own), laid_down, parted, notes, warnings)


def _in_year_spellings(rules: Rules, state: YearState) -> Rules:
    def respelt(links: Sequence[Link]) -> tuple[Link, ...]:
        return tuple(tuple(f if state.family(f) is None else state.family(f) for f in link) for link in links)

    return dataclasses.replace(rules, together=respelt(rules.together), apart=respelt(rules.apart))


def _described_families(arguments: Arguments, laid_down: Rules, state: YearState) -> list[FamilyId]:
    """The batch's families, without those of the year that it names only in order to link to them.

    It gives those no size; or, if they are placed, the size that they have.
    """
    sizes = arguments["sizes"]
    again = {family: known for family in sizes if (known := state.family(family)) is not None}
    placed = {known for known in again.values() if state.families[known].locality is not None}
    links = [link for link in (*laid_down.together, *laid_down.apart) if not placed.issuperset(link)]
    linked = {family for link in links for family in link}
    named = {
        family
        for family, known in again.items()
        if known in linked
        and (not any(sizes[family]) or (known in placed and _has_size(known, sizes[family], state)))
    }
    described = {family: known for family, known in again.items() if family not in named}
    if twice := [f"{f} (at {state.families[f].locality})" for f in described.values() if f in placed]:
        cure = "take them out of the batch; to move one, use transfer"
        raise refusal("batch", f"already placed: {some(twice)}", "duplicate", cure=cure)
    if gone := [f for f in described.values() if state.families[f].carried_to]:
        cause = f"carried over to {state.families[gone[0]].carried_to}: {some(gone)}"
        raise refusal("batch", cause, "duplicate", cure="place them there")
    if respelt := [f"{quote(new)} for {quote(old)}" for new, old in described.items() if old != new]:
        raise refusal("batch", f"a waiting family is spelt differently: {some(respelt)}", "duplicate")
    return [family for family in sizes if family not in named]


def _has_size(family: FamilyId, size: Sequence[Given], state: YearState) -> bool:
    return state.families[family].size == tuple(map(Fraction, size))


def _resized(arguments: Arguments, state: YearState) -> Iterator[str]:
    sizes = arguments["sizes"].items()
    if resized := [f for f, size in sizes if f in state.families and not _has_size(f, size, state)]:
        yield f"The batch gives {some(resized)} another size than the year had. The batch's is taken."


def _broken_already(laid_down: Rules, state: YearState) -> Iterator[str]:
    """A warning for each new link that the families who are placed do not keep."""
    for kind, links in ("together", laid_down.together), ("apart", laid_down.apart):
        for link in links:
            known = {family: state.families[family].locality for family in link if family in state.families}
            placed = {family: place for family, place in known.items() if place is not None}
            places = len(set(placed.values()))
            if places > 1 if kind == "together" else places < len(placed):
                yield f"{some(placed)} are to be {kind}, but are not placed so. A transfer can mend that."


def _no_looser(laid_down: Rules, rules: Rules) -> tuple[Rules, list[str]]:
    """A batch may tighten a shared capacity of the year. Only revising the year loosens one."""
    shares = dict(laid_down.shared_capacities)
    warnings = []
    for name in sorted(shares.keys() & rules.shared_capacities.keys()):
        wanted = shares[name]
        shares[name] = wanted.at_most(rules.shared_capacities[name])
        if shares[name] != wanted:
            warnings.append(
                f"The batch gives {name} a looser shared capacity than the year does, so the year's still "
                "holds. To loosen it, revise the year."
            )
    return dataclasses.replace(laid_down, shared_capacities=shares), warnings


def _parted(laid_down: Rules, own: set[FamilyId], state: YearState) -> list[Link]:
    """The waiting sets that the batch describes again in full, but no longer keeps together."""
    return [
        link
        for link in state.rules.together
        if all(family in own and family in state.families for family in link)
        and not any(set(link) <= set(restated) for restated in laid_down.together)
    ]


def _free_houses(
    parts: Sequence[Arguments], rules: Rules, state: YearState, notes: list[str]
) -> dict[LocalityId, dict[str, list[FamilyId]]]:
    """Who may live in each house of the year that is not taken. `parts` are the batches, new and old."""
    if not rules.houses:
        return {}
    taken = {
        (each.locality, id_key(each.house)) for each in state.families.values() if each.house is not None
    }
    free = {}
    for locality, names in rules.houses.items():
        stock: dict[str, list[FamilyId]] = {id_key(name): [] for name in names}
        unstated = [f for part in parts if locality not in part["houses"] for f in part["sizes"]]
        for part in parts:
            for house, who in part["houses"].get(locality, {}).items():
                stock.setdefault(id_key(house), []).extend(who)
        free[locality] = {
            name: [*stock[id_key(name)], *unstated] for name in names if (locality, id_key(name)) not in taken
        }
        if unstated and free[locality]:
            notes.append(f"No houses at {locality} were given for {some(unstated)}, so any free one counts.")
        known = set(map(id_key, state.rules.houses.get(locality, names)))
        if new := [name for name in names if id_key(name) not in known]:
            notes.append(f"The batch adds to the houses at {locality}: {some(new)}.")
    return free


def _add_links(arguments: Arguments, rules: Rules, state: YearState) -> None:
    """A link holds among those who are to be placed, and between them and those who have a place."""
    present = known_as(arguments["sizes"])
    for kind, links in ("together", rules.together), ("apart", rules.apart):
        arguments[kind] = []
        for link in links:
            known = (state.families.get(state.family(name)) for name in link)
            places = {each.locality for each in known if each and each.locality is not None}
            linked = [f for f in map(present, link) if f is not None]
            arguments[kind].append(linked)
            barred = places
            if kind == "together" and places:
                barred = {locality for locality in state.capacities if places != {locality}}
            arguments["incompatible"] += map(list, product(linked, barred))
    pins = arguments.get("pinned", {})
    if clashing := [f for f, k in arguments["incompatible"] if pins.get(f) == k]:
        cause = f"{some(clashing)} cannot be pinned there, because of a link to a family that is placed"
        raise refusal("pinned", cause, "infeasible", clashing)


def _add_groups(arguments: Arguments, rules: Rules, state: YearState) -> None:
    """A locality that takes one group only keeps to the group that it has."""
    arguments["one_group_only"] = list(rules.one_group_only)
    if not rules.one_group_only:
        return
    held = {(each.locality, each.group) for each in state.families.values() if each.group is not None}
    for locality, group in held:
        if locality in rules.one_group_only:
            others = (family for family, own in arguments.get("groups", {}).items() if own != group)
            arguments["incompatible"] += [[family, locality] for family in others]


def _shares_left(rules: Rules, state: YearState, people: Sequence[str]) -> Iterator[tuple[str, Arguments]]:
    for name, share in rules.shared_capacities.items():
        left = {
            measure: max(limit - state.load(share.localities, measure, people), Fraction(0))
            for measure, limit in share.capacity.items()
        }
        if PEOPLE in left and len(left) > 1:  # a market takes either kind of amount, but not both at once
            yield f"{name} (people)", {"localities": share.localities, "capacity": left.pop(PEOPLE)}
        yield name, {"localities": share.localities, "capacity": as_given(left)}


def _still_closed(given: Arguments, rules: Rules, state: YearState) -> dict[LocalityId, object]:
    """The least with which each locality may open. One that has taken a family is open, and stays so."""
    least: dict[LocalityId, Measures] = {k: measures_from(amount) for k, amount in given.items()}
    for locality, of_year in rules.closed_or_at_least.items():
        of_batch = least.get(locality, {})
        least[locality] = {
            measure: max(amount, of_batch.get(measure, amount)) for measure, amount in of_year.items()
        }
    return {locality: as_given(amount) for locality, amount in least.items() if locality not in state.open}
