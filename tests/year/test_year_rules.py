"""What a year remembers: links, houses, shared capacities, and the conditions of its quotas."""

import pytest

import knapmatch as km

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def start(tmp_path):
    return lambda quotas, expected=2: km.Year.create(tmp_path / "year.db", quotas, expected=expected)


def batch(sizes, localities, **more):
    """Each family scores best at the first locality."""
    more.setdefault("scores", {f: {k: 9 - i for i, k in enumerate(localities)} for f in sizes})
    return km.Market(sizes, dict.fromkeys(localities), **more)


def place(year, market, steps="optimise"):
    year.confirm(market, year.propose(market, steps).matching)
    return km.Year.open(year.path).matching


def test_apart_outlasts_a_corrected_description(start):
    year = start({"A": 5})
    year.confirm(batch({"a": 1, "b": 1}, "A", apart=[["a", "b"]]), {"a": "A"})
    assert place(year, batch({"b": 2}, "A"))["b"] is None


@pytest.mark.parametrize(("kind", "first", "second"), [("apart", "B", "A"), ("together", "A", "B")])
def test_a_cancelled_family_comes_back_without_its_links(start, kind, first, second):
    year = start({"A": 5, "B": 5})
    year.confirm(batch({"a": 1, "b": 1}, "AB", **{kind: [["a", "b"]]}), {"a": "A", "b": first})
    year.cancel("b")
    year.confirm(batch({"b": 1}, "AB"), {"b": second})
    assert km.Year.open(year.path).matching == {"a": "A", "b": second}


@pytest.mark.parametrize(("kind", "first", "second"), [("apart", "A", "B"), ("together", "B", "B")])
def test_a_later_batch_links_to_a_placed_family(cli, start, tmp_path, kind, first, second):
    year = start({"A": 5, "B": 5})
    year.confirm(batch({"Amin": 1}, "AB"), {"Amin": first})
    (week := tmp_path / "week").mkdir()
    (week / "families.csv").write_text("family,size\nBako,1\n")
    (week / "scores.csv").write_text("family,A,B\nBako,9,1\n")
    (week / f"{kind}.csv").write_text("family 1,family 2\nAmin,Bako\n")
    cli("year", "propose", year.path, week)
    cli("year", "confirm", year.path)
    assert year.matching["Bako"] == second
    with pytest.raises(km.InputError, match=f"{kind} (with|from) Amin"):
        year.transfer("Bako", "A")


def test_a_house_is_given_once_however_it_is_spelt_or_left_unsaid(start):
    year = start({"S": 10})
    place(year, batch({"a": 1}, "S", houses={"S": {"Elm 1": ["a"]}}))
    assert place(year, batch({"b": 1}, "S", houses={"S": {"elm 1": ["b"]}}))["b"] is None
    assert place(year, batch({"c": 1}, "S"))["c"] is None
    year.cancel(["a", "b"])
    assert place(year, km.Market({}, {})).houses == {"c": "Elm 1"}


def test_a_batch_cannot_loosen_a_shared_capacity_but_a_revision_can(start):
    def north(people):
        return {"North": {"localities": ["A", "B"], "capacity": people}}

    year = start(km.Market({}, {"A": 5, "B": 5}, shared_capacities=north(3)))
    loose = batch({"a": 4}, "AB", shared_capacities=north(30))
    run = year.propose(loose)
    assert run.matching == {"a": None} and any("North" in note for note in run.steps[0].notes)
    year.confirm(loose, run.matching)
    year.revise(km.Market({}, {"A": 5, "B": 5}, shared_capacities=north(4)))
    assert place(year, km.Market({}, {})) == {"a": "A"}


def test_a_town_opens_only_with_enough_people_and_then_stays_open(start):
    year = start(km.Market({}, {"A": 9, "B": 9}, closed_or_at_least={"A": 3}), expected=1)
    assert place(year, batch({"a": 1}, "AB"))["a"] == "B"
    assert place(year, batch({"b": 3}, "AB"))["b"] == "A"
    year.cancel("b")
    assert place(year, batch({"c": 1}, "AB"))["c"] == "A"


