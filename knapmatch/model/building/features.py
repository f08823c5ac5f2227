"""Lists from features, for people who cannot rank places that they have never seen (the 2020 paper, 2.1)."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from knapmatch.model.basics.ids import fold, is_list
from knapmatch.model.basics.numbers import exact
from knapmatch.model.basics.rows import Ranking
from knapmatch.model.basics.types import AnyId, Arguments, FamilyId, Given, LocalityId, Mask, Values
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.errors import Place, Problems, refusal

_SHOWN = 3  # features named in the grounds for a rank; if raised, the grounds are longer
_TIE_DECIMALS = 12  # sums that agree this far, as shares of the largest, are tied; if raised, fewer are
_LOWER = re.compile(r"(?:low|less|no|not|-) ?(?<=[ -])(.+)")  # the reverse of a feature, as in "low rent"
_YES = ("yes", "true", "y", "x")
_NO = ("no", "false", "n", "")
Described = Mapping[AnyId, Mapping[str, Given]]


def from_features(
    features: Described,
    traits: Described | None = None,
    *,
    wishes: Mapping[FamilyId, Given] | None = None,
    weights: Mapping[LocalityId, Given] | None = None,
    barred: Iterable[str] = (),
    needs: Mapping[FamilyId, Iterable[str]] | None = None,
    preferences: Mapping[FamilyId, Given] | None = None,
    priorities: Mapping[LocalityId, Given] | None = None,
) -> Arguments:
    """Preferences, priorities and compatibility from what each side has and wants.

    A value is a number, true or false, or one or more words. Numbers are scaled to run from 0 to 1.
    ``"low rent"`` is the reverse of ``"rent"``. Words are asked for as ``"language=Dari"``, or just as
    ``"language"`` to mean the asker's own.
    A list is in falling order of the weighted sum, with equal sums tied.

    Parameters
    ----------
    features, traits
        From each locality to its features, and from each family to its traits.
    wishes
        From family to features: a list, the most important first; or a mapping to a weight, ``"must"`` or
        ``"never"``. A locality that fails a must or a never is left out of the family's list.
        A number meets a must unless it is 0.
    weights
        The same, from locality to traits. A family that fails a must or a never is not allowed there.
    barred
        The traits that no locality may weigh.
    needs
        From family to the features without which a locality is incompatible with it.
    preferences, priorities
        Stated lists, which take the place of derived ones.

    Returns
    -------
    dict
        Arguments for `Market`: some of ``preferences``, ``priorities``, ``incompatible``, and the
        ``grounds`` that `explain` gives for each rank.

    Raises
    ------
    InputError
        For an unknown feature, a weight on a barred trait, or a weight that is no number.

    Examples
    --------
    >>> towns = {"Kent": {"city": True, "rent": 900}, "Erie": {"city": False, "rent": 500}}
    >>> from_features(towns, wishes={"Amin": ["low rent", "city"]})["preferences"]
    {'Amin': ['Erie', 'Kent']}
    """
    problems = Problems()
    localities = _Side("feature", features, "features")
    barred = [barred] if isinstance(barred, str) else barred
    families = _Side("trait", {} if traits is None else traits, "traits", barred)
    result: Arguments = {}
    if wishes is not None or preferences is not None:
        ranked = localities.ranked_by(wishes, "wishes", families, problems)
        stated = required_mapping(preferences or {}, "preferences")
        result["preferences"] = {family: view.ranking for family, view in ranked.items()} | dict(stated)
        result["grounds"] = {
            family: view.grounds() for family, view in ranked.items() if family not in stated
        }
    if weights is not None or priorities is not None:
        if weights and traits is None:
            raise refusal("weights", "they need the families' traits", "missing")
        ranked = families.ranked_by(weights, "weights", localities, problems)
        stated = required_mapping(priorities or {}, "priorities")
        result["priorities"] = {k: view.ranking for k, view in ranked.items()} | dict(stated)
    if needs is not None:
        result["incompatible"] = _unmet(needs, families, localities, problems)
    problems.check()
    return result


def _unmet(
    needs: object, families: "_Side", localities: "_Side", problems: Problems
) -> list[tuple[FamilyId, LocalityId]]:
    """The pairs in which the locality lacks something that the family needs."""
    musts = {
        family: dict.fromkeys(map(str, own if is_list(own) else [own]), "must")
        for family, own in required_mapping(needs, "needs").items()
    }
    return [
        (family, locality)
        for family, view in localities.ranked_by(musts, "needs", families, problems).items()
        for locality, passes in zip(localities.ids, view.passes, strict=True)
        if not passes
    ]


class _Appraisal:
    """One asker's view of the other side."""

    def __init__(self, ids: list[AnyId]) -> None:
        self._ids = ids
        self.passes = np.ones(len(ids), bool)  # who meets every must and never
        self._parts: dict[str, Values] = {}

    def weigh(self, name: str, values: Values, weight: object) -> None:
        """Add a feature to the sum. A negative weight counts as a positive one on the feature's reverse."""
        size = float(exact(weight))
        if size >= 0:
            self._parts[name] = size * values
        else:
            self._parts[f"low {name}"] = -size * (1 - values)

    @property
    def ranking(self) -> Ranking:
        """Those who pass, by falling sum, with equal sums tied."""
        total = sum(self._parts.values(), np.zeros(len(self._ids)))
        tiers = defaultdict(list)
        total = np.round(total / (total.max(initial=0) or 1), _TIE_DECIMALS)
        for i in np.flatnonzero(self.passes).tolist():
            tiers[-total[i]].append(self._ids[i])
        return [tied[0] if len(tied) == 1 else tied for _, tied in sorted(tiers.items())]

    def grounds(self) -> dict[AnyId, str]:
        """The features that add most to each locality's sum, with how fully it has them."""
        if not self._parts:
            return {}
        grounds = {}
        for i in np.flatnonzero(self.passes).tolist():
            names = sorted(
                (name for name, part in self._parts.items() if part[i] > 0),
                key=lambda name: -self._parts[name][i],
            )
            shown = (
                name if self._parts[name][i] == self._parts[name].max() else f"{name} (in part)"
                for name in names[:_SHOWN]
            )
            grounds[self._ids[i]] = sys.intern(", ".join(shown) or "none of the features that it asked for")
        return grounds


