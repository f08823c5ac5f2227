"""The mechanisms side by side on one market."""

from collections.abc import Callable, Mapping, Sequence

from knapmatch.certificates.verify import checklist_of, verify
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.numbers import real_number, seconds
from knapmatch.model.basics.types import Frame, Given, Options
from knapmatch.model.check import selected
from knapmatch.model.errors import InputError
from knapmatch.model.protocol import AnyMarket
from knapmatch.pipeline.chains import named_chains
from knapmatch.pipeline.recipe import Planned
from knapmatch.pipeline.results import Step
from knapmatch.pipeline.running import perform
from knapmatch.pipeline.steps import chains_to_compare
from knapmatch_solvers.control import Control, Counted, counting

CERTIFICATES: tuple[CheckName, ...] = (
    "evenly_shared",
    "non_wasteful",
    "stable",
    "envy_free",
    "weakly_envy_free",
    "quotas_filled",
    "pareto_efficient",
)
_FIGURES = (
    "families_placed",
    "people_placed",
    "places_filled",
    "families_short",
    "score",
    "first_choice",
    "mean_rank",
    "at_unlisted",
    "with_sibling",
    "reserved_seats_filled",
    "in_reserved_groups",
    "unused_capacity",
    "ranks",
)
_COUNTED_BY = {"envy": "envy_free", "strong_envy": "weakly_envy_free"}  # a column, and the check it counts


def compare(
    market: AnyMarket,
    pipelines: Sequence[Given] | Mapping[str, Given] | None = None,
    *,
    gap: float = 1e-4,
    time_limit: float | None = 60,
    check_time: float | None = 2,
    progress: Callable[[int, int], None] | None = None,
) -> Frame:
    """A pandas frame with a row for each pipeline: figures, envy, certificates and seconds.

    Parameters
    ----------
    market
        A market of any kind.
    pipelines
        A list of chains as `run` takes them, or a mapping from your own names to chains. By default it
        is every mechanism that applies. A first step that chains share is run once.
    gap, time_limit, check_time
        As for `run`.
    progress
        Called with the pipelines done and their total.

    Returns
    -------
    pandas.DataFrame
        ``envy`` and ``strong_envy`` count pairs of families. ``frame.attrs["skipped"]`` says why each
        mechanism that is left out does not apply.

    Raises
    ------
    InputError
        If a pipeline that you name cannot be run on this market.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.compare(km.synthetic("school"), ["da", "kttc"])["stable"].to_dict()
    {'da': True, 'kttc': False}
    """
    import pandas as pd

    real_number("gap", gap, 0)
    seconds(time_limit)
    seconds(check_time)
    skipped: dict[str, str] = {}
    chains = _usual_chains(market, skipped) if pipelines is None else named_chains(market, pipelines)
    control = Control(listener=counting(progress))
    settings = {"gap": gap, "time_limit": time_limit}
    first_steps: list[tuple[Planned, Step]] = []
    rows = {}
    for done, (name, chain) in enumerate(chains.items()):
        control.report(Counted(done, len(chains)))
        try:
            steps = _perform_chain(market, chain, first_steps, settings)
            rows[name] = _comparison_row(market, steps, check_time)
        except InputError as error:
            if pipelines is not None:
                raise
            skipped[name] = str(error)
    frame = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="pipeline"))
    frame.attrs["skipped"] = skipped
    return frame


def _usual_chains(market: AnyMarket, skipped: dict[str, str]) -> dict[str, list[Planned]]:
    """Plan every chain that is worth comparing, and note in `skipped` why any is refused."""
    chains: dict[str, list[Planned]] = {}
    for name in chains_to_compare(market):
        try:
            chains |= named_chains(market, [name])
        except InputError as error:
            skipped[name] = str(error)
    return chains


def _perform_chain(
    market: AnyMarket, chain: list[Planned], first_steps: list[tuple[Planned, Step]], settings: Options
) -> list[Step]:
    """Run a chain. Its first step is taken from `first_steps` if it is there, and is added if not."""
    if not any(planned == chain[0] for planned, _ in first_steps):
        first_steps.append((chain[0], perform(market, chain[0], None, settings)))
    steps = [step for planned, step in first_steps if planned == chain[0]]
    for planned in chain[1:]:
        if steps[-1].matching is not None:
            steps.append(perform(market, planned, steps[-1].matching, settings))
    return steps


def _comparison_row(market: AnyMarket, steps: list[Step], check_time: float | None) -> dict[str, object]:
    """Return the status, figures, certificates and seconds of a chain that has been run."""
    last = steps[-1]
    statuses = [step.solution.status for step in steps if step.solution and step.solution.status != "optimal"]
    row: dict[str, object] = {"status": statuses[-1] if statuses else "done"}
    if last.matching is not None:
        applicable = selected(None, checklist_of(market), has_start=False)
        names = [name for name in CERTIFICATES if name in applicable]
        checks = verify(market, last.matching, checks=names, time_limit=check_time)
        row |= {key: last.figures.get(key) for key in _FIGURES if key in last.figures}
        row |= {key: checks[name].count for key, name in _COUNTED_BY.items() if name in checks}
        row |= {name: check.holds for name, check in checks.items()}
    return row | {"seconds": sum(step.seconds for step in steps)}
