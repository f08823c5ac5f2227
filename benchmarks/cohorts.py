"""The synthetic markets that the benchmarks run on.

A seed fixes a market only while the random draws keep their order.
`tests/simulation/test_cohorts.py` guards it.
"""

import numpy as np

# (children, adults, seniors) -> how many of a hundred families are like that
FAMILIES_IN_A_HUNDRED = {
    (0, 1, 0): 46,
    (0, 2, 0): 7,
    (1, 1, 0): 4,
    (1, 2, 0): 9,
    (2, 1, 0): 4,
    (2, 2, 0): 9,
    (3, 2, 0): 7,
    (4, 2, 0): 5,
    (5, 2, 0): 2,
    (6, 2, 0): 1,
    (2, 3, 0): 3,
    (0, 0, 1): 1,
    (0, 1, 1): 1,
    (1, 2, 1): 1,
}
ADULTS = 1  # their column in a family's size
CHANCE_OF_COMPATIBILITY = 0.65
GREATEST_POPULARITY = 0.5  # beside a student's own taste, which is between 0 and 1


def resettlement(families, localities, dimensions=3, seed=0):
    """The arguments of `Market.from_arrays`, with as much room as is needed, up to rounding.

    Sizes count children, adults and seniors, or people if `dimensions` is 1.
    """
    random = np.random.default_rng(seed)
    compositions = np.array(list(FAMILIES_IN_A_HUNDRED))
    chances = np.array(list(FAMILIES_IN_A_HUNDRED.values())) / 100

    members = compositions[random.choice(len(compositions), families, p=chances)]
    employability = random.beta(4, 8, families)
    labour_market = random.lognormal(sigma=0.3, size=localities)
    luck = random.lognormal(sigma=0.15, size=(families, localities))
    part_of_all_room = random.dirichlet([2.0] * localities)
    compatible = random.random(luck.shape) < CHANCE_OF_COMPATIBILITY
    taste = random.random(luck.shape)

    sizes = members.sum(axis=1)[:, np.newaxis] if dimensions == 1 else members
    capacities = np.rint(np.outer(part_of_all_room, sizes.sum(axis=0))).astype(int)
    scores = np.outer(members[:, ADULTS] * employability, labour_market) * luck
    utilities = taste + scores / scores.max()
    return {
        "sizes": sizes,
        "capacities": capacities,
        "scores": scores,
        "compatible": compatible,
        "utilities": utilities,
    }


def school_choice(students, schools, choices=12, classes=None, seed=0):
    """The arguments of `Market`, for schools of equal size that rank their applicants by lottery.

    With `classes`, each school's ranking is cut into that many ties.
    """
    random = np.random.default_rng(seed)
    popularity = np.linspace(0, GREATEST_POPULARITY, schools)

    preferences, applicants = {}, [[] for _ in range(schools)]
    for student in range(students):
        liking = popularity + random.random(schools)
        preferences[student] = (-liking).argsort()[:choices].tolist()
        for school in preferences[student]:
            applicants[school].append(student)

    priorities = {}
    for school, ranking in enumerate(applicants):
        random.shuffle(ranking)
        priorities[school] = _tied(ranking, classes) if classes else ranking

    seats = students // schools
    return {
        "sizes": dict.fromkeys(preferences, 1),
        "capacities": dict.fromkeys(priorities, seats),
        "preferences": preferences,
        "priorities": priorities,
    }


def _tied(ranking, classes):
    """Classes of nearly equal size, the larger ones first, and none of them empty."""
    return [tie.tolist() for tie in np.array_split(ranking, classes) if tie.size]
