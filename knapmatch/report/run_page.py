"""report.html: what a run did, for someone who must defend it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import AnyId, Array, FamilyId, Mask, Values
from knapmatch.model.basics.wording import count, number, percent, plural
from knapmatch.model.changes import change_sentences
from knapmatch.model.check import verdict
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.market import nouns_of
from knapmatch.model.protocol import Use, kind_of
from knapmatch.model.results.figures import Figures
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.pipeline.advice import without_commands
from knapmatch.pipeline.remarks import uses_ranks
from knapmatch.pipeline.results import Run, Step
from knapmatch.report.names import plain_name
from knapmatch.report.page import LONG_TABLE, PAGE_ROWS, Meter, Section, cell, render
from knapmatch.report.placements import change_rows, trade_rows
from knapmatch.report.plots import rank_bars
from knapmatch.report.summary import caveats, limits_sentences, method_sentences, placed_sentence

_COLUMNS = {
    "families_placed": "placed",
    "people_placed": "people placed",
    "places_filled": "places filled",
    "score": "total score",
    "cost": "total cost",
    "first_choice": "at first choice",
    "mean_rank": "mean rank",
    "at_unlisted": "at a place not listed",
    "better_off": "better off",
}
_SCORE_NOISE = 1e-9  # a change of score up to this is rounding; raising it leaves small changes unmentioned
# A longer table is cut short. Each 10,000 rows make the page about a megabyte larger.
_MOST_ROWS = 20_000

_Stages = list[tuple[str, Figures]]  # the name and figures of the start, if there is one, and of each step
# A column with more values than this gets no table of outcomes. Raising it gives more and longer tables.
_MOST_GROUPS = 60
# From this many families on, a column that differs for every family is taken for a label, not a grouping.
# Raising it gives larger markets a table with a row for each family.
_FEWEST_TO_TELL_LABELS = 4

_Summary = Callable[[Array], float | None]  # turns the entries of a group's families into one figure


def run_page(run: Run, placements: Rows, reasons: Mapping[FamilyId, str], footer: str) -> bytes:
    """Return the HTML report of a run that found a matching.

    `placements` is the table from `placement_rows`, and `reasons` says why each unplaced family is so.
    """
    stages = [(step.name, step.figures) for step in run.steps]
    if run.start is not None:
        stages.insert(0, ("start", kind_of(run.market).figures(run.start)))
    assert run.matching is not None
    listings = kind_of(run.market).listings(run.matching)
    listings.pop("register", None)  # "Who goes where" says the same in less room
    sections = [
        _unplaced(run, reasons),
        *_changes(run),
        _by_locality(run),
        *(Section(name.capitalize(), rows=rows, searchable=True) for name, rows in listings.items()),
        Section("Placements", rows=placements, searchable=True),
        *_room_used(run),
        *condition_sections(run),
        *outcome_sections(run),
        *_ranks(run, stages),
        *_trades(run),
        *_prices(run),
        *_cutoffs(run),
        *_input_notes(run),
        _method(run, stages),
        _certificates(run),
    ]
    sections = list(map(_short_enough, sections))
    title = f"Placement report: {run.name}" if run.name else "Placement report"
    return render(
        title, list(_lead(run, stages, reasons)), sections, caveats(run), footer, nouns_of(run.market)
    )


def _short_enough(section: Section) -> Section:
    """Cut a table that would make the page slow to open."""
    if (length := len(section.rows) - 1) <= _MOST_ROWS:
        return section
    text = (
        f"Only the first {PAGE_ROWS:,} of {length:,} rows are shown, so that this page opens quickly. "
        "The files beside it, matching.xlsx and result.json, hold the whole result."
    )
    return Section(section.title, [*section.paragraphs, text], section.plots, section.rows[: PAGE_ROWS + 1])


def _by_locality(run: Run) -> Section:
    assert run.matching is not None
    kind = kind_of(run.market)
    noun, places = list(kind.sides.items())[1]
    members: dict[AnyId, list[str]] = {places[k]: [] for k in places.given}
    is_pair = run.matching.details.get("through_institutions")  # a place then comes with its institution
    for who, own in run.matching.places.items():
        for place in own:
            members[place[0] if is_pair else place].append(str(who))
    rows = ([str(place), len(names), ", ".join(names)] for place, names in members.items())
    table: Rows = [[noun, "placed", plural(kind.noun)], *rows]
    has_names = len(run.matching) <= _MOST_ROWS
    return Section("Who goes where", rows=table if has_names else [row[:2] for row in table])


def _lead(run: Run, stages: _Stages, reasons: Mapping[FamilyId, str]) -> Iterator[str]:
    """Yield the sentences at the top of the page, which give the result in brief."""
    _, first = stages[0]
    _, last = stages[-1]
    who = kind_of(run.market).noun
    unplaced = f" This result leaves {len(reasons):,} unplaced; the reasons are below." if reasons else ""
    yield placed_sentence(run.market, last) + unplaced
    yield from _score_claim(run.steps[0])
    if len(stages) > 1 and run.matching is not None:
        change = kind_of(run.market).figures(run.matching, run.endowment)
        if "better_off" in change:
            sentence = (
                f"By their own preferences, {count(change['better_off'], who)} then moved up and "
                f"{change['worse_off'] or 'none'} moved down."
            )
            if abs(change.get("score_change", 0)) > _SCORE_NOISE and "cost" not in last:
                sentence += f" That took the total score from {first['score']:,.2f} to {last['score']:,.2f}."
            yield sentence
    if last.get("mean_rank") is not None:
        yield f"{count(last['first_choice'], who)} got their first choice."
    if run.certificates.get("feasible"):
        yield "The result was checked: it keeps within every limit."
    if limits := limits_sentences(run.market):
        yield limits[0]
    yield from without_commands([note for step in run.steps for note in step.notes])


def _score_claim(step: Step) -> Iterator[str]:
    """Say what is proved about the score. A proof covers only the matchings that were searched."""
    stages = step.solution.stages if step.solution else ()
    for position, stage in enumerate(stages):
        if stage["name"] != "score":
            continue
        sentence = f"The optimised placement has a total score of {stage['objective']:,.2f}"
        if stage["gap"] is None:
            yield f"{sentence}."
            return
        limits = [f"does as well on {earlier['name']}" for earlier in stages[:position]]
        if _has_demands(step):
            limits.append("meets the demands")
        margin = f"more than {percent(stage['gap'])} " if stage["gap"] else ""
        if limits:
            yield f"{sentence}. No placement that {' and '.join(limits)} scores {margin}higher."
        elif stage["gap"]:
            yield f"{sentence}, within {percent(stage['gap'])} of the best possible."
        else:
            yield f"{sentence}, the best possible."


def _has_demands(step: Step) -> bool:
    """Say whether the step's options narrowed the matchings that it searched."""
    names = (*DEMANDS, "listed_only", "require", "keep")
    return any(step.options.get(name) for name in names) or uses_ranks(step.options)


