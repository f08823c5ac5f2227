"""What is said of small rounds, in which the truth can be seen at a glance."""

import openpyxl
import pytest

import knapmatch as km


def round_of(capacities, lists, **more):
    return km.Market(dict.fromkeys(lists, 1), capacities, preferences=lists, **more)


def all_want_oak(seats, points, **more):
    return round_of({"Oak": seats}, {child: ["Oak"] for child in points}, points=points, **more)


def published_cutoff(market, folder, mechanism="da"):
    km.write(km.run(market, mechanism), folder / "out")
    header, row = openpyxl.load_workbook(folder / "out" / "matching.xlsx")["cutoffs"].values
    return dict(zip(header, row, strict=True))


@pytest.fixture
def twins():
    """Ben has more points than Dee, but with Ada he has fewer."""
    return all_want_oak(2, {"Ada": 10, "Ben": 50, "Cy": 80, "Dee": 20}, together=[["Ada", "Ben"]])


def test_a_cutoff_names_the_last_admitted(tmp_path):
    market = all_want_oak(3, {"Ada": 70, "Ben": 50, "Cy": 90, "Dee": 30})
    assert published_cutoff(market, tmp_path)["last admitted"] == "Ben"


def test_a_set_waits_behind_the_cutoff_with_its_fewest_points(twins, tmp_path):
    assert published_cutoff(twins, tmp_path)["last admitted"] == "Dee"


def test_nobody_is_admitted_ahead_of_the_first_in_line_whom_a_pin_keeps_out(tmp_path):
    points = {"Ada": 0, "Ben": 90, "Cy": 10}
    market = all_want_oak(2, points, pinned={"Ada": "Oak"}).replace(sizes={"Ada": 1, "Ben": 2, "Cy": 1})
    assert km.waiting_lists(market, km.kda(market)) == {"Oak": ["Ben"]}
    assert not published_cutoff(market, tmp_path, "kda")["last admitted"]


def test_a_linked_child_outranks_nobody_by_its_own_points(twins):
    assert km.explain(twins, km.da(twins), "Ben").reasons["Oak"] == (
        "With Ada it counts as one family. Oak is full: it is short of 2 places. "
        "The room is held by families of higher priority. Moving 2 families (Cy, Dee) would free the room."
    )


def test_a_linked_child_is_told_who_did_not_list_the_empty_school():
    lists = {"Ada": ["Oak", "Elm"], "Ben": ["Oak"]}
    market = round_of({"Oak": 1, "Elm": 2}, lists, together=[["Ada", "Ben"]])
    reason = km.explain(market, km.da(market), "Ada").reasons["Elm"]
    assert reason == "With Ben it counts as one family. It is not in the list of Ben."


def test_a_guaranteed_place_that_was_not_listed_is_no_choice():
    market = round_of({"Elm": 1}, {"Ada": []}, guaranteed={"Ada": "Elm"})
    run = km.run(market, "da")
    summary = km.explain(market, run.matching, "Ada").summary
    assert summary == "Ada is at Elm, which it did not list. That is its guaranteed place."
    assert run.steps[0].figures["first_choice"] == 0


def test_a_child_waits_for_the_seat_of_one_who_is_pinned():
    market = all_want_oak(1, {"Ada": 0, "Ben": 90}, pinned={"Ada": "Oak"})
    first = km.da(market)
    assert km.waiting_lists(market, first) == {"Oak": ["Ben"]}
    assert km.withdraw(market, first, ["Ada"])["Ben"] == "Oak"


def test_scores_are_called_negative_only_where_the_family_may_go():
    market = km.Market({"Ada": 2}, {"Oak": 2, "Elm": 1}, scores={"Ada": {"Oak": -1, "Elm": 5}})
    assert "every score that it has is negative where it may go" in km.explain(market, {}, "Ada").summary


def test_one_large_family_is_moved_rather_than_two_small_ones_below_it():
    sizes = {"Ada": 2, "Ben": 2, "Cy": 1, "Dee": 1}
    market = all_want_oak(4, {"Ada": 90, "Ben": 70, "Cy": 50, "Dee": 30}).replace(sizes=sizes)
    reason = km.explain(market, dict.fromkeys(["Ben", "Cy", "Dee"], "Oak"), "Ada").reasons["Oak"]
    assert reason.endswith("Moving 1 family of lower priority (Ben) would be enough.")


@pytest.mark.parametrize(
    ("seated", "asking", "ending"),
    [
        ("Ada", "Ben", "it would take the family in place of Ada."),
        ("Ben", "Ada", "of lower priority there would come first, by the seats that are reserved for poor."),
        (
            "Ben",
            "Cy",
            "Every seat is held by a family of higher or equal priority, or by one that is pinned.",
        ),
    ],
)
def test_a_reserved_seat_is_explained_by_its_reserve(seated, asking, ending):
    reserves = {"Oak": [{"name": "poor", "families": ["Ben"], "seats": 1}]}
    market = all_want_oak(1, {"Ada": 90, "Ben": 50, "Cy": 10}, reserves=reserves)
    assert km.explain(market, {seated: "Oak"}, asking).reasons["Oak"].endswith(ending)


@pytest.mark.parametrize("own", [{"Oak": 10, "Park": 90}, {"Park": 90, "Oak": 10}])
def test_points_for_a_locality_count_before_those_for_its_site(own):
    lists = {"Ada": ["Oak"], "Ben": ["Oak"]}
    points = {"Ada": own, "Ben": 50}
    market = round_of({"Oak": 1, "Elm": 1}, lists, points=points, sites={"Park": ["Oak", "Elm"]})
    assert km.waiting_lists(market, {})["Oak"] == ["Ben", "Ada"]


def test_two_who_are_each_kept_apart_from_a_third_are_not_kept_from_each_other():
    market = all_want_oak(3, {"Ada": 90, "Ben": 50, "Cy": 10}, apart=[["Ada", "Ben"], ["Ben", "Cy"]])
    assert km.explain(market, {"Ada": "Oak"}, "Cy").reasons["Oak"].startswith("It has room for the family.")
    assert "must be kept apart" in km.explain(market, {"Ada": "Oak"}, "Ben").reasons["Oak"]


def test_a_ticket_that_a_float_cannot_tell_from_the_next_is_refused():
    with pytest.raises(km.InputError, match="15 digits"):
        all_want_oak(1, {"Ada": 0, "Ben": 0}, tickets={"Ada": 2**53 + 1, "Ben": 1})
