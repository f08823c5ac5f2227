"""The markets that `init` writes and `demo` runs: synthetic ones, with the settings that we recommend."""

import numpy as np

from knapmatch.model.arguments.registry import only
from knapmatch.model.basics.rows import Rows
from knapmatch.model.errors import choose
from knapmatch.model.market import Market
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.simulation.admission_examples import daycare_example, school_example
from knapmatch.simulation.synthetic import SYNTHETIC_KINDS, synthetic

_RESETTLEMENT = {"steps": "optimise,kttce,fill", "objective": ["people", "score"], "keep_score": 0.98}
_WISHED = ("near a city", "low rent", "language", "transit")
_TO_FILL_IN: dict[str, dict[str, Rows]] = {
    "school": {"reserves": [["locality", "group", "seats"]]},
    "daycare": {"guaranteed": [["family", "locality"]]},
}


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
    return own[kind]() if kind in own else synthetic(kind)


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
