"""Admissions by brute force, from the definitions in the manual. It shares no code with knapmatch."""

import random
from itertools import combinations, product


def admissions_market(seed, *, classes=False, reserves=False, guarantees=False, siblings=False, children=6):
    """Points are distinct, and so is every ticket, so that no result here depends on the seed's lottery."""
    rng = random.Random(seed)
    who = [f"c{i}" for i in range(children)]
    where = ["A1", "A2", "B1"]
    width = 2 if classes else 1
    own = {child: rng.randrange(width) for child in who}
    given = {
        "sizes": {child: [int(d == own[child]) for d in range(width)] for child in who},
        "capacities": {
            k: [rng.choice([0, 1, 1, 2, 2, 3][: 7 - width * 2 + 1]) for _ in range(width)] for k in where
        },
        "preferences": {child: rng.sample(where, rng.randint(1, 3)) for child in who},
        "points": {
            child: rng.randint(0, 2)
            if rng.random() < 0.5
            else {k: rng.randint(-1, 2) for k in rng.sample(where, 2)}
            for child in who
            if rng.random() < 0.9
        },
        "tickets": dict(zip(who, rng.sample(range(100), len(who)), strict=True)),
        "sites": {"A": ["A1", "A2"]},
        "guaranteed": {},
    }
    if reserves:
        given["reserves"] = {}
        for k in where:
            first = rng.randint(0, given["capacities"][k][0])
            seats = first, rng.randint(0, given["capacities"][k][0] - first)
            given["reserves"][k] = [
                {"name": name, "families": rng.sample(who, 3), "seats": n}
                for name, n in zip("xy", seats, strict=True)
            ]
    if siblings:
        given["siblings"] = [who[:2], who[2:5]]
    for child in rng.sample(who, 2) if guarantees else ():
        k = rng.choice(where)
        holders = sum(place == k and own[other] == own[child] for other, place in given["guaranteed"].items())
        if holders < given["capacities"][k][own[child]]:
            given["guaranteed"][child] = k
    return given


class Round:
    def __init__(self, given, reserves_first=True, lifts=()):
        self.given, self.reserves_first, self.lifts = given, reserves_first, set(map(tuple, lifts))
        self.children, self.places = list(given["sizes"]), list(given["capacities"])

    def site(self, k):
        return "A" if k in self.given["sites"]["A"] else k

    def listed(self, child):
        row, held = self.given["preferences"][child], self.given["guaranteed"].get(child)
        return row if held is None else [*row[: row.index(held) if held in row else None], held]

    def level(self, child, k):
        return 9 if k is None else self.listed(child).index(k)

    def priority(self, child, k):
        points = self.given["points"].get(child, 0)
        points = points.get(k, 0) if isinstance(points, dict) else points
        is_sure = self.given["guaranteed"].get(child) == k
        return (
            not is_sure,
            not is_sure and (child, self.site(k)) not in self.lifts,
            -points,
            self.given["tickets"][child],
        )

    def kind(self, child):
        return self.given["sizes"][child].index(1)

    def filled(self, k, children):
        """The most reserved seats that these children can fill, one each."""
        reserves = self.given.get("reserves", {}).get(k, [])
        options = [
            [None, *(i for i, r in enumerate(reserves) if child in r["families"])] for child in children
        ]
        plans = (
            plan
            for plan in product(*options)
            if all(plan.count(i) <= r["seats"] for i, r in enumerate(reserves))
        )
        return max(len(plan) - plan.count(None) for plan in plans)

    def chosen(self, k, applicants):
        """The best set: by its guaranteed children, then its reserved seats, and then its priorities."""
        taken = set()
        for d, seats in enumerate(self.given["capacities"][k]):
            queue = sorted((c for c in applicants if self.kind(c) == d), key=lambda c: self.priority(c, k))
            reserved = sum(r["seats"] for r in self.given.get("reserves", {}).get(k, []))
            first = 0 if self.reserves_first else seats - reserved
            rest = queue[first:]
            sets = combinations(rest, min(seats - first, len(rest)))  # the best priorities come first
            best = max(
                sets, key=lambda s: (sum(self.given["guaranteed"].get(c) == k for c in s), self.filled(k, s))
            )
            taken |= {*queue[:first], *best}
        return taken

    def at(self, m, k):
        return [child for child in self.children if m[child] == k]

    def matchings(self):
        rows = ([*self.listed(c), *[None] * (c not in self.given["guaranteed"])] for c in self.children)
        everything = (dict(zip(self.children, places, strict=True)) for places in product(*rows))
        capacities = self.given["capacities"]
        return [
            m
            for m in everything
            if all(
                sum(self.kind(c) == d for c in self.at(m, k)) <= seats
                for k in self.places
                for d, seats in enumerate(capacities[k])
            )
        ]

    def wants(self, m, child, k):
        return k in self.listed(child) and self.level(child, k) < self.level(child, m[child])

    def is_stable(self, m):
        claims = ((child, k) for child in self.children for k in self.places if self.wants(m, child, k))
        return not any(child in self.chosen(k, [*self.at(m, k), child]) for child, k in claims)

    def deferred(self):
        tried = dict.fromkeys(self.children, 0)
        while True:
            m = {child: [*self.listed(child), None][tried[child]] for child in self.children}
            refused = [c for k in self.places for c in set(self.at(m, k)) - self.chosen(k, self.at(m, k))]
            if not refused:
                return m
            for child in refused:
                tried[child] += 1

    def earned(self, m):
        """The lifts that a matching gives, at the sites that each child lists."""
        plain = Round(self.given)

        def has_merit(child):
            k = m[child]
            rivals = (
                c
                for c in self.children
                if self.kind(c) == self.kind(child) and (m[c] == k or self.wants(m, c, k))
            )
            ahead = sum(plain.priority(c, k) < plain.priority(child, k) for c in rivals)
            return ahead < self.given["capacities"][k][self.kind(child)]

        lifts = set()
        for household in self.given["siblings"]:
            for giver in (child for child in household if m[child] is not None and has_merit(child)):
                site = self.site(m[giver])
                others = [child for child in household if child != giver]
                lifts |= {(child, site) for child in others}
                if any(self.site(m[child]) == site for child in others):
                    lifts.add((giver, site))
        return {(child, site) for child, site in lifts if site in map(self.site, self.open_to(child))}

    def open_to(self, child):
        return [k for k in self.listed(child) if self.given["capacities"][k][self.kind(child)]]
