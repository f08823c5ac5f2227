"""A run in plain sentences, for the terminal and the report alike."""

from collections.abc import Callable, Iterator, Sequence

from knapmatch.model.basics.wording import SIMULATED, count, number, percent, some
from knapmatch.model.check import Certificates
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.results.figures import Figures
from knapmatch.model.results.solution import Stage
from knapmatch.optimisation.objectives import stage_kind
from knapmatch.pipeline.advice import without_commands
from knapmatch.pipeline.results import Run, Step
from knapmatch.report.names import plain_name

SYNTHETIC = "This is a synthetic cohort: no family or locality in it is real."
INTERRUPTED = (
    "The run was interrupted. This is the best placement found until then, and it is only checked for "
    "feasibility."
)
_LIMITS_NAMED = 12  # further limits are only counted; raising it makes the sentence longer
_SCORE_NOISE = 1e-9  # a change up to this share of the score is rounding; raising it calls more changes none
_STAGE_NAMES = {
    "kept": "keeping places",
    "moves": "few moves",
    "given_up": "keeping earlier places",
    "worst_rank": "the worst rank",
    "priced_score": "the score",
}


def caveats(run: Run) -> list[str]:
    """Return the warnings that a reader must see before any result of the run."""
    applies = {
        INTERRUPTED: run.status == "interrupted",
        SYNTHETIC: run.options.get("synthetic"),
        SIMULATED: kind_of(run.market).simulated,
    }
    return [caveat for caveat, is_needed in applies.items() if is_needed]


def limits_sentences(market: AnyMarket) -> list[str]:
    """Say which limits the market has, and then how to choose others. A market with none gives nothing."""
    if not (names := getattr(market, "dimensions", ())):
        return []
    return [
        f"The limits are: {some(names, _LIMITS_NAMED)}.",
        "The setting 'dimensions' chooses which columns are limits.",
    ]


def placed_sentence(market: AnyMarket, figures: Figures) -> str:
    """Say how many families were placed, and how many people if that differs."""
    sentence = f"Placed {figures['families_placed']:,} of {count(figures['families'], kind_of(market).noun)}"
    if figures.get("people", figures["families"]) != figures["families"]:
        sentence += f" ({number(figures['people_placed'])} of {number(figures['people'])} people)"
    if "places" in figures:
        sentence += f". Filled {figures['places_filled']:,} of {count(figures['places'], 'place')}"
    if short := figures.get("families_short"):
        sentence += f"; {count(short, 'family')} {'has' if short == 1 else 'have'} fewer than wanted"
    return sentence + "."


def step_sentences(market: AnyMarket, step: Step) -> list[str]:
    """Say what a step achieved and what was proved about it, or why it found no matching."""
    solution = step.solution
    figures = step.figures
    if step.matching is None:
        return [solution.reason or "No placement was found."] if solution else []
    stages = solution.stages if solution else ()
    sentences = [
        placed_sentence(market, figures),
        *(_stage_sentence(stage, stages[:i], "cost" in figures) for i, stage in enumerate(stages)),
    ]
    if solution and not stages and solution.status == "feasible":
        sentences.append("The search was cut short, so a better result may exist.")
    if solution and solution.reason:
        sentences.append(solution.reason)
    if "better_off" in figures:
        sentences.append(_trade_sentence(market, step))
    if "score" in figures and not any(stage["name"] in ("score", "cost") for stage in stages):
        sentences.append(_score_sentence(figures))
    sentences += [*_rank_sentences(figures), *_admission_sentences(figures)]
    return [*sentences, *_quota_sentences(figures), *step.notes]


def method_sentences(run: Run) -> list[str]:
    """Say what each step achieved, for a page: with no codes, and no advice on commands."""
    return [
        f"{plain_name(step.name)}: {' '.join(without_commands(step_sentences(run.market, step)))}"
        for step in run.steps
    ]


