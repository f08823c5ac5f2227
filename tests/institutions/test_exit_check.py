"""A mechanism that goes wrong raises an error, and does not return its matching."""

import numpy as np
import pytest

import knapmatch as km
from knapmatch.institutions.housing import nested
from knapmatch.institutions.regional.indexed import Regions
from knapmatch_solvers.logic.triples import Triples

BUG = r"^knapmatch has a bug: its result is not feasible\. "


@pytest.fixture
def one_apartment():
    return km.InstitutionMarket(
        quotas={"City": 1},
        rankings={"City": {"3A": ["Ng", "Roy"]}},
        preferences={"Ng": ["3A"], "Roy": ["3A"]},
        priorities={"3A": ["City"]},
    )


@pytest.mark.parametrize("mechanism", [km.nda, km.ndai])
def test_nested_da_that_refuses_nobody(mechanism, one_apartment, monkeypatch):
    assert mechanism(one_apartment)["Roy"] is None
    monkeypatch.setattr(nested._Nested, "_share_out", lambda self, offers: (offers, offers[:0], offers[:0]))
    with pytest.raises(RuntimeError, match=BUG + "3A is given to 2 households"):
        mechanism(one_apartment)


@pytest.mark.parametrize("fair", [True, False])
def test_a_search_that_takes_every_offer(fair, one_apartment, monkeypatch):
    assert km.fill_quotas(one_apartment, fair=fair).status == "optimal"
    monkeypatch.setattr(Triples, "chosen", lambda self: np.arange(2))
    with pytest.raises(RuntimeError, match=BUG + "3A is given to 2 households"):
        km.fill_quotas(one_apartment, fair=fair)


@pytest.mark.parametrize(("seats", "cap", "fault"), [(2, 1, "North has 2 doctors"), (1, 2, ".*Town")])
def test_a_region_that_keeps_every_doctor(seats, cap, fault, monkeypatch):
    market = km.RegionalMarket(
        capacities={"Town": seats},
        preferences={"Ann": ["Town"], "Bo": ["Town"]},
        priorities={"Town": ["Ann", "Bo"]},
        regions={"North": ["Town"]},
        caps={"North": cap},
    )
    assert km.flexible_da(market)["Bo"] is None
    monkeypatch.setattr(Regions, "keep", lambda self, region, demand: list(demand))
    with pytest.raises(RuntimeError, match=BUG + fault):
        km.flexible_da(market)
