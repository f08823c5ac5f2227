"""Who may live in which house, from sizes and features."""

from collections.abc import Mapping
from fractions import Fraction

from knapmatch.model.basics.types import AnyId, FamilyId, Given, LocalityId
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.quantities import required_amount, required_mapping
from knapmatch.model.errors import Place, Problems, Where


def houses_from(
    needs: Mapping[FamilyId, Mapping[str, Given]],
    stock: Mapping[LocalityId, Mapping[AnyId, Mapping[str, Given]]],
) -> dict[LocalityId, dict[AnyId, list[FamilyId]]]:
    """``houses`` from sizes and features (Delacretaz, Kominers and Teytelboym 2016, Section 3.2).

    A family may live in a house that has all its features, if its size is between the house's
    ``min_size`` and ``size``.

    Parameters
    ----------
    needs
        Each family's ``size`` and required ``features``.
    stock
        For each locality, each house's ``size``, ``features`` and ``min_size``.

    Returns
    -------
    dict
        From locality to house to the families that may live in it: the ``houses`` of a `Market`.

    Raises
    ------
    InputError
        If a ``size`` is missing or negative, or a key is unknown.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.houses_from(
    ...     {"Amin": {"size": 4, "features": ["ramp"]}, "Bako": {"size": 1}},
    ...     {"Kent": {"12 Elm St": {"size": 5, "features": ["ramp"], "min_size": 3}}},
    ... )
    {'Kent': {'12 Elm St': ['Amin']}}
    """
    problems = Problems()

    def facts(row: object, where: Where, *keys: str) -> tuple[Fraction, Fraction, frozenset[object]]:
        """Read the least size, the size and the features of a family or a house."""
        given = required_mapping(row, where)
        problems.extend(f"{where}: unknown key {quote(key)}" for key in given if key not in keys)
        features = given.get("features", ())
        return (
            required_amount(given.get("min_size", 0), f"{where}: min_size", problems),
            required_amount(given.get("size"), f"{where}: size", problems),
            frozenset([features] if isinstance(features, str) else features),
        )

    wants = {
        f: facts(row, Place("needs").at(f), "size", "features")
        for f, row in required_mapping(needs, "needs").items()
    }
    result: dict[LocalityId, dict[AnyId, list[FamilyId]]] = {}
    suited: dict[object, list[FamilyId]] = {}
    for locality, houses in required_mapping(stock, "stock").items():
        result[locality] = {}
        for house, row in required_mapping(houses, Place("stock").at(locality)).items():
            kind = facts(row, Place("stock", (locality, house)), "size", "features", "min_size")
            least, most, has = kind
            if kind not in suited:
                suited[kind] = [
                    f for f, (_, size, wanted) in wants.items() if least <= size <= most and wanted <= has
                ]
            result[locality][house] = list(suited[kind])
    problems.check()
    return result
