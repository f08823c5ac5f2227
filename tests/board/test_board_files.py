"""The board's page of files, through its routes: roles, uses, rows, and the choices that are kept."""

import pytest

import knapmatch as km
from knapmatch.board.server import application
from knapmatch.board.session import Session
from untidy_files import CASES, CHOICES, CLUBS, FORM, PLACES, TOWNS, assert_reads_as


class Page:
    def __init__(self, folder, year=None):
        self.session = Session(folder, None, year)
        self.client = application(self.session, "secret").test_client()

    def post(self, path, **details):
        answer = self.client.post(
            path, headers={"X-Token": "secret"}, base_url="http://127.0.0.1:8123", **details
        )
        assert answer.status_code == 200, answer.text
        self.shown = answer.json.get("start")

    def drop(self, files):
        for name, text in files.items():
            self.post(
                "/api/upload", query_string={"name": name, "revision": self.session.store.revision}, data=text
            )

    def act(self, action, **details):
        self.post(f"/api/{action}", json={"revision": self.session.store.revision, **details})

    def answer(self, words):
        answers = (each for question in self.shown["questions"] for each in question["answers"])
        self.act("change", changes=next(changes for case, changes in answers if case.startswith(words)))

    def part(self, name):
        return next(part for part in self.shown["parts"] if part["name"] == name)

    def role(self, file, column, label):
        part = self.part(file)
        value = next((value for value, shown in part["roles"] if shown == label), "") if label else ""
        assert value or not label
        self.act("role", tables=part["tables"], name=column, value=value)

    @property
    def market(self):
        assert self.shown["is_ready"], (self.shown["questions"], self.shown["messages"])
        return self.session.intake.reading().market


@pytest.fixture
def page(tmp_path):
    return Page(tmp_path)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_doubt_is_settled_by_a_button_before_anyone_is_placed(page, case):
    page.drop(case.files)
    for words in case.answers:
        assert not page.shown["is_ready"]
        page.answer(words)
    assert_reads_as(page.market, case.expected)


def test_a_whole_and_its_part_are_not_counted_twice(page):
    page.drop(
        {
            "families.csv": "case,number of children,number of adults\nA,2,2\nB,1,1\n",
            "localities.csv": "affiliate,stated capacity,child places\nKent,10,5\n",
        }
    )
    page.answer("'number of children' + 'number of adults' counts against 'stated capacity'")
    page.role("localities.csv", "child places", "Capacity, of a new limit")
    page.answer("it is 'number of children'")
    assert page.market.to_dict()["sizes"] == {"A": [4, 2], "B": [2, 1]}
    assert km.optimise(page.market, "people").objective == 6


def test_a_form_that_is_chosen_as_the_families_keeps_its_choices(page):
    page.drop({"Responses.csv": FORM, "Clubs.csv": CLUBS})
    page.act("use", name="Responses.csv", tables=["families"])
    assert len(page.market.to_dict()["preferences"]) == 3


def test_roles_are_given_and_taken_away(page):
    page.drop({"a.csv": "club,places,vähintään\nArt,2,1\nChess,2,0\nDrama,2,0\n", "b.csv": CHOICES})
    page.role("a.csv", "vähintään", "Minimum")
    page.role("b.csv", "choice 1", None)
    assert_reads_as(
        page.market,
        {"minimums": {"Art": 1}, "preferences": {"Ada": ["Chess"], "Ben": ["Drama"], "Cy": ["Art"]}},
    )
    page.role("b.csv", "choice 1", "Choice 2")
    page.role("a.csv", "vähintään", None)
    assert_reads_as(
        page.market,
        {
            "minimums": None,
            "preferences": {"Ada": ["Chess", "Art"], "Ben": ["Drama", "Art"], "Cy": ["Art", "Chess"]},
        },
    )
    page.act("forget")
    assert page.market.to_dict()["preferences"]["Ada"] == ["Art", "Chess"]


def test_a_row_is_skipped_or_kept_by_its_tick(page):
    page.drop({"families.csv": "name,size\nAda,1\nBen,2\nTotal,3\n", "localities.csv": PLACES})
    for position, expected in (2, ("Ada", "Ben", "Total")), (0, ("Ben", "Total")):
        row = page.part("families.csv")["rows"][position]
        page.act("row", tables=["families"], labels=row["labels"], is_skipped=not row["is_skipped"])
        assert page.market.families == expected


def test_choices_wait_for_the_same_headers_and_lapse_with_others(page):
    page.drop({"b.csv": CHOICES, "a.csv": PLACES})
    page.role("b.csv", "choice 2", "Choice 1")
    page.act("remove")
    page.drop({"clubs.csv": PLACES, "week 2.csv": "pupil,choice 1,choice 2\nDi,Art,Drama\n"})
    assert page.market.to_dict()["preferences"] == {"Di": ["Drama", "Art"]}
    page.drop({"week 2.csv": "pupil,first,second\nDi,Art,Drama\n"})
    assert page.market.to_dict()["preferences"] == {"Di": ["Art", "Drama"]}


def test_the_choices_that_the_first_board_saved_still_hold(tmp_path):
    page = Page(tmp_path)
    page.drop(
        {"x.csv": "case,Minors\nAmin,2\n", "y.csv": "site,Cots\nKent,3\n", "scores.csv": TOWNS["scores.csv"]}
    )
    choices = {
        "role:x.csv": "families",
        "role:y.csv": "localities",
        "role:scores.csv": "",
        "dimensions.children.size": ["Minors"],
        "dimensions.children.capacity": ["Cots"],
        "aliases.Amin": "Ameen",
    }
    page.session.store.put({"choices": choices, "source": "uploads"}, page.session.store.revision)
    opened = Session(tmp_path, None, None)
    opened.job.wait(60)
    assert opened.cohort.given.to_dict() == {
        "dimensions": ["children"],
        "sizes": {"Ameen": [2]},
        "capacities": {"Kent": [3]},
    }


def test_a_file_that_was_set_aside_and_removed_is_used_when_it_is_dropped_again(page):
    page.drop(TOWNS)
    page.act("use", name="scores.csv", tables=[])
    assert not page.part("scores.csv")["tables"]
    page.act("remove", name="scores.csv")
    page.drop({"scores.csv": TOWNS["scores.csv"]})
    assert page.part("scores.csv")["tables"] == ["scores"]