def _method(run: Run, stages: _Stages) -> Section:
    keys = [key for key in _COLUMNS if any(key in figures for _, figures in stages)]
    if "cost" in keys and "score" in keys:
        keys.remove("score")  # it is only the cost, negated
    rows: Rows = [["step", *(_COLUMNS[key] for key in keys), "unused capacity"]]
    for name, figures in stages:
        unused = figures["unused_capacity"]
        rows.append([plain_name(name), *map(figures.get, keys), None if unused is None else percent(unused)])
    return Section("Method", method_sentences(run), rows=rows)


def _changes(run: Run) -> Iterator[Section]:
    if (changes := run.changes) is not None:
        headline = change_sentences(changes)[:1]
        yield Section("Changes", headline, rows=change_rows(changes), searchable=len(changes) > LONG_TABLE)


def _meter(use: Use) -> Meter | str:
    if use.limit is None:
        return f"{number(use.used)} (no limit)"
    share = min(1.0, use.used / use.limit) if use.limit else 0.0
    return Meter(f"{number(use.used)} of {number(use.limit)}", share)


def _room_used(run: Run) -> Iterator[Section]:
    assert run.matching is not None
    for usage in kind_of(run.market).usage(run.matching):
        rows = ([name, *map(_meter, uses)] for name, uses in usage.rows.items())
        yield Section(usage.title, rows=[usage.header, *rows])


def _ranks(run: Run, stages: _Stages) -> Iterator[Section]:
    series = [(plain_name(name), figures["ranks"]) for name, figures in stages if figures.get("ranks")]
    if series:
        who = plural(kind_of(run.market).noun)
        text = f"How many {who} are at each place in their own list."
        if "places" in stages[-1][1]:
            who, text = (
                "places",
                "How many of the places that were given stand at each rank in their holder's list.",
            )
        yield Section("Ranks", [text], [rank_bars(series, nouns_of(run.market).reworded(who))])


def _trades(run: Run) -> Iterator[Section]:
    if len(run.steps) > 1 or run.start is not None:
        rows = trade_rows(run)
        text = "Moves with the same trade number were made together." if len(rows) > 1 else "Nobody moved."
        yield Section("Trades", [text], rows=rows, searchable=len(rows) > LONG_TABLE)


