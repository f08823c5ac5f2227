"""Looking for a family that gains by a misreport."""

import knapmatch as km
from markets import misreports
from oracle import Oracle


def manipulation(given, mechanism):
    oracle, market = Oracle(given), km.Market(**given)
    truthful = mechanism(market)
    for family, preferences in misreports(given):
        if oracle.level(family, truthful[family]) > 0:
            place = mechanism(market.replace(preferences=preferences))[family]
            if oracle.wants(truthful, family, place):
                return family, preferences[family]
    return None
