"""The arguments that say whose priority may be overridden."""

from collections.abc import Collection, Mapping

from knapmatch.model.arguments.shapes import Argument, Records
from knapmatch.model.basics.ids import ids_as_text, is_list
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments, FamilyId, Given
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.errors import Place, Problems, Where, refusal
from knapmatch.model.spec import Override, Spec

_LIMITS = ("down_to", "down_to_class", "by")
FIELDS = ("locality", "family", "class", *_LIMITS)
Consenting = dict[int, list[int] | None]  # the localities at which each family consents. None is everywhere.


class Consent(Argument[Consenting]):
    """A list of families, or a mapping from each to its localities or to "all"."""

    roles = ("id", "item", "value")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Consenting:
        if not isinstance(given, Mapping):
            return dict.fromkeys(spec.families.find_all(() if given is None else given, "consent", problems))
        consent: Consenting = {}
        for family, where, places in spec.families.entries(given, "consent", problems):
            is_everywhere = isinstance(places, str) and places == "all"
            consent[family] = None if is_everywhere else spec.localities.find_all(places, where, problems)
        return consent

    def named(self, spec: Spec, value: Consenting) -> Given:
        """The shortest form: "all", a list or a mapping."""
        consent = {
            spec.families[family]: "all" if places is None else [spec.localities[k] for k in places]
            for family, places in sorted(value.items())
        }
        if any(places is not None for places in value.values()):
            return consent
        return "all" if len(consent) == len(spec.families) > 0 else list(consent)

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        consent = self.among(arguments[self.name], arguments["sizes"]).items()
        rows = ([str(f), str(k)] for f, places in consent for k in ([""] if places == "all" else places))
        return {self.name: [["family", "locality"], *rows]}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        if not isinstance(given, dict):
            given = dict.fromkeys(families if given == "all" else given, "all")
        return {family: places for family, places in given.items() if family in families}

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class Overrides(Records[tuple[Override, ...]]):
    """A list of rules, each with some of the keys in `FIELDS`."""

    roles = ("columns",)
    keys_of_ids = ("locality", "family", "down_to", "by")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> tuple[Override, ...]:
        if given is not None and not is_list(given):
            raise refusal("overrides", f"expected a list of rules, not {quote(given)}")
        rules = enumerate(given or ())
        return tuple(_checked_rule(spec, rule, Place("overrides").at(i), problems) for i, rule in rules)

    def named(self, spec: Spec, value: tuple[Override, ...]) -> Given:
        return [_named_rule(spec, rule) for rule in value]

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        rows = ([str(rule.get(key, "")) for key in FIELDS] for rule in arguments[self.name])
        return {self.name: [list(FIELDS), *rows]}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        """The rules are dropped, since a class means something else among fewer families."""
        return None


def _checked_rule(spec: Spec, rule: object, where: Where, problems: Problems) -> Override:
    if not isinstance(rule, Mapping) or not rule:
        raise refusal(where, f"expected a mapping with some of {', '.join(FIELDS)}, not {quote(rule)}")
    problems.extend(f"{where}: unknown key {quote(k)}{hint(k, FIELDS)}" for k in rule if k not in FIELDS)
    if ("family" in rule and "class" in rule) or sum(key in rule for key in _LIMITS) > 1:
        problems.add(where, "give family or class, and one of down_to, down_to_class and by at most")
    if "by" in rule and "family" not in rule:
        problems.add(where, "'by' needs the 'family' whose priority it overrides")

    def family(key: str) -> int | None:
        return spec.families.find(rule[key], where, problems) if key in rule else None

    def tier(key: str) -> int | None:
        return whole_number(f"{where}: {key}", rule[key], 1) - 1 if key in rule else None

    locality = spec.localities.find(rule["locality"], where, problems) if "locality" in rule else None
    return Override(
        locality, family("family"), tier("class"), family("down_to"), tier("down_to_class"), family("by")
    )


def _named_rule(spec: Spec, rule: Override) -> Arguments:
    named = {"family": rule.family, "down_to": rule.down_to, "by": rule.by}
    tiers = {"class": rule.tier, "down_to_class": rule.down_to_tier}
    result: Arguments = {} if rule.locality is None else {"locality": spec.localities[rule.locality]}
    result |= {key: spec.families[f] for key, f in named.items() if f is not None}
    return result | {key: tier + 1 for key, tier in tiers.items() if tier is not None}
