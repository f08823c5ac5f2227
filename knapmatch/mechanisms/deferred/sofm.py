"""The student-optimal fair matching."""

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.proposing import OPEN, CutoffRule, defer
from knapmatch.model.basics.lists import Id
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market
from knapmatch.model.matching import Cutoff, Matching


@linking
def sofm(market: Market) -> Matching:
    """The student-optimal fair matching, by cutoff adjustment (Kamada and Kojima 2020).

    Each locality's cutoff rises until the families that clear it and want it fit. The result is
    envy-free. It is that of `pfda`, except that an applicant in an explicit priority list who does not
    fit even alone shuts out everyone below. Not strategy-proof.

    Parameters
    ----------
    market
        A market with preferences, under any constraints.

    Returns
    -------
    Matching
        ``details["cutoffs"]`` gives for each locality the ``rank`` down to which families clear it, and the
        family ``first_refused``; both are None where nobody is refused. Ranks count from 1 down the
        locality's priorities, with ties broken and without pinned or barred families. Each family is at its
        favourite among the localities whose cutoff it clears.

    Raises
    ------
    InputError
        If the market has no preferences.

    Examples
    --------
    b is too large for S even alone, so it shuts out c, whom `pfda` places:

    >>> import knapmatch as km
    >>> lists = {"preferences": dict.fromkeys("abc", ["S"]), "priorities": {"S": ["a", "b", "c"]}}
    >>> market = km.Market({"a": 1, "b": 3, "c": 1}, {"S": 2}, **lists)
    >>> result = km.sofm(market)
    >>> result, result.details["cutoffs"]["S"]
    (Matching({'a': 'S', 'b': None, 'c': None}), {'rank': 1, 'first_refused': 'b'})
    >>> km.pfda(market)
    Matching({'a': 'S', 'b': None, 'c': 'S'})
    """
    core = unconditional_core(market, "sofm").with_unfit
    core.require_preferences("sofm")
    rules = [CutoffRule(room) for room in core.space.rooms()]
    assignment = defer(core, rules, range(core.n))
    cutoffs: dict[Id, Cutoff] = {}
    for k in core.spec.localities.given:
        rank = None if rules[k].cutoff == OPEN else rules[k].cutoff
        refused = None if rank is None else core.spec.families[core.ranking(k)[0][rank]]
        cutoffs[core.spec.localities[k]] = {"rank": rank, "first_refused": refused}
    return core.matching(assignment, cutoffs=cutoffs)
