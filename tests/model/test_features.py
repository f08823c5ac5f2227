"""Lists derived from features."""

import pytest

import knapmatch as km
from conftest import quietly

TOWNS = {
    "Kent": {"city": True, "rent": 900, "language": ["Dari", "Arabic"], "clinic": True},
    "Erie": {"city": False, "rent": 500, "language": "Dari", "clinic": False},
    "Alba": {"city": False, "rent": 700, "language": "Karen", "clinic": True},
}
TRAITS = {
    "Amin": {"language": "Arabic", "children": 3, "religion": "a"},
    "Bako": {"language": "Dari", "children": 0, "religion": "b"},
}


@pytest.mark.parametrize(
    ("wishes", "ranking"),
    [
        (["city", "low rent"], ["Kent", "Erie", "Alba"]),
        (["low rent", "city"], ["Erie", ["Kent", "Alba"]]),
        ({"rent": -1}, ["Erie", "Alba", "Kent"]),
        ({"language": 1}, ["Kent", ["Erie", "Alba"]]),
        ({"language=Dari": "must", "low rent": 1}, ["Erie", "Kent"]),
        ({"city": "never", "rent": 1}, ["Alba", "Erie"]),
    ],
)
def test_wishes_give_a_list(wishes, ranking):
    assert km.from_features(TOWNS, TRAITS, wishes={"Amin": wishes})["preferences"] == {"Amin": ranking}


def test_weights_give_priorities_but_not_on_a_barred_trait():
    assert km.from_features(TOWNS, TRAITS, weights={"Kent": {"children": -1}})["priorities"] == {
        "Kent": ["Bako", "Amin"]
    }
    for name in "religion=a", "not Religion=b":
        with pytest.raises(km.InputError, match="'religion' is barred"):
            km.from_features(TOWNS, TRAITS, weights={"Kent": {name: 1}}, barred=["religion"])


def test_needs_give_compatibility():
    assert km.from_features(TOWNS, needs={"Amin": ["clinic"]}) == {"incompatible": [("Amin", "Erie")]}


def test_explain_names_the_features_unless_the_list_was_stated():
    derived = km.from_features(
        TOWNS, TRAITS, wishes=dict.fromkeys(TRAITS, ("city", "low rent")), preferences={"Bako": ["Alba"]}
    )
    market = km.Market(dict.fromkeys(TRAITS, 1), dict.fromkeys(TOWNS, 2), **derived)
    matching = dict.fromkeys(TRAITS, "Alba")
    assert "rests on: low rent (in part)." in km.explain(market, matching, "Amin").summary
    assert "rests on: city." in km.explain(market, matching, "Amin").reasons["Kent"]
    assert str(km.explain(market, matching, "Bako")) == "Bako is at Alba, its choice number 1."


def test_derived_lists_are_shown_and_can_be_corrected(cli, tmp_path):
    cli("init", "m", "--kind", "features")
    cli("check", "m", "--out", "read")
    derived = quietly(tmp_path / "m").to_dict()
    assert quietly(tmp_path / "read").to_dict()["preferences"] == derived["preferences"]
    (tmp_path / "m/preferences.csv").write_text("family,choice 1\nF002,Cedarby\n")
    assert quietly(tmp_path / "m").to_dict()["preferences"] == derived["preferences"] | {"F002": ["Cedarby"]}
    (tmp_path / "m/wishes.csv").write_text("family,feature,weight\nF001,transit,must\nF003,rnet,2\n")
    assert "wishes.csv, row 3: 'rnet' is not a feature" in cli("check", "m", status=2).output


def test_a_number_meets_a_must_unless_it_is_zero():
    towns = {"Kent": {"clinics": 2, "mines": 0}, "Erie": {"clinics": 5, "mines": 0}}
    assert km.from_features(towns, needs={"Amin": ["clinics", "no mines"]})["incompatible"] == []
    assert km.from_features(towns, wishes={"Amin": {"clinics": "never"}})["preferences"] == {"Amin": []}
    with pytest.raises(km.InputError, match="does not say how low"):
        km.from_features(TOWNS, wishes={"Amin": {"low rent": "must"}})
