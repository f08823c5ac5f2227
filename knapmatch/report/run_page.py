"""report.html: what a run did, for someone who must defend it."""

from collections.abc import Iterator, Mapping
from typing import Any

from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.wording import count, number, percent, plural
from knapmatch.model.protocol import Use, kind_of
from knapmatch.model.results.changes import change_sentences
from knapmatch.model.results.check import verdict
from knapmatch.model.results.figures import Figures
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.pipeline.remarks import uses_ranks
from knapmatch.pipeline.results import Run, Step
from knapmatch.report.groups import condition_sections, outcome_sections
from knapmatch.report.names import plain_name
from knapmatch.report.page import Meter, Section, cell, render
from knapmatch.report.placements import change_rows, trade_rows
from knapmatch.report.plots import rank_bars
from knapmatch.report.summary import caveats, limits_sentences, placed_sentence, step_sentences

_COLUMNS = {
    "families_placed": "placed",
    "people_placed": "people placed",
    "score": "total score",
    "cost": "total cost",
    "first_choice": "at first choice",
    "mean_rank": "mean rank",
    "at_unlisted": "at a place not listed",
    "better_off": "better off",
}


def run_page(run: Run, placements: Rows, reasons: Mapping[Any, str], footer: str) -> bytes:
    stages = [(step.name, step.figures) for step in run.steps]
    if run.start is not None:
        stages.insert(0, ("start", kind_of(run.market).figures(run.start)))
    notes = run.options.get("input_notes")
    sections = [
        _unplaced(run, reasons),
        *_changes(run),
        _by_locality(run),
        Section("Placements", rows=placements, searchable=True),
        *_use(run),
        *condition_sections(run),
        *outcome_sections(run),
        *_ranks(run, stages),
        *_trades(run),
        *_prices(run),
        *_cutoffs(run),
        *([Section("Notes on the input", notes)] if notes else []),
        _steps(run, stages),
        _certificates(run),
    ]
    title = f"Placement report: {run.name}" if run.name else "Placement report"
    return render(title, list(_lead(run, stages, reasons)), sections, caveats(run), footer)


def _by_locality(run: Run) -> Section:
    assert run.matching is not None
    kind = kind_of(run.market)
    noun, places = list(kind.sides.items())[1]
    members: dict[Any, list[str]] = {places[k]: [] for k in places.given}
    for who, place in run.matching.items():
        if place is not None:
            members[place[0] if run.matching.details.get("through_institutions") else place].append(str(who))
    rows = ([str(place), len(names), ", ".join(names)] for place, names in members.items())
    return Section("Who goes where", rows=[[noun, "placed", plural(kind.noun)], *rows])


def _lead(run: Run, stages: list[tuple[str, Figures]], reasons: Mapping[Any, str]) -> Iterator[str]:
    first, last, who = stages[0][1], stages[-1][1], kind_of(run.market).noun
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
            if abs(change.get("score_change", 0)) > 1e-9 and "cost" not in last:
                sentence += f" That took the total score from {first['score']:,.2f} to {last['score']:,.2f}."
            yield sentence
    if last.get("mean_rank") is not None:
        yield f"{count(last['first_choice'], who)} got their first choice."
    if run.certificates.get("feasible"):
        yield "The result was checked: it keeps within every limit."
    yield from filter(None, [" ".join(limits_sentences(run.market))])
    yield from (note for step in run.steps for note in step.notes)


def _score_claim(step: Step) -> Iterator[str]:
    """What is proved about the score, which is proved only among the matchings that were searched."""
    stages = step.solution.stages if step.solution else ()
    for position, stage in enumerate(stages):
        if stage["name"] != "score":
            continue
        sentence = f"The optimised placement has a total score of {stage['objective']:,.2f}"
        if stage["gap"] is None:
            yield f"{sentence}."
            return
        limits = [f"does as well on {earlier['name']}" for earlier in stages[:position]]
        if any(step.options.get(name) for name in (*DEMANDS, "listed_only", "require", "keep")) or uses_ranks(
            step.options
        ):
            limits.append("meets the demands")
        margin = f"more than {percent(stage['gap'])} " if stage["gap"] else ""
        if limits:
            yield f"{sentence}. No placement that {' and '.join(limits)} scores {margin}higher."
        elif stage["gap"]:
            yield f"{sentence}, within {percent(stage['gap'])} of the best possible."
        else:
            yield f"{sentence}, the best possible."


