"""Seeded small markets whose names and numbers invite a reader to guess. Most have one to three oddities.

Left out are ids that differ only in case or spacing, and a carried column with the name of a dimension.
"""

import random
import warnings
from typing import NamedTuple

import knapmatch as km

NAMES = {
    "totals": "Suma|Total|Sum|Mean|Average|All|all|TOTAL|Totals|Grand total|Subtotal|Summe|Gesamt|Totale|"
    "Somme|Moyenne|Media|Razem|Итого|合計|Toplam|Totaal|Median|Total North|Total:|Overall|Avg",
    "headers": "family|locality|rank|score|name|choice 1|choice 2|id|Family|Locality|size|capacity|house|"
    "families|cost|value|setting|group|household|hospital|doctor|region|First choice|1st|Notes|family 1",
    "missing": "NA|N/A|none|None|-|--|null|nan|?|unplaced|unmatched|#N/A|n.a.|unlimited|yes|no|x|TRUE|inf",
    "numbers": "1|2|3|0|007|7|1.0|2.5|-1|1e3|1,5|1,234|1/2|50%|2019|0041|12345678901234567890|+1|$5",
    "dates": "2024-01-05|1/2/2024|05.01.2024|Jan 5|March|12:30|2024-01-05 09:00:00|2024/09/01 9:00:00 AM",
    "marks": "Smith, J|a;b|a;b;c;d|O'Neil|\"Big\" Al|'quoted'|'7|#1|# note|=A1|=|@home|+x|-x|Kent (north)|"
    "[Art]|Clubs [Art]|{a}|Note: late|Source: office|a > b|a=b|a/b|A & B|*|1. Kent|Kent, Erie|a\\b|_x000D_",
    "spaces": "van der Berg|two  spaces|a\tb|two\nlines|no\u00a0break| leading|trailing |"
    "A name that goes on for so long that it reads like a sentence of remarks.",
    "scripts": "Zoë|Köln|Łódź|Αθήνα|Київ|חיפה|حلب|東京|서울|İzmir|Straße|١٢|１２|Ⅳ|x²|e\u0301|🏠|Ã©",
}
TITLES = (
    "budget|hours|year|level|id|number|size|capacity|max|minimum|case|household|school|school capacity|"
    "timestamp|group|1|2|2024|0-5|total|people|name|family|locality|rank|score|cost|priority|age|zip|no.|#|"
    "count|places|seats|weight|date|notes|region|features|quota|min size|max size|income (€)|a, b|=x|Kinder|"
    "Size|case id|email|choice 1|Unnamed: 0|index|house|pinned|consent|value|дети"
)
ORDINARY = {
    "family": "Amin Bako Cruz Diaz Eze Faro Gill Haddad",
    "locality": "Kent Erie Avon Bath Cork Derby",
    "other": "North South East West",
}
NAME_ODDITIES = [f"{side} {pool}" for side in ORDINARY for pool in NAMES if side != "other"]
COMMON_ODDITIES = [
    *NAME_ODDITIES,
    *["family totals", "locality totals", "other names", "other names"],
    *["numbered", "same ids", "empty lists", "ties", "unlimited", "sums", "averages", "tiny", "zeros"],
]
COLUMN_ODDITIES = [
    *["dimension names", "family columns", "locality columns"] * 3,
    *["text on both sides", "numbers on both sides", "paired columns", "near 2000", "counting"],
    *["fractions", "large", "total dimension", "odd scores", "sums"],
]


class Awkward(NamedTuple):
    kind: str
    arguments: dict
    matching: dict
    oddities: list


def build(kind, arguments):
    with warnings.catch_warnings(action="ignore"):
        return getattr(km, kind)(**arguments)


def awkward(seed, newer=True):
    """A valid market and some matching. Without `newer`, it has only the arguments of the first release."""
    generator = random.Random(seed)
    kind = generator.choices(["Market", "InstitutionMarket", "RegionalMarket"], [8, 1, 1])[0]
    pool = COMMON_ODDITIES + (COLUMN_ODDITIES if kind == "Market" else [])
    count = generator.choices([0, 1, 2, 3, 6], [1, 7, 7, 4, 1])[0]
    oddities = sorted(set(generator.sample(pool, count)))
    for _ in range(100):
        draw = Draw(generator, oddities)
        if kind == "Market":
            arguments = draw.two_sided(newer)
        else:
            arguments = draw.regional() if kind == "RegionalMarket" else draw.institutions()
        try:
            build(kind, arguments)
        except km.InputError:  # such as a pin that does not fit
            continue
        return Awkward(kind, arguments, draw.matching(arguments), oddities)
    raise AssertionError(f"seed {seed} gives no valid market")


