"""The page that says what a learnt model is worth."""

from collections.abc import Iterator

from knapmatch.learning.evaluation import FEWEST_IN_A_GROUP, Evaluation
from knapmatch.learning.learnt import Learnt
from knapmatch.learning.trial import FOLDS
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.wording import count, some
from knapmatch.report.page import Meter, Section, render

_RIVALS = {
    "model": "This model",
    "rival": "The same, with no matching terms",
    "mean": "The same guess for everyone",
}


def model_page(learnt: Learnt) -> bytes:
    """The verdict comes first."""
    evaluation = learnt.evaluation
    sections = [
        Section("How it was tested", list(_method(evaluation))),
        Section("What was read", [*_traits(learnt), *learnt.notes]),
        _accuracy(evaluation),
        _calibration(evaluation),
        _groups(evaluation),
        Section("Using the scores", _USING),
    ]
    return render(f"Scores for {learnt.outcome}", lead(learnt), sections, footer=f"Model {learnt.name}.")


def lead(learnt: Learnt) -> list[str]:
    """The verdict, and what it is to be read beside."""
    evaluation = learnt.evaluation
    mean = _level(evaluation, evaluation.observed)
    among = f"{count(evaluation.people, 'person', 'people')} in {count(len(learnt.localities), 'locality')}"
    return [
        evaluation.verdict,
        f"The model predicts {evaluation.amount(evaluation.predicted)} for itself. That is not evidence, "
        "since "
        "an optimiser picks the pairs whose scores are too high.",
        f"In the past, the mean of {learnt.outcome} was {mean}, among {among}.",
    ]


def _level(evaluation: Evaluation, value: float) -> str:
    return f"{value:.1%}" if evaluation.is_yes_or_no else f"{value:,.{evaluation.decimals}f}"


def _method(evaluation: Evaluation) -> Iterator[str]:
    yield (
        f"The families were dealt into {FOLDS} parts. Each part was placed again, in the room that it took "
        "in the past, by a model that had learnt only from the other parts. Where the new place is the old "
        "one, the real outcome corrects the prediction, with more weight the less likely that place was. "
        "This is cross-fitted doubly robust weighting."
    )
    if evaluation.has_recorded_chances:
        yield (
            "The chance of each past place was taken from your column. The test is only as right as that is."
        )
    elif evaluation.steered_by:
        yield (
            "The past does not look like a lottery: where people were sent varies with "
            f"{some(evaluation.steered_by)}."
        )
    else:
        yield "None of the traits was seen to bear on where people were sent. That does not prove a lottery."
    yield (
        "Unless the past was a lottery, the test assumes that nothing outside these traits bore both on "
        "where people were sent and on how they fared. If staff knew more, as of relatives or health, it "
        "may be wrong in either direction."
    )
    yield (
        "It needs either the outcomes or the chances of each place to be modelled nearly rightly. An "
        "intricate rule for who went where, which also follows who does well, can defeat both."
    )
    yield (
        "It also assumes that those with an unknown outcome fared as others like them did, that one person's "
        "outcome does not depend on who else comes, and that the future is like the past. It counts room in "
        "people alone, so further limits would leave less to gain."
    )
    if evaluation.untested:
        yield (
            f"{count(evaluation.untested, 'person', 'people')} stayed where they were, and count as no gain, "
            "since too few like them were there to compare with."
        )


def _traits(learnt: Learnt) -> Iterator[str]:
    names = [trait.name for trait in learnt.traits]
    yield f"The traits are: {some(names, len(names))}." if names else "No column could be used as a trait."
    if matched := learnt.matched_traits:
        yield f"The model lets these matter differently at each locality: {some(matched, len(matched))}."
    else:
        yield "No trait was found to matter differently at different localities."
    if learnt.barred:
        yield (
            "Barred from the scores, and used only in testing them: "
            f"{some(learnt.barred, len(learnt.barred))}."
        )


def _accuracy(evaluation: Evaluation) -> Section:
    errors = evaluation.errors
    rows: Rows = [["predictions", "mean squared error", "variance explained"]]
    rows += [
        [words, f"{errors[key]:,.4f}", f"{1 - errors[key] / errors['mean']:.1%}"]
        for key, words in _RIVALS.items()
    ]
    text = (
        "These are for people whom the model had not seen. Knowing who does well anywhere helps no "
        "placement. Matching gains little unless the first row is better than the second."
    )
    return Section("Accuracy", [text], rows=rows)


def _calibration(evaluation: Evaluation) -> Section:
    def shown(value: float) -> Meter | str:
        text = _level(evaluation, value)
        return Meter(text, value) if evaluation.is_yes_or_no else text

    rows = [[each.people, shown(each.predicted), shown(each.observed)] for each in evaluation.calibration]
    text = (
        "People whom the model had not seen, from its lowest predictions to its highest. The columns should "
        "agree."
    )
    return Section("Calibration", [text], rows=[["people", "predicted", "observed"], *rows])


def _groups(evaluation: Evaluation) -> Section:
    rows: Rows = [["trait", "group", "people", "predicted", "observed", "gain", "95% interval"]]
    rows += [
        [
            each.trait,
            each.name,
            each.people,
            _level(evaluation, each.predicted),
            _level(evaluation, each.observed),
            evaluation.amount(each.gain),
            f"{evaluation.amount(each.low)} to {evaluation.amount(each.high)}",
        ]
        for each in evaluation.groups
    ]
    text = (
        f"Groups of at least {FEWEST_IN_A_GROUP} people. One can lose while the whole gains. With so many "
        "rows, about one interval in twenty misses by chance."
    )
    return Section("Results by group", [text], rows=rows, searchable=True)


_USING = [
    "A family's score is the sum of its members' expected outcomes, which is what was tested here. It can "
    'instead be their mean, or the chance that at least one succeeds. "At least one" favours the most '
    "employable member: it sends a family where that member does best, even if the others do badly there."
]