def test_a_floor_lasts_through_the_steps_of_a_proposal(start):
    market = batch(
        {"a": 1, "b": 1},
        "ST",
        scores={"a": {"S": 0.9, "T": 0.1}, "b": {"S": 0.5, "T": 0.5}},
        preferences={"a": ["T", "S"], "b": ["S", "T"]},
    )
    year = start({"S": 1, "T": 1})
    assert year.propose(market, "optimise,kttce").matching["a"] == "T"
    floors = {"x": {"families": ["a"], "mean_score": 0.8}}
    assert year.propose(market, [("optimise", {"group_floors": floors}), "kttce"]).matching["a"] == "S"


def test_listed_only_holds_for_the_whole_proposal(start):
    market = batch({"a": 1, "b": 1}, "ST", preferences={"a": ["S"], "b": ["S"]})
    matching = start({"S": 1, "T": 1}).propose(market, "optimise:listed_only=true").matching
    assert set(matching.values()) == {"S", None}


def test_those_who_waited_come_first_even_where_priorities_follow_the_scores(start):
    year = start({"S": 0})
    year.confirm(batch({"old": 1}, "S", scores={"old": {"S": 0.1}}, preferences={"old": ["S"]}), {})
    year.revise({"S": 1})
    assert year.propose(batch({"new": 1}, "S", preferences={"new": ["S"]}), "da").matching["old"] == "S"


def test_a_new_locality_is_asked_for_and_is_offered_to_those_who_wait(cli, start, tmp_path):
    year = start({"Akron": 0})
    place(year, batch({"a": 1}, ["Akron"]))
    with pytest.raises(km.InputError, match="no locality 'Akrom'"):
        year.revise({"Akrom": 4}, add=False)
    (tmp_path / "new.csv").write_text("locality,size\nAkrom,4\n")
    assert "If you meant Akron" in cli("year", "revise", year.path, "new.csv").output
    year.undo()
    assert "meant" not in cli("year", "revise", year.path, "new.csv", "--add").output
    assert place(year, km.Market({}, {})) == {"a": "Akrom"}


def test_a_placed_family_is_taken_as_only_linked_to_unless_it_has_another_size(start):
    year = start({"A": 9, "B": 9})
    year.confirm(batch({"a": 1}, "AB"), {"a": "B"})
    with pytest.raises(km.InputError, match="already placed: a"):
        year.propose(batch({"a": 4, "b": 1}, "AB", together=[["a", "b"]]))
    run = year.propose(batch({"a": 0, "b": 1}, "AB", together=[["a", "b"]]))
    assert run.matching == {"b": "B"} and any("only links" in note for note in run.steps[0].notes)


def test_families_of_scored_and_unscored_batches_are_transferred_together(start):
    year = start(dict.fromkeys("ABC", 9))
    year.confirm(batch({"a": 1}, "ABC", scores={"a": {"A": 1, "B": 1}}), {"a": "A"})
    year.confirm(batch({"a": 0, "b": 1}, "ABC", scores=None, together=[["a", "b"]]), {"b": "A"})
    with pytest.raises(km.InputError, match="a is not allowed at C"):
        year.transfer(["a", "b"], "C")
    year.transfer(["a", "b"], "B")
    assert year.matching == {"a": "B", "b": "B"}


def test_a_rule_that_is_broken_already_is_said_to_be(start):
    year = start({"A": 9, "B": 9})
    year.confirm(batch({"a": 1, "b": 1}, "AB", groups={"a": "x", "b": "y"}), {"a": "A", "b": "A"})
    with pytest.warns(UserWarning, match="a, b are to be apart"):
        year.confirm(batch({"a": 0, "b": 0, "c": 1}, "AB", apart=[["a", "b", "c"]]), {"c": "B"})
    with pytest.warns(UserWarning, match="A is to take one group only, but has x, y"):
        year.revise(km.Market({}, {"A": 9}, one_group_only=["A"]))
