"""The markets that `init` writes and `demo` runs: synthetic ones, with the settings that we recommend.

Synthetic rounds of school and daycare admissions, which show points and siblings.

They have no reserves and no guaranteed places, since every mechanism must run on them.
"""

import numpy as np

from knapmatch.model.arguments.registry import only
from knapmatch.model.basics.rows import Rows
from knapmatch.model.building.daycare import daycare
from knapmatch.model.errors import choose
from knapmatch.model.market import Market
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.simulation.synthetic import SYNTHETIC_KINDS, synthetic

_RESETTLEMENT = {"steps": "optimise,kttce,fill", "objective": ["people", "score"], "keep_score": 0.98}
_WISHED = ("near a city", "low rent", "language", "transit")
_TO_FILL_IN: dict[str, dict[str, Rows]] = {
    "school": {"reserves": [["locality", "group", "seats"]]},
    "daycare": {"guaranteed": [["family", "locality"]]},
}
_SCHOOLS = ("Ash", "Birch", "Cedar", "Elm")
_YEARS = (1, 4)
_CENTRES = ("Acorn", "Bluebell", "Clover", "Daisy", "Fern", "Heather")
_AGES = (0, 1, 2)


def resettlement_example() -> Market:
    """Return the synthetic cohort, with the steps and objectives that we recommend."""
    return synthetic("resettlement").replace(settings=_RESETTLEMENT)


def clubs_example() -> Market:
    """Return 60 pupils who each take a club in the morning and one in the afternoon, but not chess twice."""
    random = np.random.RandomState(0)
    periods = {
        "morning": ["Art", "Morning chess", "Drama", "Football"],
        "afternoon": ["Afternoon chess", "Choir", "Coding", "Swimming"],
    }

    def wishes() -> list[list[str]]:
        """The first choices of both periods are tied, and so on. The earlier clubs are the more popular."""
        orders = (np.argsort(random.random_sample(4) + np.linspace(0, 0.5, 4)) for _ in periods)
        lists = ([clubs[i] for i in order[:3]] for clubs, order in zip(periods.values(), orders, strict=True))
        return list(map(list, zip(*lists, strict=True)))

    preferences = {f"P{number:02}": wishes() for number in range(1, 61)}
    clubs = [club for own in periods.values() for club in own]
    return Market(
        dict.fromkeys(preferences, 1),
        dict.fromkeys(clubs, 18),
        dimensions=["seats"],
        preferences=preferences,
        places=2,
        one_of=periods | {"chess": ["Morning chess", "Afternoon chess"]},
        settings={"nouns": ["pupil", "club"]},
    )


def example_market(kind: str) -> AnyMarket:
    """Return the example market of a kind."""
    own = {"school": school_example, "daycare": daycare_example, "clubs": clubs_example}
    own |= dict.fromkeys(("resettlement", "features"), resettlement_example)
    return own[kind]() if kind in own else synthetic(choose("kind", kind, SYNTHETIC_KINDS))


def example_tables(kind: str) -> dict[str, Rows]:
    """Return the tables that `init` writes for a kind, by name."""
    if choose("kind", kind, (*SYNTHETIC_KINDS, "clubs", "features", "year", "outcomes")) == "features":
        return _with_features()
    return kind_of(example_market(kind)).tables() | _TO_FILL_IN.get(kind, {})


def example_year() -> dict[str, dict[str, Rows]]:
    """Return the tables of each folder: the quotas, last year's families, and the first three weeks."""
    market = synthetic("resettlement", 480, 6)
    arguments = market.to_dict()
    weeks = {f"week-{i + 1}": market.families[5 * i : 5 * i + 5] for i in range(3)}
    halves = [[name, *(int(part) // 2 for part in row)] for name, row in arguments["capacities"].items()]
    folders: dict[str, dict[str, Rows]] = {"": {"quotas": [["locality", *market.dimensions], *halves]}}
    for name, families in (weeks | {"last-year": market.families[240:]}).items():
        tables = kind_of(Market(**only(arguments, families))).tables()
        folders[name] = {table: rows for table, rows in tables.items() if table != "localities"}
    return folders


def _with_features() -> dict[str, Rows]:
    """Return the tables of the same cohort, whose families rank features and not towns."""
    market = resettlement_example().replace(preferences=None, incompatible=None)
    random = np.random.RandomState(0)
    spoken = sorted(set(market.to_dict()["family_columns"]["language"].values()))

    def flag(chance: float) -> str:
        return "yes" if random.random_sample() < chance else "no"

    features = (
        [
            town,
            flag(0.5),
            50 * random.randint(12, 28),
            "; ".join(sorted(random.choice(spoken, 3, replace=False))),
            flag(0.6),
            "no" if i % 2 else "yes",
        ]
        for i, town in enumerate(market.localities)
    )
    wishes = ([family, *map(str, random.permutation(_WISHED)[:3])] for family in market.families)
    return kind_of(market).tables() | {
        "features": [["locality", "near a city", "rent", "language", "transit", "clinic"], *features],
        "wishes": [["family", "first wish", "second wish", "third wish"], *wishes],
        "needs": [["family", "need"], *([family, "clinic"] for family in market.families[::15])],
        "weights": [["locality", "trait", "weight"], [market.localities[0], "children", 1]],
    }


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
