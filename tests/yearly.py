"""A year as plain dicts, seeded batches for it, and readers of its files. No code is knapmatch's."""

import contextlib
import csv
import sqlite3
from copy import deepcopy
from fractions import Fraction
from itertools import permutations
from pathlib import Path

from markets import ranking


class PlainYear:
    """`families` holds what each one's batch said of it, and its place. Every change can be undone."""

    def __init__(self, rng):
        self.rng, self.arrived, self.earlier = rng, 0, []
        self.width, self.unit = rng.choice([1, 2, 3]), rng.choice([1, 1, Fraction(1, 3)])
        self.dimensions = ["children", "adults", "seniors"][: self.width]
        self.has_numbers, self.values = rng.random() < 0.5, rng.choice(["scores", "scores", "costs", None])
        localities = [10, 2, 33] if rng.random() < 0.5 else ["Kent", "Erie", "Köln"]
        self.capacities, self.families, self.shared = {k: self.quota() for k in localities}, {}, {}
        self.houses = {localities[0]: rng.choice([[1, 2], ["a"]])} if rng.random() < 0.6 else {}
        self.one_group, self.has_groups = [], rng.random() < 0.4
        if rng.random() < 0.3:
            self.shared["North"] = {"localities": localities[:2], "capacity": 7 * self.unit}

    def quota(self):
        rng = self.rng
        return [None if rng.random() < 0.1 else rng.randint(1, 7) * self.unit for _ in range(self.width)]

    def batch(self):
        """Arguments for a market: some new families, and at times one that is waiting."""
        rng, where = self.rng, list(self.capacities)
        numbers = range(self.arrived, self.arrived + rng.choice([0, 2, 3, 4]))
        self.arrived = numbers.stop
        who = [8 + i if self.has_numbers else f"f{i}" for i in numbers]
        if not who:
            return {"sizes": {}, "capacities": {}}
        if self.waiting and rng.random() < 0.3:
            who.append(rng.choice(self.waiting))
        batch = {
            "dimensions": self.dimensions,
            "sizes": {f: [rng.randint(d == 0, 3) * self.unit for d in range(self.width)] for f in who},
            "capacities": dict.fromkeys(rng.sample(where, len(where))),
            "preferences": {f: ranking(rng, where, 0.8, False) for f in who},
            "priorities": {k: ranking(rng, who, 0.8, True) for k in where if rng.random() < 0.3},
            "incompatible": [(f, k) for f in who for k in where if rng.random() < 0.1],
            "houses": {
                k: {house: [f for f in who if rng.random() < 0.7] for house in stock}
                for k, stock in self.houses.items()
            },
        }
        if self.values:
            batch[self.values] = {f: {k: rng.randint(1, 16) / 8 for k in where} for f in who}
        if self.has_groups:
            batch["groups"] = {f: rng.choice("xy") for f in who}
            batch["one_group_only"] = where[1:2] if rng.random() < 0.5 else []
        if rng.random() < 0.15:
            batch["shared_capacities"] = {"South": {"localities": where[1:3], "capacity": 6 * self.unit}}
        if rng.random() < 0.6:
            batch[rng.choice(["together", "apart"])] = [rng.sample(who[: len(numbers)], 2)]
        elif rng.random() < 0.6:
            pin = who[0], rng.choice(where)
            if self.with_batch(batch).fits(dict([pin])):
                batch["pinned"] = dict([pin])
        return batch

    @property
    def places(self):
        return {f: family["place"] for f, family in self.families.items()}

    @property
    def waiting(self):
        return [f for f, place in self.places.items() if place is None]

    def with_batch(self, batch):
        """A copy in which the batch has arrived, and is waiting."""
        year = PlainYear.__new__(PlainYear)
        vars(year).update(vars(self), families=dict(self.families))
        year.shared = self.shared | batch.get("shared_capacities", {})
        year.one_group = [*self.one_group, *batch.get("one_group_only", ())]
        for f, size in batch["sizes"].items():
            year.families[f] = {"size": size, "batch": batch, "place": None, "house": None}
        return year

    def used(self, localities, places):
        sizes = [self.families[f]["size"] for f, k in places.items() if k in localities]
        return [sum(size[d] for size in sizes) for d in range(self.width)]

    def room(self):
        return {
            k: [
                None if most is None else float(max(most - part, 0))
                for most, part in zip(quota, self.used([k], self.places), strict=True)
            ]
            for k, quota in self.capacities.items()
        }

    def is_allowed(self, f, k):
        batch = self.families[f]["batch"]
        listed = batch["priorities"].get(k, [f])
        return (
            k in batch["capacities"]
            and (f, k) not in batch["incompatible"]
            and any(f in tier if isinstance(tier, list) else f == tier for tier in listed)
        )

    def linked(self, kind):
        """Pairs of families in the year, as the batch of one that is waiting links them."""
        return [
            group
            for f in self.waiting
            for group in self.families[f]["batch"].get(kind, ())
            if f in group and set(group) <= self.families.keys()
        ]

    def fits(self, new):
        """Can these waiting families have these places, beside all who are placed?"""
        new = {f: k for f, k in new.items() if k is not None}
        places = self.places | new

        def is_within(localities, limits, total=list):
            loads = total(self.used(localities, places)), total(self.used(localities, new))
            return all(
                most is None or load <= most or not added
                for most, load, added in zip(limits, *loads, strict=True)
            )

        def groups(k):
            return {self.families[f]["batch"]["groups"][f] for f in places if places[f] == k}

        return (
            all(self.is_allowed(f, k) for f, k in new.items())
            and all(is_within([k], quota) for k, quota in self.capacities.items())
            and all(
                is_within(share["localities"], [share["capacity"]], lambda row: [sum(row)])
                for share in self.shared.values()
            )
            and all(len(groups(k)) < 2 for k in self.one_group if k in new.values())
            and all(self.has_houses(k, [f for f in new if new[f] == k]) for k in self.houses)
            and all(places[f] == places[g] for f, g in self.linked("together"))
            and all(places[f] is None or places[f] != places[g] for f, g in self.linked("apart"))
        )

    def has_houses(self, k, who):
        taken = [family["house"] for family in self.families.values() if family["place"] == k]
        free = [house for house in self.houses[k] if str(house) not in taken]
        return any(
            all(
                f in self.families[f]["batch"]["houses"][k][house] for f, house in zip(who, plan, strict=True)
            )
            for plan in permutations(free, len(who))
        )

    def remember(self):
        self.earlier.append(deepcopy((self.capacities, self.families, self.shared, self.one_group)))

    def undo(self):
        self.capacities, self.families, self.shared, self.one_group = self.earlier.pop()

    def confirm(self, batch, matching, houses):
        self.remember()
        vars(self).update(vars(self.with_batch(batch)))
        for f, k in matching.items():
            self.families[f] = self.families[f] | {"place": k, "house": houses.get(f)}


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def table(path):
    return list(csv.reader(Path(path).read_text("utf-8-sig").splitlines()))
