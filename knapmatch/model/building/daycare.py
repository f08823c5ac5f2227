"""Sizes and capacities for daycare under staffing ratios."""

from collections.abc import Mapping
from fractions import Fraction

from knapmatch.model.basics.types import Arguments, FamilyId, Given, LocalityId
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.quantities import required_amount, required_mapping
from knapmatch.model.errors import Place, Problems, Where

# Children for each teacher, by age: the national standard in Kamada and Kojima's study.
RATIOS = {0: 3, 1: 6, 2: 6, 3: 20, 4: 30, 5: 30}


def daycare(
    ages: Mapping[FamilyId, int],
    seats: Mapping[LocalityId, Mapping[Given, int]],
    *,
    flexible: bool = True,
    ratios: Mapping[int, float] | None = None,
) -> Arguments:
    """``dimensions``, ``sizes`` and ``capacities`` for daycare under staffing ratios.

    Parameters
    ----------
    ages
        Each child's age.
    seats
        Each centre's advertised seats, by age.
    flexible
        Keep only to the number of teachers that the seats imply. Rigid daycare keeps to the seats.
    ratios
        Children for each teacher, by age. The default is 3 at age 0, 6 at 1 and 2, 20 at 3, and 30 at 4 and
        5.

    Returns
    -------
    dict
        Keyword arguments for `Market`.

    Raises
    ------
    InputError
        If an age has no ratio, a ratio is not above zero, or a number of seats is negative.

    Examples
    --------
    Elm's seats imply one and a half teachers, who may look after children of any age:

    >>> import knapmatch as km
    >>> arguments = km.daycare({"Aoi": 0, "Ren": 3}, {"Elm": {0: 3, 3: 10}})
    >>> arguments["dimensions"], arguments["capacities"]
    (['teachers', 'people'], {'Elm': [Fraction(3, 2), None]})
    >>> km.Market(**arguments)
    <Market: 2 families, 1 locality, 2 dimensions>
    """
    problems = Problems()
    per_teacher = {
        str(a): required_amount(r, Place("ratios").at(a), problems) for a, r in (ratios or RATIOS).items()
    }
    problems.extend(f"ratios[{age}]: must be above zero" for age, ratio in per_teacher.items() if not ratio)

    def known(age: object, where: Where) -> str:
        if str(age) not in per_teacher:
            problems.add(where, f"no ratio for age {quote(age)}; ages are {', '.join(per_teacher)}")
        return str(age)

    age_of = {
        child: known(age, Place("ages").at(child)) for child, age in required_mapping(ages, "ages").items()
    }
    places: dict[LocalityId, dict[str, Fraction]] = {}
    for centre, row in required_mapping(seats, "seats").items():
        where = Place("seats").at(centre)
        places[centre] = {
            known(age, where): required_amount(number, where.at(age), problems)
            for age, number in required_mapping(row, where).items()
        }
    problems.check()
    if flexible:
        return {
            "dimensions": ["teachers", "people"],
            "sizes": {child: [1 / per_teacher[age], 1] for child, age in age_of.items()},
            "capacities": {
                centre: [sum(number / per_teacher[age] for age, number in row.items()), None]
                for centre, row in places.items()
            },
        }
    return {
        "dimensions": [f"age {age}" for age in per_teacher],
        "sizes": {child: [int(age == other) for other in per_teacher] for child, age in age_of.items()},
        "capacities": {centre: [row.get(age, 0) for age in per_teacher] for centre, row in places.items()},
    }
