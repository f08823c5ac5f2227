"""Random years, against a model of plain dicts."""

import random
from collections import Counter

import numpy as np
import pytest

import knapmatch as km
from knapmatch.year import placing
from markets import seeds
from yearly import PlainYear, sql, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def checked_proposal(year, model, batch, seen):
    rng, now = model.rng, model.with_batch(batch)
    can_trade = bool(now.waiting) and rng.random() < 0.3
    run = year.propose(
        km.Market(**batch), "optimise,kttce" if can_trade else "optimise", pace=rng.random() < 0.2
    )
    matching = dict(run.matching)
    assert matching.keys() == set(now.waiting) and now.fits(matching)
    assert batch.get("pinned", {}).items() <= matching.items()
    for group in [*([f] for f in matching), *now.linked("together")]:
        if matching[group[0]] is None:
            seen["waits"] += 1
            assert not any(now.fits(matching | dict.fromkeys(group, k)) for k in now.capacities)
    for family, remark in run.remarks.items():
        seen["held"] += 1
        (better,) = (k for k in now.capacities if remark.startswith(f"{k} would"))
        values = now.families[family]["batch"][model.values][family]
        assert (values[better] - values[matching[family]]) * (-1 if model.values == "costs" else 1) > 0
        assert now.fits(matching | {family: better})
    return matching


def random_change(year, model, seen):
    rng = model.rng
    kind = rng.choice(["cancel", "revise", "revise", "undo"])
    if kind == "cancel" and model.families:
        model.remember()
        del model.families[family := rng.choice(list(model.families))]
        year.cancel(rng.choice([family, str(family), [family]]))
    elif kind == "revise":
        model.remember()
        locality = rng.choice([*model.capacities, "Avon"])
        model.capacities[locality] = model.quota()
        year.revise({str(locality): model.capacities[locality]})
    elif kind == "undo" and model.earlier:
        model.undo()
        year.undo()
    seen[kind] += 1
    return kind


def test_random_years_against_a_plain_model(tmp_path, monkeypatch):
    """All of it holds at any prices, so most are drawn at random, which is also quicker."""
    seen, draw = Counter(), np.random.default_rng(0).random
    for seed in seeds(12):
        if seed == 1:
            monkeypatch.setattr(placing, "room_prices", lambda room, *_: draw(np.shape([*room.values()])))
        print("seed", seed)
        model, path = PlainYear(rng := random.Random(seed)), tmp_path / f"{seed}.db"
        quotas = km.Market({}, model.capacities, dimensions=model.dimensions, shared_capacities=model.shared)
        year, history = km.Year.create(path, quotas, expected=rng.choice([None, 12, 20]), seed=seed), []
        for _ in range(6):
            batch = model.batch()
            matching = checked_proposal(year, model, batch, seen)
            if rng.random() < 0.5 and random_change(year, model, seen) == "undo":
                continue
            now = model.with_batch(batch)
            if (free := [f for f in now.waiting if f not in batch.get("pinned", ())]) and rng.random() < 0.3:
                matching[rng.choice(free)] = rng.choice([None, *now.capacities])
            placed = {f: k for f, k in matching.items() if k is not None}
            if placed.keys() <= set(now.waiting) and now.fits(placed):
                year.confirm(km.Market(**batch), matching)
                model.confirm(batch, placed, year.matching.houses)
            else:
                seen["refused"] += 1
                with pytest.raises(km.InputError):
                    year.confirm(km.Market(**batch), matching)
            year = km.Year.open(path)
            assert year.matching == model.places and year.room == model.room()
            homes = [(model.places[f], house) for f, house in year.matching.houses.items()]
            assert len(set(homes)) == sum(k in model.houses for k in model.places.values())
            entries = sql(path, "SELECT * FROM entries")
            assert entries[: len(history)] == history
            history = entries
        if seed % 5 == 0:
            year.export(out := tmp_path / f"export-{seed}")
            written = {row[0]: row[1] for row in table(out / "placements.csv")[1:]}
            assert written == {str(f): "" if k is None else str(k) for f, k in model.places.items()}
    assert all(seen[kind] > 1 for kind in ("waits", "held", "refused", "cancel", "revise", "undo")), seen
