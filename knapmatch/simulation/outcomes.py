"""Synthetic past placements and a new cohort, for trying out learning."""

import numpy as np

from knapmatch.model.basics.rows import Rows

_TOWNS = {
    "Alder Bay": "Dari",
    "Birchfield": "Arabic",
    "Cedarby": "Swahili",
    "Dunmere": "Ukrainian",
}  # spoken there
_WORK = {"none": None, "farming": "Birchfield", "trades": "Dunmere", "care": "Alder Bay", "office": "Cedarby"}
_PAST_FAMILIES = 2000
_NEW_FAMILIES = 60
_HEADER = ["family", "language", "work", "age", "sex", "english"]


def _adults(prefix: str, families: int, random: np.random.RandomState) -> Rows:
    rows: Rows = []
    for family in range(1, families + 1):
        language = str(random.choice(list(_TOWNS.values())))
        for _ in range(random.randint(1, 3)):
            work, sex, english = (
                str(random.choice(each)) for each in (list(_WORK), ["F", "M"], ["yes", "no"])
            )
            rows.append([f"{prefix}{family:04}", language, work, random.randint(18, 65), sex, english])
    return rows


def example_outcomes() -> dict[str, dict[str, Rows]]:
    """The tables of each folder. People do better where their work is wanted, or their language is spoken."""
    random = np.random.RandomState(0)
    towns = list(_TOWNS)
    past: Rows = [[*_HEADER, "locality", "employed"]]
    sent: dict[str, str] = {}
    for row in _adults("P", _PAST_FAMILIES, random):
        family, language, work, age, _, english = row
        town = sent.setdefault(family, towns[random.randint(len(towns))])
        is_understood = english == "yes" or _TOWNS[town] == language
        chance = 0.3 + 0.2 * is_understood + 0.3 * (_WORK[work] == town) - 0.006 * abs(age - 32)
        past.append([*row, town, "yes" if random.random_sample() < chance else "no"])
    new = _adults("F", _NEW_FAMILIES, random)
    cohort: dict[str, Rows] = {
        "families": [_HEADER, *new],
        "localities": [["locality", "capacity"], *([town, len(new) // len(towns) + 1] for town in towns)],
        "settings": [["setting", "value"], ["families.group_by", "family"], ["objective", "people,score"]],
    }
    return {"": {"past": past}, "cohort": cohort}