class _Side:
    """The localities with their features, or the families with their traits."""

    def __init__(self, noun: str, table: Described, argument: str, barred: Iterable[str] = ()) -> None:
        self._noun = noun
        self.ids = list(required_mapping(table, argument))
        self.rows = {
            name: {_key(key): value for key, value in required_mapping(row, Place(argument).at(name)).items()}
            for name, row in table.items()
        }
        self._names = {key for row in self.rows.values() for key in row}
        self._barred = set(map(_key, barred))
        if unknown := self._barred - self._names:
            raise refusal("barred", f"{quote(min(unknown))} is not a {noun}{hint(min(unknown), self._names)}")
        self._numbers: dict[str, Values] = {}  # the columns of numbers that were asked for, before scaling
        self._scaled = cache(self._scaled_column)
        self._words = cache(self._words_column)

    def ranked_by(
        self, given: Given, argument: str, askers: "_Side", problems: Problems
    ) -> dict[AnyId, _Appraisal]:
        """Appraise this side for each asker in `given`, which holds what each wants."""
        rankings = {}
        for asker, wanted in required_mapping({} if given is None else given, argument).items():
            rankings[asker] = _Appraisal(self.ids)
            own = askers.rows.get(asker, {})
            if not isinstance(wanted, Mapping):
                names = list(wanted) if is_list(wanted) else [wanted]
                wanted = {str(name): len(names) - i for i, name in enumerate(names)}
            for name, weight in wanted.items():
                try:
                    if isinstance(weight, str) and fold(weight) in ("must", "never"):
                        rankings[asker].passes &= self._has(_key(name), own) == (fold(weight) == "must")
                    else:
                        rankings[asker].weigh(name, self._values(_key(name), own), weight)
                except ValueError as error:
                    problems.add(Place(argument).at(asker), str(error))
        return rankings

    def _has(self, name: str, own: Mapping[str, Given]) -> Mask:
        """Flag who has a feature, for a must or a never. Every number but 0 counts as having it."""
        values = self._values(name, own)
        if name in self._numbers:
            return np.asarray(self._numbers[name] != 0)
        if name in self._names or not (lower := _LOWER.fullmatch(name)) or lower[1] not in self._numbers:
            return np.asarray(values > 0)
        if name.startswith("l") and not np.isin(self._numbers[lower[1]], (0, 1)).all():
            raise ValueError(
                f"{quote(name)} does not say how low, so it cannot be a must or a never; give it a weight, "
                f"or add a {self._noun} that is yes or no"
            )
        return ~self._has(lower[1], own)

    def _values(self, name: str, own: Mapping[str, Given]) -> Values:
        """Rate each id from 0 to 1 on a feature. `own` are the asker's own traits or features."""
        column, _, word = (part.strip() for part in name.partition("="))
        if column not in self._names and (lower := _LOWER.fullmatch(name)):
            return 1 - self._values(lower[1], own)
        if column not in self._names:
            raise ValueError(f"{quote(column)} is not a {self._noun}{hint(column, self._names)}")
        if column in self._barred:
            raise ValueError(f"the {self._noun} {quote(column)} is barred, so it cannot be weighed")
        if not word and (scaled := self._scaled(column)) is not None:
            return scaled
        if not word and column not in own:
            raise ValueError(
                f"{quote(column)} holds words, and there is none of its own to match; ask for one, as in "
                f"{column}=..."
            )
        wanted = _words(word or own[column])
        return np.array([bool(wanted & words) for words in self._words(column)], float)

    def _words_column(self, column: str) -> list[set[str]]:
        return [_words(row.get(column)) for row in self.rows.values()]

    def _scaled_column(self, column: str) -> Values | None:
        """Scale a column to run from 0 to 1, or return None if it holds words."""
        cells = [row.get(column) for row in self.rows.values()]
        numbers = [_number(cell) for cell in cells]
        if None in numbers:
            return None
        self._numbers[column] = values = np.array(numbers, float)
        if np.isin(values, (0, 1)).all():
            return values
        if blank := [name for name, cell in zip(self.ids, cells, strict=True) if cell is None or cell == ""]:
            raise ValueError(f"{quote(column)} is a number, but is blank for {some(blank)}")
        spread = values.max() - values.min()
        return np.asarray((values - values.min()) / spread if spread else np.ones(len(values)))


def _key(name: object) -> str:
    return fold(str(name).replace("_", " "))


def _number(value: Given) -> float | None:
    if value is None or isinstance(value, bool | np.bool_):
        return float(bool(value))
    if isinstance(value, str) and fold(value) in (*_YES, *_NO):
        return float(fold(value) in _YES)
    try:
        return float(exact(value))
    except ValueError:
        return None


def _words(value: Given) -> set[str]:
    if is_list(value) or isinstance(value, set | frozenset):
        parts = value
    else:
        parts = re.split("[;,|]", "" if value is None else str(value))
    return {_key(part) for part in parts} - {""}
