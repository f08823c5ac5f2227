"""School admissions in Magallanes, beside the published means (arXiv 2409.04914)."""

import statistics
from collections import defaultdict

import networkx as nx

import knapmatch as km
from country import region_table
from knapmatch.model.protocol import kind_of
from timing import timed

FIGURES = "first_choice", "unplaced", "with_sibling"
TOLERANCES = 0.01, 0.01, 0.04  # a mean of 100 draws may be this far from the published one


def magallanes(copies=1):
    """The arguments of `Market`, with no priorities and a lottery at each school."""
    lists = defaultdict(list)
    for child, programme, _ in sorted(region_table("pref_students.csv")[1], key=lambda row: int(row[2])):
        lists[child].append(programme)
    households = nx.connected_components(nx.Graph(map(tuple, region_table("siblings.csv")[1])))
    households = [household & lists.keys() for household in households]
    given = {"sizes": {}, "capacities": {}, "preferences": {}, "sites": defaultdict(list), "siblings": []}
    for copy in range(copies):
        for programme, seats in region_table("capacities.csv")[1]:
            given["capacities"][f"{copy}-{programme}"] = int(seats)
            given["sites"][f"{copy}-{programme.partition('_')[0]}"].append(f"{copy}-{programme}")
        for child, programmes in lists.items():
            given["sizes"][f"{copy}-{child}"] = 1
            given["preferences"][f"{copy}-{child}"] = [f"{copy}-{programme}" for programme in programmes]
        given["siblings"] += [[f"{copy}-{child}" for child in household] for household in households]
    return given | {"tie_breaking": "multiple"}


def means(market, judged, draws, **options):
    """The mean time of a draw, and the means of `FIGURES` as the market `judged` counts them."""
    runs = [timed(km.da, market.replace(seed=seed), **options) for seed in range(draws)]
    figures = [kind_of(judged).figures(matching) for _, matching in runs]
    figures = [each | {"unplaced": each["families"] - each["families_placed"]} for each in figures]
    found = [statistics.fmean(each[name] for each in figures) for name in FIGURES]
    return statistics.fmean(seconds for seconds, _ in runs), found


def _described(found):
    return "{:,.0f} first choices, {:.0f} unplaced, {:.0f} with a sibling".format(*found)


def by_lottery(has_shared_tickets, published):
    market = km.Market(**magallanes())
    seconds, found = means(market if has_shared_tickets else market.replace(siblings=None), market, 100)
    is_close = all(
        abs(a / b - 1) <= margin for a, b, margin in zip(found, published, TOLERANCES, strict=True)
    )
    return {"seconds": seconds, "result": f"{_described(found)}; published: {published}", "good": is_close}


def with_sibling_priority(least, most_unplaced):
    market = km.Market(**magallanes())
    seconds, found = means(market, market, 20, sibling_priority=True)
    return {
        "seconds": seconds,
        "result": _described(found),
        "good": found[2] >= least and found[1] <= most_unplaced,
    }


def in_a_country(copies):
    seconds, matching = timed(km.da, km.Market(**magallanes(copies)), sibling_priority=True)
    lifts = "{lifts_without_giver} without a giver, {lifts_not_given} not given".format(**matching.details)
    return {"seconds": seconds, "result": f"{len(matching.details['lifts']):,} lifts, {lifts}"}


def odds(draws):
    seconds, frame = timed(km.chances, km.Market(**magallanes()), draws=draws)
    return {"seconds": seconds, "result": f"{len(frame):,} rows"}
