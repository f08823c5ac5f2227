"""Learning scores, beside three other methods, on synthetic people whose true chances are known.

The larger libraries are imported where they are used, so that they add nothing to the memory of other cases.
"""

import runpy
import time
import warnings
from functools import partial

import numpy as np

import knapmatch as km
from inputs import SHARED, Absent
from timing import timed

SEEDS = 5
NEW_PEOPLE = 5000  # on whom the gain is measured
PENALTIES = (0.03, 0.1, 0.3, 1)  # the values of C among which the LASSO chooses, on a fifth of the people
RIDGE_PENALTY = 1  # the value of C, which is scikit-learn's default
NOT_TRAITS = ["family", "locality", "employed"]


def history(*arguments, **options):
    """Past placements whose true chances are nearly a logit, and those chances."""
    if not (path := SHARED / "outcomes.py").exists():
        raise Absent("the generator of outcomes is not here")
    return runpy.run_path(path)["history"](*arguments, **options)


def thresholds(seed, people=10_000, localities=20):
    """The same, where no logit is right: each locality favours an age band, and one pairing of two traits."""
    import pandas as pd

    world, draw = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, people])
    age, experience = draw.integers(18, 65, people), draw.exponential(5, people).round(1)
    licence, english = draw.random((2, people)) < 0.5
    youngest = world.integers(18, 50, localities)
    is_in_band = (youngest <= age[:, None]) & (age[:, None] < youngest + 15)
    is_paired = (licence ^ english)[:, None] == (world.random(localities) < 0.5)
    chance = 0.15 + 0.25 * is_in_band + 0.2 * is_paired + 0.2 * (experience > 6)[:, None]
    sizes = world.lognormal(0, 0.8, localities)
    went = draw.choice(localities, people, p=sizes / sizes.sum())
    columns = {"age": age, "experience": experience, "licence": licence, "english": english}
    return pd.DataFrame(
        {"family": range(people), "locality": [f"L{k:03d}" for k in went], **columns}
        | {
            "noise": draw.integers(0, 5, people),
            "employed": draw.random(people) < chance[range(people), went],
        }
    ), chance


def numeric(seed, people=20_000, localities=50, traits=20, spread=0.5, share=1.0, steering=0.0):
    """The same, where every trait is a number, and each locality has a logit of its own.

    The slopes of a `share` of the traits differ between localities, with the standard deviation `spread`.
    With `steering`, the traits also bore on where people went.
    """
    import pandas as pd

    world, draw = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, people])
    values = draw.normal(size=(people, traits)).round(3)
    differs = np.arange(traits)[:, None] < share * traits
    slopes = world.normal(0, 0.2, (traits, 1)) + differs * world.normal(0, spread, (traits, localities))
    chance = 1 / (1 + np.exp(-values @ slopes - world.normal(0, 0.5, localities)))
    leanings = values @ world.normal(0, steering, (traits, localities))
    went = (leanings + draw.gumbel(size=chance.shape)).argmax(axis=1)
    return pd.DataFrame(values).add_prefix("trait ").assign(
        family=range(people),
        locality=[f"L{k:03d}" for k in went],
        employed=draw.random(people) < chance[range(people), went],
    ), chance


def places_of(frame):
    return frame["locality"].str[1:].astype(int).to_numpy()


def true_gain(scores, frame, chance):
    """Of the placement with the highest scores, in the room that these people took."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    people, localities = chance.shape
    rows, columns = np.divmod(np.arange(chance.size), localities)
    flow = SimpleMinCostFlow()
    costs = np.rint(-1e6 * scores.ravel()).astype(int)
    arcs = flow.add_arcs_with_capacity_and_unit_cost(rows, people + columns, np.ones_like(rows), costs)
    room = np.bincount(places_of(frame), minlength=localities)
    flow.set_nodes_supplies(np.arange(people + localities), np.append(np.ones(people, int), -room))
    assert flow.solve() == flow.OPTIMAL
    return flow.flows(arcs) @ chance.ravel() / people - chance[range(people), places_of(frame)].mean()


def learnt(past):
    with warnings.catch_warnings(action="ignore"):
        return km.learn(past)


def table_of(model, people, localities):
    with warnings.catch_warnings(action="ignore"):
        scores = model.scores(people, localities=[f"L{k:03d}" for k in range(localities)])
    return np.array([list(row.values()) for row in scores.values()])


def ours(past, new, localities):
    return table_of(learnt(past), new, localities)


def designs(past, new):
    import pandas as pd

    both = pd.get_dummies(pd.concat([past, new]).drop(columns=NOT_TRAITS)).astype(float)
    both = ((both - both.mean()) / both.std()).to_numpy()
    return both[: len(past)], both[len(past) :]


def lasso_logit(past, new, localities):
    """After Annie MOORE: the traits, their squares, the locality, and each trait at each locality."""
    from scipy import sparse
    from sklearn.linear_model import LogisticRegression
    from sklearn.metrics import log_loss
    from sklearn.preprocessing import OneHotEncoder

    known, unknown = designs(past, new)
    encoder = OneHotEncoder(categories=[list(range(localities))]).fit([[0]])

    def design(traits, places):
        flags = encoder.transform(places[:, None])
        products = (flags.multiply(column[:, None]) for column in traits.T)
        return sparse.hstack([traits, np.square(traits), flags, *products]).tocsr()

    def fitted(penalty, rows):
        return LogisticRegression(C=penalty, l1_ratio=1, solver="liblinear").fit(matrix[rows], outcomes[rows])

    matrix, outcomes = design(known, places_of(past)), past["employed"].to_numpy()
    held = np.arange(len(past)) % 5 == 0
    best = min(
        PENALTIES, key=lambda c: log_loss(outcomes[held], fitted(c, ~held).predict_proba(matrix[held]))
    )
    model = fitted(best, slice(None))
    everywhere = (design(unknown, np.full(len(new), locality)) for locality in range(localities))
    return np.column_stack([model.predict_proba(each)[:, 1] for each in everywhere])


def separate_trees(past, new, localities):
    """After GeoMatch: boosted trees for each locality."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    known, unknown = designs(past, new)
    scores = np.full((len(new), localities), past["employed"].mean(), float)
    for locality in range(localities):
        outcomes = past["employed"][rows := places_of(past) == locality]
        if outcomes.nunique() > 1:
            trees = HistGradientBoostingClassifier(max_depth=3, learning_rate=0.05, max_iter=60)
            scores[:, locality] = trees.fit(known[rows], outcomes).predict_proba(unknown)[:, 1]
    return scores