def _steps(run: Run, stages: list[tuple[str, Figures]]) -> Section:
    keys = [key for key in _COLUMNS if any(key in figures for _, figures in stages)]
    keys = [key for key in keys if key != "score" or "cost" not in keys]
    rows: Rows = [["step", *(_COLUMNS[key] for key in keys), "unused capacity"]]
    for name, figures in stages:
        unused = figures["unused_capacity"]
        rows.append([plain_name(name), *map(figures.get, keys), None if unused is None else percent(unused)])
    return Section(
        "Method",
        [f"{plain_name(s.name)}: {' '.join(step_sentences(run.market, s))}" for s in run.steps],
        rows=rows,
    )


def _changes(run: Run) -> Iterator[Section]:
    if (changes := run.changes) is not None:
        yield Section(
            "Changes", change_sentences(changes)[:1], rows=change_rows(changes), searchable=len(changes) > 12
        )


def _meter(use: Use) -> Meter | str:
    if use.limit is None:
        return f"{number(use.used)} (no limit)"
    return Meter(
        f"{number(use.used)} of {number(use.limit)}", min(1.0, use.used / use.limit) if use.limit else 0.0
    )


def _use(run: Run) -> Iterator[Section]:
    assert run.matching is not None
    for usage in kind_of(run.market).usage(run.matching):
        rows = ([name, *map(_meter, uses)] for name, uses in usage.rows.items())
        yield Section(usage.title, rows=[usage.header, *rows])


def _ranks(run: Run, stages: list[tuple[str, Figures]]) -> Iterator[Section]:
    if series := [(plain_name(name), figures["ranks"]) for name, figures in stages if figures.get("ranks")]:
        who = plural(kind_of(run.market).noun)
        yield Section(
            "Ranks", [f"How many {who} are at each place in their own list."], [rank_bars(series, who)]
        )


def _trades(run: Run) -> Iterator[Section]:
    if len(run.steps) > 1 or run.start is not None:
        rows = trade_rows(run)
        text = "Moves with the same trade number were made together." if len(rows) > 1 else "Nobody moved."
        yield Section("Trades", [text], rows=rows, searchable=len(rows) > 12)


def _unplaced(run: Run, reasons: Mapping[Any, str]) -> Section:
    rows = [[kind_of(run.market).noun, "why"], *map(list, reasons.items())]
    return Section(
        "Unplaced", [] if reasons else ["Everyone is placed."], rows=rows, searchable=len(rows) > 12
    )


def _prices(run: Run) -> Iterator[Section]:
    solution = run.steps[0].solution
    if solution and solution.prices:
        text = (
            "An estimate of how much one more place would add to the total "
            f"{solution.stages[-1]['name']}, before any "
            "trading. It treats families as divisible, so use it to compare localities, not as a "
            "promise. A blank "
            "means that no family allowed there needs such a place."
        )
        rows = [[locality, *prices.values()] for locality, prices in solution.prices.items()]
        yield Section(
            "Value of an extra place",
            [text],
            rows=[["locality", *next(iter(solution.prices.values()))], *rows],
        )


def _cutoffs(run: Run) -> Iterator[Section]:
    if (first := run.steps[0].matching) is not None and (cutoffs := first.details.get("cutoffs")):
        rows = [
            [k, "all" if c["rank"] is None else c["rank"], cell(c["first_refused"])]
            for k, c in cutoffs.items()
        ]
        yield Section("Cutoffs", rows=[["locality", "priority ranks that clear it", "first refused"], *rows])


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
