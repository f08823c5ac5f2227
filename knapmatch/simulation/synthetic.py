"""Synthetic markets. No real family, town or school is in them.

They use numpy's RandomState, whose stream is fixed, so that a seed gives the same market everywhere.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Literal, overload

import numpy as np

from knapmatch.institutions.housing.market import InstitutionMarket
from knapmatch.institutions.regional.market import RegionalMarket
from knapmatch.model.basics.choices import SyntheticKind
from knapmatch.model.basics.numbers import flag, whole_number
from knapmatch.model.basics.types import Given, Values
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.building.daycare import daycare
from knapmatch.model.errors import InputError, choose
from knapmatch.model.market import Market
from knapmatch.model.protocol import AnyMarket

Random = np.random.RandomState
_TOWNS = (
    "Alder Bay", "Birchfield", "Cedarby", "Dunmere", "Elm Harbor", "Fernvale", "Glen Oaks", "Hazelmoor",
)  # fmt: skip
_LANGUAGES = ("Arabic", "Dari", "Swahili", "Ukrainian", "Spanish", "Tigrinya")


@overload
def synthetic(
    kind: Literal["housing"],
    families: int | None = None,
    localities: int | None = None,
    *,
    seed: int = 0,
    **options: Given,
) -> InstitutionMarket: ...
@overload
def synthetic(
    kind: Literal["regional"],
    families: int | None = None,
    localities: int | None = None,
    *,
    seed: int = 0,
    **options: Given,
) -> RegionalMarket: ...
@overload
def synthetic(
    kind: Literal["resettlement", "school", "daycare"],
    families: int | None = None,
    localities: int | None = None,
    *,
    seed: int = 0,
    **options: Given,
) -> Market: ...
@overload
def synthetic(
    kind: SyntheticKind,
    families: int | None = None,
    localities: int | None = None,
    *,
    seed: int = 0,
    **options: Given,
) -> AnyMarket: ...
def synthetic(
    kind: SyntheticKind,
    families: int | None = None,
    localities: int | None = None,
    *,
    seed: int = 0,
    **options: Given,
) -> AnyMarket:
    """A seeded synthetic market, of a small default size.

    ================  ====================================================================
    ``resettlement``  children, adults and seniors; scores; languages that towns support
    ``school``        unit sizes; options ``choices`` and ``classes`` (of tied priority)
    ``daycare``       ages 0 to 5 and one priority order; options ``flexible``, ``choices``
    ``housing``       an `InstitutionMarket`; options ``institutions`` and ``choices``
    ``regional``      a `RegionalMarket`; options ``regions`` and ``choices``
    ================  ====================================================================

    Parameters
    ----------
    kind
        One of the five above.
    families, localities
        How many. By default, 40 to 200 families and 6 to 12 localities, according to the kind.
    seed
        The same seed gives the same market.
    **options
        Those of the kind. ``choices`` is the length of each family's list.

    Returns
    -------
    Market, InstitutionMarket or RegionalMarket

    Raises
    ------
    InputError
        If the kind or an option is unknown, or a count is not a whole number above zero.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.synthetic("school", 200, 10, classes=3)
    <Market: 200 families, 10 localities, 1 dimension>
    """
    build, (usual_families, usual_localities) = SYNTHETIC_KINDS[choose("kind", kind, SYNTHETIC_KINDS)]
    accepted = list(inspect.signature(build).parameters)[3:]  # after the generator and the two counts
    for name, value in options.items():
        if name not in accepted:
            raise InputError(f"{kind} has no option {quote(name)}{hint(name, accepted)}")
        options[name] = flag(name, value) if name == "flexible" else whole_number(name, value, 1)
    n = usual_families if families is None else whole_number("families", families, 1)
    m = usual_localities if localities is None else whole_number("localities", localities, 1)
    return build(Random(whole_number("seed", seed) % 2**32), n, m, **options)


def _names(prefix: str, number: int) -> list[str]:
    return [f"{prefix}{i + 1:0{len(str(number))}}" for i in range(number)]


def _preference_lists(random: Random, who: list[str], where: list[str], choices: int) -> dict[str, list[str]]:
    """Draw everyone's favourites, in proportion to each place's popularity."""
    appeal = random.normal(0, 0.5, len(where))
    orders = (np.argsort(-appeal - random.gumbel(size=len(where)))[:choices] for _ in who)
    return {name: [where[k] for k in order] for name, order in zip(who, orders, strict=True)}


def _applicants(random: Random, preferences: dict[str, list[str]], where: list[str]) -> dict[str, list[str]]:
    """Return those who list each place, in random order."""
    lists: dict[str, list[str]] = {place: [] for place in where}
    for name, listed in preferences.items():
        for place in listed:
            lists[place].append(name)
    return {place: [names[i] for i in random.permutation(len(names))] for place, names in lists.items()}


def _resettlement(random: Random, n: int, m: int) -> Market:
    families = _names("F", n)
    towns = list(_TOWNS[:m]) if m <= len(_TOWNS) else _names("Town ", m)
    adults = random.choice([1, 2, 3], n, p=[0.56, 0.40, 0.04])
    children = np.minimum(random.poisson(np.where(adults > 1, 1.9, 0.25)), 6)
    seniors = (random.random_sample(n) < 0.05).astype(int)
    sizes = np.column_stack([children, adults, seniors])
    shares = random.dirichlet(np.full(m, 6.0))
    room_per_person = [1.0, 1.0, 1.3]  # seniors are few, so they need some to spare
    capacities = np.round(shares[:, None] * sizes.sum(axis=0) * room_per_person).astype(int)
    employable = adults * random.beta(5, 8, n)
    scores = employable[:, None] * random.lognormal(0, 0.2, m) * random.lognormal(0, 0.2, (n, m))
    language = random.randint(len(_LANGUAGES), size=n)
    supported = random.random_sample((len(_LANGUAGES), m)) < 0.8
    taste: Values = scores / scores.max() + random.random_sample((n, m))
    return Market(
        dimensions=["children", "adults", "seniors"],
        sizes=dict(zip(families, sizes.tolist(), strict=True)),
        capacities=dict(zip(towns, capacities.tolist(), strict=True)),
        scores={
            f: dict(zip(towns, row, strict=True))
            for f, row in zip(families, scores.round(3).tolist(), strict=True)
        },
        incompatible=[(families[f], towns[k]) for f, k in np.argwhere(~supported[language]).tolist()],
        preferences={
            name: [towns[k] for k in np.argsort(-taste[f]) if supported[language[f], k]]
            for f, name in enumerate(families)
        },
        family_columns={
            "language": {name: _LANGUAGES[i] for name, i in zip(families, language, strict=True)}
        },
    )


def _school(random: Random, n: int, m: int, choices: int = 6, classes: int | None = None) -> Market:
    students = _names("S", n)
    schools = _names("School ", m)
    preferences = _preference_lists(random, students, schools, choices)
    applicants = _applicants(random, preferences, schools)
    priorities: Mapping[str, list[str] | list[list[str]]] = applicants
    if classes:
        priorities = {k: [names[i::classes] for i in range(classes)] for k, names in applicants.items()}
    seats = dict.fromkeys(schools, -(-n // m))
    return Market(
        dict.fromkeys(students, 1),
        seats,
        dimensions=["seats"],
        preferences=preferences,
        priorities=priorities,
    )


def _daycare(random: Random, n: int, m: int, flexible: bool = True, choices: int = 5) -> Market:
    """Most applicants are under two, while many of the advertised seats are for older children."""
    children = _names("C", n)
    centres = _names("Centre ", m)
    ages = random.choice(6, n, p=[0.30, 0.40, 0.15, 0.10, 0.03, 0.02]).tolist()
    seats = random.poisson(np.array([0.20, 0.19, 0.08, 0.08, 0.06, 0.06]) * n / m, (m, 6)).tolist()
    order = [children[i] for i in random.permutation(n)]
    return Market(
        **daycare(
            dict(zip(children, ages, strict=True)),
            {centre: dict(enumerate(row)) for centre, row in zip(centres, seats, strict=True)},
            flexible=flexible,
        ),
        preferences=_preference_lists(random, children, centres, choices),
        priorities=dict.fromkeys(centres, order),
        family_columns={"age": dict(zip(children, ages, strict=True))},
    )


def _housing(random: Random, n: int, m: int, institutions: int = 3, choices: int = 4) -> InstitutionMarket:
    """The quotas add up to the apartments. One household in ten belongs to a second institution."""
    households = _names("H", n)
    apartments = _names("A", m)
    bodies = _names("Institution ", institutions)
    preferences = _preference_lists(random, households, apartments, choices)
    pairs: dict[str, list[tuple[str, str]]] = {body: [] for body in bodies}
    for household, listed in preferences.items():
        memberships = 2 if random.random_sample() < 0.1 else 1
        for i in dict.fromkeys(random.randint(institutions, size=memberships).tolist()):
            pairs[bodies[i]] += [(apartment, household) for apartment in listed]
    return InstitutionMarket(
        {body: len(range(i, m, institutions)) for i, body in enumerate(bodies)},
        {body: [own[i] for i in random.permutation(len(own))] for body, own in pairs.items()},
        preferences,
        {apartment: [bodies[i] for i in random.permutation(institutions)] for apartment in apartments},
    )


def _regional(random: Random, n: int, m: int, regions: int = 3, choices: int = 4) -> RegionalMarket:
    doctors = _names("D", n)
    hospitals = _names("Hospital ", m)
    seats = -(-3 * n // (2 * m))
    preferences = _preference_lists(random, doctors, hospitals, choices)
    members = {name: hospitals[i::regions] for i, name in enumerate(_names("Region ", regions))}
    return RegionalMarket(
        dict.fromkeys(hospitals, seats),
        preferences,
        _applicants(random, preferences, hospitals),
        members,
        {name: -(-n * len(own) // m) for name, own in members.items()},
        targets=dict.fromkeys(hospitals, n // (2 * m)),
    )


# Each kind's builder, and its usual numbers of families and localities.
SYNTHETIC_KINDS: dict[SyntheticKind, tuple[Callable[..., AnyMarket], tuple[int, int]]] = {
    "resettlement": (_resettlement, (120, 8)),
    "school": (_school, (200, 8)),
    "daycare": (_daycare, (200, 6)),
    "housing": (_housing, (40, 12)),
    "regional": (_regional, (60, 9)),
}
