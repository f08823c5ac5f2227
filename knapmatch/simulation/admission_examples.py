"""Synthetic rounds of school and daycare admissions, which show points and siblings.

They have no reserves and no guaranteed places, since every mechanism must run on them.
"""

import numpy as np

from knapmatch.model.building.daycare import daycare
from knapmatch.model.market import Market

_SCHOOLS = ("Ash", "Birch", "Cedar", "Elm")
_YEARS = (1, 4)
_CENTRES = ("Acorn", "Bluebell", "Clover", "Daisy", "Fern", "Heather")
_AGES = (0, 1, 2)


def _households(random: np.random.RandomState, prefix: str, children: int) -> list[list[str]]:
    """Share children out among households, of which about a fifth have two."""
    names = [f"{prefix}{number:03}" for number in range(1, children + 1)]
    households = []
    while names:
        size = 2 if random.random_sample() < 0.2 else 1
        households.append(names[:size])
        del names[:size]
    return households


def _liked(random: np.random.RandomState, places: tuple[str, ...]) -> list[str]:
    """List three places. The earlier ones in the alphabet are the more popular."""
    appeal = random.random_sample(len(places)) - np.linspace(0, 0.5, len(places))
    return [places[index] for index in np.argsort(-appeal)[:3]]


def school_example() -> Market:
    """Four schools take pupils into two years. Each gives points for living near."""
    random = np.random.RandomState(0)
    households = _households(random, "S", 200)
    preferences = {}
    points = {}
    years = {}
    low_income = {}
    for household in households:
        schools = _liked(random, _SCHOOLS)
        near = _SCHOOLS[random.randint(len(_SCHOOLS))]
        is_low_income = random.random_sample() < 0.25
        for pupil, year in zip(household, random.permutation(_YEARS), strict=False):
            preferences[pupil] = [f"{school} {year}" for school in schools]
            years[pupil] = year
            low_income[pupil] = "yes" if is_low_income else "no"
            points[pupil] = {f"{near} {year}": 10}
    sites = {school: [f"{school} {year}" for year in _YEARS] for school in _SCHOOLS}
    classes = [name for names in sites.values() for name in names]
    return Market(
        dict.fromkeys(preferences, 1),
        dict.fromkeys(classes, 24),
        dimensions=["seats"],
        preferences=preferences,
        incompatible=[
            (pupil, name)
            for pupil, year in years.items()
            for name in classes
            if not name.endswith(f" {year}")
        ],
        points=points,
        sites=sites,
        siblings=households,
        family_columns={"low income": low_income},
        tie_breaking="multiple",
        settings={"steps": "da:sibling_priority", "nouns": ["pupil", "class/classes"]},
    )


def daycare_example() -> Market:
    """Six centres have seats by age. Need gives points."""
    random = np.random.RandomState(0)
    households = _households(random, "C", 120)
    ages = {}
    preferences = {}
    points = {}
    for household in households:
        centres = _liked(random, _CENTRES)
        need = 10 * random.randint(4, 11)
        for child, age in zip(household, random.permutation(_AGES).tolist(), strict=False):
            ages[child] = age
            preferences[child] = centres
            points[child] = need
    return Market(
        **daycare(
            ages,
            {centre: {0: 4, 1: 6, 2: 7} for centre in _CENTRES},
            flexible=False,
            ratios={0: 3, 1: 6, 2: 6},
        ),
        preferences=preferences,
        points=points,
        siblings=households,
        settings={"steps": "da:sibling_priority", "nouns": ["child/children", "centre"]},
    )