def separate_ridges(past, new, localities):
    """A plain ridge logit for each locality."""
    from sklearn.linear_model import LogisticRegression

    known, unknown = designs(past, new)
    scores = np.full((len(new), localities), past["employed"].mean(), float)
    for locality in range(localities):
        outcomes = past["employed"][rows := places_of(past) == locality]
        if outcomes.nunique() > 1:
            logit = LogisticRegression(C=RIDGE_PENALTY).fit(known[rows], outcomes)
            scores[:, locality] = logit.predict_proba(unknown)[:, 1]
    return scores


def beside_ridges(seeds=3, **options):
    """Many numeric traits. The times are CPU seconds, and only ours includes reading and testing."""
    from threadpoolctl import threadpool_limits

    shares, seconds = np.zeros((2, 2))
    for seed in range(seeds):
        past, (new, chance) = numeric(seed, **options)[0], numeric(seed, NEW_PEOPLE, **options)
        attainable = true_gain(chance, new, chance)
        began = time.process_time()
        model = learnt(past)
        between = time.process_time()
        with threadpool_limits(1):
            theirs = separate_ridges(past, new, chance.shape[1])
        seconds += np.diff([began, between, time.process_time()]) / seeds
        for method, scores in enumerate([table_of(model, new, chance.shape[1]), theirs]):
            shares[method] += true_gain(scores, new, chance) / attainable / seeds
    ratio = shares[0] / shares[1]
    return {
        "seconds": seconds[0],
        "result": f"ours {shares[0]:.2%}; ridge logits {shares[1]:.2%}; ratio {ratio:.4f}",
        "good": bool(round(ratio, 3) >= 1),
        "peer": "a ridge logit for each locality",
        "peer_seconds": seconds[1],
    }


def share_of_the_gain(generator, least):
    """On new people from the same world, as a mean over the seeds."""
    methods = {"ours": ours, "LASSO logit": lasso_logit, "separate trees": separate_trees}
    shares, seconds = dict.fromkeys(methods, 0.0), dict.fromkeys(methods, 0.0)
    for seed in range(SEEDS):
        past, (new, chance) = generator(seed)[0], generator(seed, NEW_PEOPLE)
        attainable = true_gain(chance, new, chance)
        for name, method in methods.items():
            taken, scores = timed(method, past, new, chance.shape[1])
            shares[name] += true_gain(scores, new, chance) / attainable / SEEDS
            seconds[name] += taken / SEEDS
    return {
        "seconds": seconds["ours"],
        "result": "; ".join(f"{name} {share:.1%}" for name, share in shares.items()),
        "good": bool(least <= shares["ours"] == max(shares.values())),
    }


def is_covered(seed, **options):
    """Does the interval hold the true gain of the model's own placement of these people?"""
    past, chance = history(seed, **options)
    model = learnt(past)
    truth = true_gain(table_of(model, past, chance.shape[1]), past, chance) if options["matching"] else 0
    return model.evaluation.low <= truth <= model.evaluation.high, model.evaluation.low > 0


def coverage(**options):
    from joblib import Parallel, delayed

    history(0, 10)  # so that its absence is found here
    runs = (delayed(partial(is_covered, **options))(seed) for seed in range(100))
    seconds, found = timed(Parallel(n_jobs=-1), runs)
    covered, claimed = np.sum(found, axis=0).tolist()
    result = f"covers the truth in {covered} of 100; claims a gain in {claimed}"
    return {"seconds": seconds, "result": result, "good": covered >= 90}


def pennsylvania():
    import pandas as pd

    if not (path := SHARED / "data/pennsylvania/penn_jae.dat").exists():
        raise Absent("the Pennsylvania data is not here")
    frame = pd.read_csv(path, sep=r"\s+").rename(columns={"tg": "locality"})
    frame["employed"] = frame["inuidur1"] <= 10
    seconds, model = timed(learnt, frame.drop(columns=["inuidur1", "inuidur2", "abdt"]))
    return {"seconds": seconds, "result": str(model.evaluation), "good": model.evaluation.low <= 0}


def speed(people, localities):
    seconds, model = timed(learnt, history(0, people, localities)[0])
    return {"seconds": seconds, "result": model.evaluation.verdict}