def distinct(names):
    return list({" ".join(str(name).split()).casefold(): name for name in names}.values())


class Draw:
    """One attempt at a market with these oddities."""

    def __init__(self, generator, oddities):
        self.random, self.oddities = generator, oddities
        self.families, self.localities = self.ids("family", 7), self.ids("locality", 4)
        if "same ids" in oddities:
            self.localities = self.families[: len(self.localities)]

    def chance(self, probability, oddity=None):
        return oddity in self.oddities or self.random.random() < probability

    def some(self, names, least=1, most=9):
        most = min(most, len(names))
        return self.random.sample(list(names), self.random.randint(min(least, most), most))

    def odd_names(self, count, pool=None):
        return self.random.sample(NAMES[pool or self.random.choice(list(NAMES))].split("|"), count)

    def ids(self, side, most):
        count = self.random.randint(*((1, 2) if "tiny" in self.oddities else (2, most)))
        names = ORDINARY[side].split()[:count]
        if "numbered" in self.oddities:
            first, form = self.random.choice([0, 1, 1, 1, 2019]), self.random.choice([int, str])
            names = [form(first + place) for place in range(count)]
        pools = [pool for pool in NAMES if f"{side} {pool}" in self.oddities]
        for pool in [None] if side == "other" and "other names" in self.oddities else pools:
            places = self.random.choice([[0], [-1], [-1], self.some(range(count)), range(count)])
            for place, name in zip(places, self.odd_names(len(places), pool), strict=True):
                names[place] = name
        return distinct(names)

    def ranking(self, names, may_tie=True):
        if "empty lists" in self.oddities and self.chance(0.5):
            return []
        ranked = self.some(names, self.random.choice([1, len(names)]))
        if may_tie and "ties" in self.oddities and len(ranked) > 1 and self.chance(0.7):
            start = self.random.randrange(len(ranked) - 1)
            end = self.random.randint(start + 2, len(ranked))
            ranked[start:end] = [ranked[start:end]]
        return ranked

    def rankings(self, owners, names, may_tie=True):
        return {owner: self.ranking(names, may_tie) for owner in owners}

    def amounts(self, names, least, most):
        """A whole number for each name. That of a name like a total, or the last, may sum up the others."""
        amounts = {name: self.random.randint(least, most) for name in names}
        if "zeros" in self.oddities:
            amounts |= dict.fromkeys(self.some(names), 0)
        summary = next((name for name in names if name in NAMES["totals"].split("|")), None)
        last = names[-1] if summary is None else summary
        if "averages" in self.oddities:
            amounts = dict.fromkeys(names, self.random.randint(least, most))
        elif len(names) > 1 and self.chance(0 if summary is None else 0.4, "sums"):
            amounts[last] = sum(amounts.values()) - amounts[last]
        return amounts

    def limits(self, names, least, most):
        unlimited = self.some(names) if "unlimited" in self.oddities else []
        return self.amounts(names, least, most) | dict.fromkeys(unlimited)

    def quantities(self):
        dimensions = ["children", "adults", "seniors"][: self.random.randint(1, 3)]
        if "dimension names" in self.oddities:
            for place in self.some(range(len(dimensions))):
                dimensions[place] = self.random.choice(TITLES.split("|"))
        if "near 2000" in self.oddities:
            dimensions[-1] = self.random.choice(["hours", "budget", "year", dimensions[-1]])
        if "paired columns" in self.oddities and self.chance(0.5):
            dimensions[:2] = self.random.choice([["school", "school capacity"], ["size", "capacity"]])
        dimensions = distinct(dimensions)
        sizes = [self.amounts(self.families, 0 if place else 1, 4) for place in range(len(dimensions))]
        capacities = [self.limits(self.localities, 4, 12) for _ in dimensions]
        for oddity, size, capacity in (
            ("near 2000", (1950, 2050), self.random.choice([(2000, 2090), (4000, 9000)])),
            ("large", (1000, 2_000_000), (10**6, 10**10)),
        ):
            if oddity in self.oddities:
                sizes[-1] = self.amounts(self.families, *size)
                capacities[-1] = self.limits(self.localities, *capacity)
        if "counting" in self.oddities:
            sizes[0], capacities[0] = self.count(self.families), self.count(self.localities)
        if "fractions" in self.oddities:
            for column in sizes[-1], capacities[-1]:
                for name in self.some(column):
                    column[name] = self.random.choice(["1/3", "1/2", "25/6", 0.1, 1.234, 12.5, "1/20", 1e-5])
        elif "total dimension" in self.oddities:
            dimensions.append(self.random.choice(["total", "people", "persons", "everyone"]))
            sizes.append({family: sum(column[family] for column in sizes) for family in self.families})
            capacities.append(self.limits(self.localities, 8, 20))
        arguments = {
            "sizes": {family: [column[family] for column in sizes] for family in self.families},
            "capacities": {name: [column[name] for column in capacities] for name in self.localities},
        }
        is_unnamed = dimensions == ["children"] and self.chance(0.5)
        return arguments if is_unnamed else arguments | {"dimensions": dimensions}

    def count(self, names):
        return {name: place for place, name in enumerate(names, 1)}

    def cells(self, names, styles=("words", "numbers", "unique", "counting", "years", "odd", "sparse")):
        style = self.random.choice(styles)
        if style in ("counting", "unique"):
            return {name: n if style == "counting" else f"C-{n}" for name, n in self.count(names).items()}
        values = {"numbers": [1, 2, 3, 4, 2.5], "years": [2019, 2020, 2024], "odd": self.odd_names(4)}
        owners = self.some(names) if style == "sparse" else names
        return {name: self.random.choice(values.get(style, ["red", "blue", "green"])) for name in owners}

    def columns(self, taken):
        sides = {"family": self.families, "locality": self.localities}
        titles = [title for title in distinct(TITLES.split("|")) if title.casefold() not in taken]
        self.random.shuffle(titles)
        columns = {side: {} for side in sides}
        for side, names in sides.items():
            if self.chance(0.1):
                columns[side][f"{side} colour"] = self.cells(names, ["words"])
            if f"{side} columns" in self.oddities:
                columns[side] |= {titles.pop(): self.cells(names) for _ in range(self.random.randint(1, 2))}
        for oddity, styles in (
            ("text on both sides", ["words", "unique"]),
            ("numbers on both sides", ["numbers", "years", "counting"]),
        ):
            if oddity in self.oddities:
                title = titles.pop()
                for side, names in sides.items():
                    columns[side][title] = self.cells(names, styles)
        pair = self.random.choice([("size", "capacity"), ("school", "school capacity"), ("beds", "max beds")])
        if "paired columns" in self.oddities and not taken & set(pair):
            for (side, names), title in zip(sides.items(), pair, strict=True):
                columns[side][title] = self.cells(names, ["numbers", "numbers", "words"])
        return {f"{side}_columns": found for side, found in columns.items() if found}

    def scores(self):
        values = [tenths / 10 for tenths in range(1, 10)]
        if "odd scores" in self.oddities:
            values = self.random.choice(
                [[0, 1], [1, 2, 3], [-2.5, 0, 4], [1.234, 2.345], [1e-9, 1 / 3, 1e12], [2019, 2020], [1]]
            )
        least = 0 if self.chance(0.2, "empty lists") else len(self.localities)
        scores = {
            family: {name: self.random.choice(values) for name in self.some(self.localities, least)}
            for family in self.families
        }
        if "sums" in self.oddities:
            *others, last = scores.values()
            last |= {name: sum(row.get(name, 0) for row in others) for name in self.localities}
        return scores

    def pairs(self):
        return self.some([(family, name) for family in self.families for name in self.localities], 1, 4)

    def two_sided(self, newer):
        families, localities, pick = self.families, self.localities, self.random.choice
        arguments = self.quantities()
        dimensions = arguments.get("dimensions", [])
        taken = {title.casefold() for title in dimensions or ["size", "people"]}
        if self.chance(0.12):
            groups = self.ids("other", 3)
            arguments["groups"] = {family: pick(groups) for family in families}
            arguments["one_group_only"] = self.some(localities)
            taken.add("group")
        arguments |= self.columns(taken)
        if self.chance(0.75, "ties"):
            arguments["preferences"] = self.rankings(families, localities)
        if self.chance(0.45):
            arguments["priorities"] = self.rankings(pick([localities, self.some(localities)]), families)
        if self.chance(0.5, "odd scores"):
            arguments["scores"] = self.scores()
        rules = [
            {"family": pick(families)},
            {"locality": pick(localities), "family": pick(families), "down_to": pick(families)},
            {"class": 1, "down_to_class": 2},
            {"locality": pick(localities)},
            {"family": pick(families), "by": pick(families)},
        ]
        consent = {family: pick(["all", self.some(localities)]) for family in self.some(families)}
        optional = {
            "incompatible": self.pairs(),
            "houses": {
                name: {house: self.some(families, 0) for house in self.some(self.ids("other", 3), 0)}
                for name in self.some(localities)
            },
            "pinned": dict(self.pairs()[:2]),
            "consent": pick(["all", self.some(families), consent]),
            "overrides": self.some(rules, 1, 2),
            "unranked": "last",
            "bands": self.random.randint(1, 3),
            "tie_breaking": "multiple",
            "seed": pick([1, 7, 2024, 2**31]),
            "simulated_preferences": True,
        }
        arguments |= {name: value for name, value in optional.items() if self.chance(0.13)}
        if newer:
            arguments |= {name: value for name, value in self.newer(dimensions).items() if self.chance(0.09)}
            if "scores" in arguments and self.chance(0.25):
                arguments["costs"] = arguments.pop("scores")
        return arguments

    def newer(self, dimensions):
        """The arguments that came after the first release."""
        pick = self.random.choice

        def amount(least):
            by_dimension = {title: least + self.random.randint(0, 2) for title in self.some(dimensions)}
            return pick([least, by_dimension or least])

        settings = {"steps": "optimise,kttce", "objective": ["families", "people"], "keep_score": 0.95}
        return {
            "people": self.some(dimensions) or None,
            "settings": {name: settings[name] for name in self.some(settings)},
            "minimums": {name: amount(1) for name in self.some(self.localities)},
            "closed_or_at_least": {name: amount(2) for name in self.some(self.localities)},
            "shared_capacities": {
                name: {"localities": self.some(self.localities), "capacity": amount(9)}
                for name in self.ids("other", 2)
            },
            "together": [self.some(self.families, 2, 3)],
            "apart": [self.some(self.families, 2, 3) for _ in range(2)],
            "group_floors": {
                name: {"families": self.some(self.families), "mean_score": pick([0.25, 1, 0.125])}
                for name in self.ids("other", 2)
            },
            "grounds": {
                family: {name: pick(["has a clinic", "near kin, and work", *self.odd_names(1)])}
                for family, name in self.pairs()
            },
        }

    def institutions(self):
        institutions = self.ids("other", 3)
        return {
            "quotas": self.amounts(institutions, 1, 3),
            "rankings": {
                name: [] if "empty lists" in self.oddities and self.chance(0.5) else self.offers()
                for name in institutions
            },
            "preferences": self.rankings(self.families, self.localities, may_tie=False),
            "priorities": self.rankings(self.localities, institutions, may_tie=False),
        }

    def offers(self):
        return [(apartment, household) for household, apartment in self.pairs()]

    def regional(self):
        names, regions = self.ids("other", 3), {}
        for hospital in self.localities:
            regions.setdefault(self.random.choice(names), []).append(hospital)
        return {
            "capacities": self.limits(self.localities, 1, 4),
            "preferences": self.rankings(self.families, self.localities),
            "priorities": self.rankings(self.some(self.localities, 0), self.families),
            "regions": regions,
            "caps": self.amounts(list(regions), 2, 6),
            "targets": dict.fromkeys(self.some(self.localities, 0, 2), 1) or None,
            "seed": self.random.choice([0, 0, 7]),
        }

    def matching(self, arguments):
        """Not always feasible. With institutions it is empty, since only a mechanism makes such a one."""
        places = [*self.localities, None]
        return {} if "quotas" in arguments else {name: self.random.choice(places) for name in self.families}
