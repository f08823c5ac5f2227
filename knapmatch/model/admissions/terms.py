"""What a round has settled beyond the market. A matching carries it in its details, and is judged by it."""

from collections.abc import Mapping

from knapmatch.model.admissions.lottery import site_names, site_numbers
from knapmatch.model.basics.types import Given
from knapmatch.model.matching import MatchingDetails
from knapmatch.model.spec import Spec, Terms

TERMS = ("lifts", "reserves_first", "withdrawn")  # their keys in the details
WITHDRAWN = "it has withdrawn"  # the note beside such a family in a result's table


def details_of(spec: Spec) -> MatchingDetails:
    """Return the details that state a market's terms, where those are not the usual ones."""
    lifts, reserves_first, withdrawn = spec.terms
    details: MatchingDetails = {}
    if lifts:
        names = site_names(spec)
        details["lifts"] = [[spec.families[family], names[site]] for family, site in sorted(lifts)]
    if not reserves_first:
        details["reserves_first"] = False
    if withdrawn:
        details["withdrawn"] = [spec.families[family] for family in sorted(withdrawn)]
    return details


def terms_only(details: Mapping[str, Given]) -> dict[str, Given]:
    """Return the part of some details that states terms."""
    return {key: details[key] for key in TERMS if key in details}


def terms_in(spec: Spec, details: Mapping[str, Given]) -> Terms:
    """Read the terms in a matching's details. Families and sites that the market lacks are passed over."""
    if not terms_only(details):
        return spec.terms
    families = {str(name): family for family, name in enumerate(spec.families.names)}
    sites = dict(zip(map(str, site_names(spec)), site_numbers(spec).tolist(), strict=True))
    lifts = ((families.get(str(family)), sites.get(str(site))) for family, site in details.get("lifts", ()))
    withdrawn = (families.get(str(name)) for name in details.get("withdrawn", ()))
    return Terms(
        frozenset((family, site) for family, site in lifts if family is not None and site is not None),
        bool(details.get("reserves_first", True)),
        frozenset(family for family in withdrawn if family is not None),
    )
