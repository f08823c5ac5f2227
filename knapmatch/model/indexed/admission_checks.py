"""Refusing arguments of admissions that contradict the rest of a market."""

from collections import defaultdict

import numpy as np

from knapmatch.model.admissions.guarantees import honours
from knapmatch.model.admissions.lottery import first_siblings, site_names, site_numbers
from knapmatch.model.admissions.numbers import NumberTable
from knapmatch.model.basics.wording import count, number, some
from knapmatch.model.errors import Problems
from knapmatch.model.indexed.faults import why_barred
from knapmatch.model.rooms.space import Space


def check_admissions(space: Space, problems: Problems) -> None:
    """Note each guarantee, reserve and ticket that cannot be as it is given."""
    spec = space.spec
    if spec.guaranteed:
        _check_guarantees(space, problems)
    if spec.reserves:
        _check_reserves(space, problems)
    if spec.tickets:
        _check_tickets(space, problems)


def _check_guarantees(space: Space, problems: Problems) -> None:
    spec = space.spec
    holders = defaultdict(list)
    for family, locality in spec.guaranteed.items():
        name = spec.families[family]
        place = spec.localities[locality]
        if family in spec.pinned:
            if not honours(spec, family, space.pins[[family]])[0]:
                cause = f"{name} is guaranteed {place}, and is pinned to a place that it does not prefer"
                problems.add("guaranteed", cause, "infeasible", [name])
        elif reason := why_barred(spec, family, locality):
            problems.add("guaranteed", f"{name} is not allowed at {place}: {reason}", "infeasible", [name])
        else:
            holders[locality].append(family)
    for locality, families in holders.items():
        everyone = [*space.pinned_at.get(locality, ()), *families]
        if found := space.clash(locality, everyone):
            names = [spec.families[family] for family in everyone]
            why = space.cause(locality, everyone, found[1])
            cause = f"{spec.localities[locality]} cannot take {some(names)} ({why})"
            cure = "its capacity must count the seats of those who hold a place there now"
            problems.add("guaranteed", f"{cause}; {cure}", "infeasible", names)


def _check_reserves(space: Space, problems: Problems) -> None:
    spec = space.spec
    if space.limited or not (spec.sizes == spec.scale).all():
        cause = "they need every family to take one seat, and no limits but capacities"
        problems.add("reserves", f"{cause}; for seats by class, make each class a locality of one site")
        return
    for locality, reserves in spec.reserves.items():
        reserved = sum(reserve.seats for reserve in reserves)
        capacity = min((part for part in spec.capacities[locality] if part is not None), default=reserved)
        if reserved > capacity:
            cause = (
                f"{spec.localities[locality]} reserves {count(reserved, 'seat')}, and has "
                f"{number(float(capacity))}"
            )
            problems.add("reserves", cause, "infeasible")


def _check_tickets(space: Space, problems: Problems) -> None:
    """Each applicant needs one ticket at each site that it lists, which only its siblings may share."""
    spec = space.spec
    if spec.tickets.by_locality and spec.preferences is not None:
        family = spec.preferences.owners()
        locality = spec.preferences.items
        site = site_numbers(spec)[locality]
    else:
        family = np.arange(space.n)
        locality = site = np.zeros(space.n, int)
    ticket = NumberTable(spec.tickets, space.n, missing=np.inf).of(family, locality)
    is_asked = space.unpinned[family]
    if lacking := np.unique(family[np.isinf(ticket) & is_asked]).tolist():
        names = [spec.families[each] for each in lacking]
        where = " at some locality in its list" if spec.tickets.by_locality else ""
        problems.add("tickets", f"there is no ticket for {some(names)}{where}", "missing", names)
        return
    household = first_siblings(spec)
    order = np.lexsort((ticket, site))
    order = order[is_asked[order]]
    is_repeat = (np.diff(site[order]) == 0) & (np.diff(ticket[order]) == 0)
    for at in np.flatnonzero(is_repeat & (np.diff(household[family[order]]) != 0)).tolist():
        names = [spec.families[each] for each in family[order[at : at + 2]]]
        where = f" at {site_names(spec)[locality[order[at]]]}" if spec.tickets.by_locality else ""
        cause = f"{names[0]} and {names[1]} have the same ticket{where}, and are not siblings"
        problems.add("tickets", cause, "duplicate", names)