def _unplaced(run: Run, reasons: Mapping[FamilyId, str]) -> Section:
    rows = [[kind_of(run.market).noun, "why"], *map(list, reasons.items())]
    text = [] if reasons else ["Everyone is placed."]
    if short := run.steps[-1].figures.get("families_short"):
        text = [f"Some places are not filled, for {count(short, 'family')}. The placements give each reason."]
    return Section("Unplaced", text, rows=rows, searchable=len(rows) > LONG_TABLE)


def _prices(run: Run) -> Iterator[Section]:
    solution = run.steps[0].solution
    if not solution or not solution.prices:
        return
    objective = solution.stages[-1]["name"]
    text = (
        f"An estimate of how much one more place would add to the total {objective}, before any trading. "
        "It treats families as divisible, so use it to compare localities, not as a promise. "
        "A blank means that no family allowed there needs such a place."
    )
    dimensions = next(iter(solution.prices.values()))
    rows = [[locality, *prices.values()] for locality, prices in solution.prices.items()]
    yield Section("Value of an extra place", [text], rows=[["locality", *dimensions], *rows])


def _cutoffs(run: Run) -> Iterator[Section]:
    if (first := run.steps[0].matching) is not None and (cutoffs := first.details.get("cutoffs")):
        rows = [
            [locality, "all" if cutoff["rank"] is None else cutoff["rank"], cell(cutoff["first_refused"])]
            for locality, cutoff in cutoffs.items()
        ]
        yield Section("Cutoffs", rows=[["locality", "priority ranks that clear it", "first refused"], *rows])


def _input_notes(run: Run) -> Iterator[Section]:
    if notes := run.options.get("input_notes"):
        yield Section("Notes on the input", notes)


def _certificates(run: Run) -> Section:
    promised = sorted({name for name, check in run.steps[-1].certificates.items() if check.holds})
    text = "Each property is checked from its definition. No method has them all, so a no is not a fault."
    if promised:
        text += f" The last step promises, and has: {'; '.join(map(plain_name, promised))}."
    rows = [
        [plain_name(name), verdict(check.holds), check.count or None, check.message]
        for name, check in run.certificates.items()
    ]
    return Section("Certificates", [text], rows=[["property", "holds", "cases", "what was found"], *rows])


def condition_sections(run: Run) -> Iterator[Section]:
    """Yield a table of the market's conditions and whether each is met, if it has any."""
    if run.matching is not None and (
        rows := list(map(list, kind_of(run.market).conditions_met(run.matching)))
    ):
        yield Section("Conditions", rows=[["condition", "met"], *rows], searchable=len(rows) > LONG_TABLE)


def outcome_sections(run: Run) -> Iterator[Section]:
    """Yield a table of outcomes for each column of `families` that sorts them into a few groups."""
    if (core := kind_of(run.market).assignment_core) is None:
        return
    paragraphs = []
    if core.spec.scores is not None and not core.spec.has_costs:
        paragraphs.append("An unplaced family counts as 0 in a mean score.")
    for title, cells in core.spec.family_columns.items():
        groups = defaultdict(list)
        for family in core.spec.families.given:
            groups[str(cells.get(family, "(blank)"))].append(family)
        is_label = len(groups) >= core.n >= _FEWEST_TO_TELL_LABELS
        if 1 < len(groups) <= _MOST_GROUPS and not is_label:
            rows = _outcome_rows(core, run, title, dict(sorted(groups.items())))
            yield Section(f"Outcomes by {title}", paragraphs, rows=rows)


def _outcome_rows(core: Core, run: Run, title: str, groups: Mapping[str, list[int]]) -> Rows:
    """Return a row of figures for each group. `groups` holds the indices of its families."""
    final = core.assignment(run.matching)
    columns: dict[str, tuple[Array, _Summary]] = {
        "families": (final, len),
        "placed": (final != UNPLACED, _count_true),
    }
    if core.spec.scores is not None:
        name = "cost" if core.spec.has_costs else "score"
        sign = -1 if core.spec.has_costs else 1  # costs are held as negative scores
        if run.endowment is not None:
            columns[f"mean {name} at the start"] = sign * core.scores(core.assignment(run.endowment)), _mean
        columns[f"mean {name}"] = sign * core.scores(final), _mean
    if core.has_preferences:
        levels = core.stated_levels(final)
        columns["at first choice"] = levels == 0, _count_true
        columns["mean rank"] = np.where(levels < UNLISTED, levels + 1, np.nan), _mean
        columns["at a place not listed"] = levels == UNLISTED, _count_true
    rows = (
        [value, *(figure(values[families]) for values, figure in columns.values())]
        for value, families in groups.items()
    )
    return [[title, *columns], *rows]


def _count_true(flags: Mask) -> int:
    return int(flags.sum())


def _mean(values: Values) -> float | None:
    """Return the mean of the values that are not NaN, or None if there are none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) + 0.0 if len(known) else None  # adding 0.0 turns -0.0 into 0.0
