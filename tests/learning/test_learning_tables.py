"""Past placements and people as they come, and the model as it is stored."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import knapmatch as km
from conftest import ROOT
from pasts import TOWNS, past

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FRAME = past(0, 900)[0]
PEOPLE = pd.DataFrame(
    {
        "family": [7, 7, 8],
        "trade": ["care", "mining", "care"],
        "able": ["yes", "no", "no"],
        "age": [30, 40, 50],
    }
)


@pytest.fixture(scope="module")
def model():
    return km.learn(FRAME)


def with_notes(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(*arguments, **options), "\n".join(str(each.message) for each in caught)


def test_an_untidy_export_gives_the_same_model(model, tmp_path):
    untidy = FRAME.assign(employed=FRAME["employed"].map({1: "Ja", 0: "nein"}))
    untidy.loc[100::2, "locality"] = untidy["locality"].str.upper() + " "
    unknown = untidy.head(30).assign(employed=["", "N/A"] * 15, family="other")
    text = pd.concat([untidy, unknown]).to_csv(sep=";", index=False)
    (path := tmp_path / "past.csv").write_text(f"Placements 2019-25\n\n{text}", "utf-16")
    again, notes = with_notes(km.learn, path, "Employed")
    assert again.scores(PEOPLE) == model.scores(PEOPLE) and again.evaluation.gain == model.evaluation.gain
    assert "Left out 30 rows with an unknown outcome" in notes


def test_outcomes_in_words_are_refused_until_the_successes_are_named(model):
    frame = FRAME.assign(employed=FRAME["employed"].map({1: "In work", 0: "Seeking"}))
    with pytest.raises(km.InputError, match=r"row \d+.*'In work' is not yes, no or a number"):
        km.learn(frame)
    assert km.learn(frame, success="in work").scores(PEOPLE) == model.scores(PEOPLE)


def test_ids_leaks_and_facts_of_the_town_are_left_out_and_named(model):
    random = np.random.default_rng(0)
    extra = {
        "Name": FRAME["family"] + " Smith",
        "Case no": random.integers(10**6, size=len(FRAME)),
        "Employer": np.where(FRAME["employed"], [f"Firm {i}" for i in range(len(FRAME))], ""),
        "Wage": FRAME["employed"] * random.uniform(9, 30, len(FRAME)),
        "Promoted": FRAME["employed"] * (FRAME.index % 8 == 0),
        "State": FRAME["locality"].map({"Avon": "OH", "Erie": "PA", "Kent": "OH"}),
    }
    again, notes = with_notes(km.learn, FRAME.assign(**extra))
    assert again.scores(PEOPLE) == model.scores(PEOPLE)
    causes = dict(re.findall(r"'(.*)' is left out: it (\w+)", notes))
    assert list(causes.values()) == ["looks", "looks", "gives", "gives", "gives", "describes"]
    with pytest.raises(km.InputError, match="needs a column for 'Wage'"):
        km.learn(FRAME.assign(**extra), keep=["wage"]).scores(PEOPLE)


def test_a_barred_trait_moves_no_score_and_its_stand_in_is_named():
    frame = FRAME.assign(tools=FRAME["trade"].where(np.arange(len(FRAME)) % 5 > 0, "care"))
    model, notes = with_notes(km.learn, frame, exclude=["trade"])
    assert re.search(r"'trade' is barred.* explained by 'tools' \(\d+%\)\.", notes)
    assert model.scores(frame) == model.scores(frame.drop(columns="trade"))
    assert {each.name for each in model.evaluation.groups if each.trait == "trade"} == set(FRAME["trade"])


def test_members_are_combined_as_is_said(model):
    alone = model.scores(PEOPLE.drop(columns="family"))
    for town in TOWNS:
        first, second = alone[0][town], alone[1][town]
        expected = {
            "sum": first + second,
            "mean": (first + second) / 2,
            "any": 1 - (1 - first) * (1 - second),
        }
        for how, score in expected.items():
            assert model.scores(PEOPLE, how)[7][town] == pytest.approx(score, abs=1e-5)
    assert "most employable member" in with_notes(model.scores, PEOPLE, "any")[1]
    scored = model.scores(PEOPLE.assign(scored=["", "no", "0"]), "mean")
    assert scored == {7: alone[0], 8: dict.fromkeys(alone[0], 0)}


def test_what_the_model_has_not_seen_is_announced(model):
    people = PEOPLE.assign(trade=["care", "law", ""], age=[30, 40, 4])
    scores, notes = with_notes(model.scores, people, localities=["kent", "Eerie"])
    for words in (
        "no history of Eerie",
        "'Erie'",
        "trade of 2 people",
        "'law'",
        "age of 1 person is well outside",
    ):
        assert words in notes
    assert scores[7]["kent"] == model.scores(people)[7]["Kent"] and 0 < scores[8]["Eerie"] < 1
    assert not with_notes(model.scores, PEOPLE)[1]


def test_each_figure_in_an_explanation_is_the_change_from_an_unknown_trait(model):
    for town in TOWNS:
        sentence = model.explain(PEOPLE, 7, town)
        raised, _, lowered = sentence.partition("lowered")
        assert "(-" not in raised and "(+" not in lowered
        figures = dict(re.findall(r"(\w+) \(([-+.\d]+)\)", sentence))
        for trait in "trade", "able", "age":
            change = model.scores(PEOPLE)[7][town] - model.scores(PEOPLE.assign(**{trait: ""}))[7][town]
            assert float(figures.get(trait, 0)) == pytest.approx(change, abs=0.0051)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (FRAME, {"outcome": "emploied"}, "no column 'emploied'.*'employed'"),
        (FRAME, {"family": "case"}, "no column 'case'"),
        (FRAME, {"exclude": ["trades"]}, "no column 'trades'"),
        (FRAME, {"locality": "employed"}, "a column each"),
        (FRAME, {"outcome": None}, "header of a column"),
        (FRAME, {"chance": "age"}, "row 2.* is not a chance"),
        (FRAME.head(20), {}, "20 families"),
        (FRAME.assign(locality="Kent"), {}, "everyone was at Kent"),
        (FRAME.assign(employed=1), {}, "the same employed"),
        (FRAME.assign(employed=FRAME.index < 3), {}, "fewer than 10 families have a yes"),
        (FRAME.assign(odds=1), {"chance": "odds"}, "do not look like the chances of a lottery"),
        (FRAME.assign(employed=FRAME["employed"] + 1), {}, "the outcomes are 1, 2"),
        (
            FRAME.assign(employed=FRAME["employed"].mask(FRAME.index % 30 == 1, 99)),
            {},
            "row 3.*'99' is so far",
        ),
        (
            FRAME.assign(family=FRAME["family"].mask(FRAME.index % 2 == 1, "")),
            {},
            "row 3.*blank, as it is in 450",
        ),
        (FRAME.assign(locality=""), {}, "every row has no locality"),
        (FRAME.assign(Age=1), {}, "two columns are named 'age'"),
        ([1, 2], {}, "expected a pandas frame"),
    ],
)
def test_what_cannot_be_learnt_from_is_refused(frame, options, words):
    with pytest.raises(km.InputError, match=words):
        km.learn(frame, **options)


def test_families_under_another_header_are_found_and_a_row_of_totals_is_skipped():
    threefold = pd.concat([FRAME.head(300)] * 3)
    totals = pd.DataFrame([{"family": "Total", "locality": "all", "employed": 455}])
    found, notes = with_notes(km.learn, pd.concat([threefold, totals]).rename(columns={"family": "dossier"}))
    assert found.evaluation == km.learn(threefold).evaluation
    assert "same 'dossier' were placed together" in notes and "a row of totals" in notes


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y %H:%M", "%d.%m.%Y"])
def test_dates_are_numbers_however_they_are_written(form):
    dates = pd.Series(pd.date_range("2019-01-01", periods=len(FRAME), freq="2D"))
    model = km.learn(FRAME.assign(arrived=dates.dt.strftime(form)))
    assert model.name == km.learn(FRAME.assign(arrived=dates)).name
    assert [each.people for each in model.evaluation.groups if each.trait == "arrived"] == pytest.approx(
        [180] * 5, abs=20
    )


def test_nothing_stored_tells_of_someone_who_stands_alone(tmp_path):
    frame = FRAME.assign(savings=FRAME["age"] * 37.5, debt=0)
    frame.loc[0, ["locality", "savings", "debt"]] = "Solo", 987654.32, 48211
    model = km.learn(frame)
    km.write(model, tmp_path)
    stored = json.loads((tmp_path / "model.json").read_text())
    assert (
        max(abs(x) for trait in stored["traits"] for x in (*trait["knots"], *(trait["extent"] or ()))) < 3000
    )
    assert all(stored["localities"][gap["locality"]] != "Solo" for gap in stored["gaps"])
    assert all(
        row["Solo"] == row["New"] for row in model.scores(frame.head(9), localities=["Solo", "New"]).values()
    )


def test_with_no_traits_there_are_scores_but_no_gain():
    model = km.learn(FRAME[["family", "locality", "employed"]])
    assert model.scores(PEOPLE)[8].keys() == set(TOWNS) and "cannot show" in model.evaluation.verdict


def test_a_stored_model_is_the_same_and_names_nobody(tmp_path):
    model = km.learn(FRAME.assign(trade=["astronaut", *FRAME["trade"][1:]], name=FRAME["family"] + " Smith"))
    km.write(model, tmp_path)
    again = km.read_model(tmp_path / "model.json")
    assert (again.scores(PEOPLE), again.evaluation, again.name) == (
        model.scores(PEOPLE),
        model.evaluation,
        model.name,
    )
    for name in "model.json", "model.html":
        assert not re.search(r"astronaut|Smith|\bP\d", (tmp_path / name).read_text("utf-8"))
    assert model.evaluation.verdict in (tmp_path / "model.html").read_text("utf-8")


def test_a_model_of_format_1_opens_whole_and_a_damaged_one_is_refused(tmp_path):
    stored = ROOT / "tests/data/model-1"
    scores = km.read_model(stored / "model.json").scores(PEOPLE)
    expected = json.loads((stored / "scores.json").read_text())
    assert all(scores[int(family)] == pytest.approx(row, abs=2e-6) for family, row in expected.items())
    document = json.loads((stored / "model.json").read_text())
    for change, words in [
        ({"format_version": 2}, "later format"),
        ({"localities": ["Kent"]}, "damaged"),
        ({"traits": document["traits"][1:]}, "damaged"),
        ({"predictor": None}, "damaged"),
    ]:
        (tmp_path / "model.json").write_text(json.dumps(document | change))
        with pytest.raises(km.InputError, match=words):
            km.read_model(tmp_path)