def _stage_sentence(stage: Stage, earlier: Sequence[Stage], has_costs: bool) -> str:
    """Give the total of one objective, the objectives that came before it, and its gap."""
    total = stage_kind(stage["name"]).sentence(stage["objective"])
    sign = stage_kind(stage["name"]).sign
    bound = stage["bound"]
    if has_costs and stage["name"] == "priced_score":  # which holds the cost negated
        total = f"Cost plus the price of the room taken {number(0.0 - stage['objective'])}"
        sign = -1
        bound = None if bound is None else 0.0 - bound
    if earlier and stage["name"] != "moves":
        names = (_STAGE_NAMES.get(each["name"], each["name"]) for each in earlier)
        total += f" with {' and '.join(names)} first"
    if stage["gap"] is None or bound is None:
        return f"{total}; the search stopped before it proved a gap."
    if not stage["gap"]:
        return f"{total}, proved optimal (gap 0%)."
    verdict = "optimal within the gap asked" if stage["status"] == "optimal" else "the search was cut short"
    side = "most" if sign > 0 else "least"
    return f"{total}; {verdict}: at {side} {number(bound)} (gap {percent(stage['gap'])})."


def _trade_sentence(market: AnyMarket, step: Step) -> str:
    better = count(step.figures["better_off"], kind_of(market).noun)
    worse = f"{step.figures['worse_off']:,}" if step.figures["worse_off"] else "none"
    trades = count(len({trade.cycle for trade in step.trades}), "trade")
    return f"{better} better off and {worse} worse off, after {trades}."


def _rank_sentences(figures: Figures) -> Iterator[str]:
    if figures.get("mean_rank") is None:
        return
    sentence = f"{figures['first_choice']:,} at their first choice; mean rank {figures['mean_rank']:.2f}"
    if "places" in figures:
        sentence = (
            f"{figures['first_choice']:,} with a first choice; mean rank of places {figures['mean_rank']:.2f}"
        )
    if figures.get("at_unlisted"):
        sentence += f"; {figures['at_unlisted']:,} at a locality not listed"
    yield f"{sentence}."


def _admission_sentences(figures: Figures) -> Iterator[str]:
    if "with_sibling" in figures:
        yield f"{figures['with_sibling']:,} at a site with a sibling."
    if "reserved_seats" in figures:
        yield (
            f"Their groups fill {figures['reserved_seats_filled']:,} of the "
            f"{count(figures['reserved_seats'], 'reserved seat')}."
        )


def _quota_sentences(figures: Figures) -> Iterator[str]:
    if short := [use for use in figures.get("quotas", ()) if use["assigned"] < use["quota"]]:
        listed = ", ".join("{institution} ({assigned} of {quota})".format(**use) for use in short)
        yield f"Quotas not filled: {listed}."


def _score_sentence(figures: Figures) -> str:
    score = figures["score"]
    change = figures.get("score_change")
    if "cost" in figures:
        cost = figures["cost"]
        before = f", from {number(cost + change)}" if change else ""
        return f"Total cost {number(cost)}{before}."
    if change is None:
        return f"Total score {number(score)}."
    if abs(change) <= _SCORE_NOISE * abs(score):
        return f"Total score {number(score)}: trading cost nothing in score."
    share = f" ({percent(abs(change / (score - change)))})" if score != change else ""
    verb = "cost" if change < 0 else "added"
    return f"Total score {number(score)}: trading {verb} {number(abs(change))}{share}."


def verdict_sentences(certificates: Certificates, named: Callable[[str], str] = str) -> list[str]:
    """List the checks that hold, that fail and that are undecided, in a sentence for each kind."""
    labels = {True: "Holds", False: "Does not hold", None: "Undecided in the time given"}
    groups = (
        (label, [named(name) for name, check in certificates.items() if check.holds is holds])
        for holds, label in labels.items()
    )
    separator = ", " if named is str else "; "
    return [f"{label}: {separator.join(names)}." for label, names in groups if names]
