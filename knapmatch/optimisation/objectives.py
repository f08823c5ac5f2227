"""The table of the objectives that `optimise` can be asked for, and reading a list of their names."""

from collections.abc import Sequence

from knapmatch.model.basics.ids import is_list
from knapmatch.model.errors import choose, refusal
from knapmatch.model.indexed.core import Core
from knapmatch.optimisation.among_several import Evenness, GivenUp
from knapmatch.optimisation.keeping import Kept, Moves
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.sums import Cost, Families, People, Priced, Rank, Score
from knapmatch.optimisation.worst_rank import WorstRank

OBJECTIVES: dict[str, type[Objective]] = {
    each.name: each for each in (Score, People, Families, Cost, Rank, WorstRank)
}


def stage_kind(name: str) -> type[Objective]:
    """The objective of a solution's stage. Some are not asked for by name, but come with an option."""
    return {**OBJECTIVES, **{each.name: each for each in (Kept, Moves, Priced, Evenness, GivenUp)}}[name]


def objective_names(core: Core, given: str | Sequence[str]) -> list[str]:
    """The objectives that are really sought when these are asked for.

    On a market with costs, "score" is the cost. The cheapest placement is to place nobody, so such an
    objective is put after "people"; but where families take several places, evenness comes first anyway.
    """
    chosen = [choose("objective", name, OBJECTIVES) for name in (given if is_list(given) else [given])]
    if not chosen:
        cure = f"choose from {', '.join(OBJECTIVES)}"
        raise refusal("objective", "the list is empty", "missing", cure=cure)
    if core.spec.has_costs:
        chosen = ["cost" if name == "score" else name for name in chosen]
    first = OBJECTIVES[chosen[0]]
    is_minimised_alone = first.sign < 0 and len(set(chosen)) == 1
    if (first.prefers_nobody or is_minimised_alone) and not core.spec.places:
        chosen = ["people", *chosen]
    return list(dict.fromkeys(chosen))


def parse_objectives(core: Core, given: str | Sequence[str]) -> list[Objective]:
    """The objectives for some names, in the order in which they are sought."""
    return [OBJECTIVES[name](core) for name in objective_names(core, given)]
