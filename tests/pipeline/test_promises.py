"""A step that breaks a promise is caught, and a market's settings are kept to."""

import dataclasses
import functools
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

import knapmatch as km
from knapmatch.pipeline.steps import STEPS
from markets import random_market, seeds
from oracle import Oracle

LISTS = {
    "preferences": {"Ann": ["South", "North"], "Bo": ["North", "South"], "Cy": ["North"]},
    "priorities": {"North": ["Ann", "Cy", "Bo"], "South": ["Bo", "Ann"]},
}
MARKET = km.Market(dict.fromkeys(LISTS["preferences"], 1), {"North": 1, "South": 1}, **LISTS)
STABLE, SWAPPED = {"Ann": "North", "Bo": "South", "Cy": None}, {"Ann": "South", "Bo": "North", "Cy": None}


def broken_by(monkeypatch, name, market, result):
    """The promises that fail when the step gives this result from the stable matching."""

    def cheat(market, start):
        return km.Matching(result)

    monkeypatch.setitem(STEPS, name, dataclasses.replace(STEPS[name], function=cheat))
    (step,) = km.run(market, name, start=STABLE).steps
    broken = [check for check, found in step.certificates.items() if found.holds is False]
    assert len(broken) == sum("do not use it" in note for note in step.notes)
    return broken


@pytest.mark.parametrize("name", ["sepf", "top_priority", "sic"])
def test_a_new_violation_is_caught(monkeypatch, name):
    assert "no_new_violation" in broken_by(monkeypatch, name, MARKET, SWAPPED)
    allowed = broken_by(monkeypatch, name, MARKET.replace(consent=["Cy"]), SWAPPED)
    assert allowed == (["no_new_violation"] if name == "sic" else [])


@pytest.mark.parametrize("name", ["sepf", "top_priority"])
def test_a_cycle_left_undone_is_caught(monkeypatch, name):
    assert broken_by(monkeypatch, name, MARKET.replace(consent=["Cy"]), STABLE) == ["constrained_efficient"]


@pytest.mark.parametrize(
    ("step", "promised"),
    [
        ("pareto_improve", {"individually_rational", "pareto_efficient"}),
        ("pareto_improve:min_score=2", {"individually_rational"}),
        ("kttc", {"acceptable", "pareto_efficient"}),
        ("optimise", set()),
        ("optimise:listed_only=true", {"acceptable"}),
        ("optimise:require=stable", {"acceptable", "stable"}),
    ],
)
def test_what_a_step_promises_follows_its_options(step, promised):
    scores = {"Ann": {"North": 1, "South": 0}, "Bo": {"North": 0, "South": 1}, "Cy": {"North": 0}}
    start = {"start": STABLE} if step.startswith("pareto") else {}
    (done,) = km.run(MARKET.replace(scores=scores), step, **start).steps
    assert set(done.certificates) == {"feasible", *promised}
    assert all(check.holds for check in done.certificates.values())


def test_serial_dictatorship_is_stable_when_tied_priorities_agree():
    for seed in seeds(200):
        given, rng = random_market(seed, scores=False), random.Random(seed)
        order = rng.sample(list(given["sizes"]), len(given["sizes"]))
        for k in given["capacities"]:
            tiers = given["priorities"][k] = [[]]
            for family in order:
                tiers.append([family]) if rng.random() < 0.5 else tiers[-1].append(family)
        market = km.Market(**given, tie_breaking=rng.choice(["single", "multiple"]))
        assert not Oracle(given).blocking(km.serial_dictatorship(market)), seed


def study(checkpoint, test=None, step="kttc"):
    market = km.synthetic("resettlement", 20, 3)
    market = market.replace(constraints=dict.fromkeys(market.localities, test) if test else None)
    return km.simulate(market, {"ours": step}, preferences=[2], rounds=1, workers=1, checkpoint=checkpoint)


def at_most(most, group):
    return len(group) <= most


@dataclasses.dataclass
class AtMost:
    most: int

    def __call__(self, group):
        return len(group) <= self.most


@pytest.mark.parametrize(
    "made",
    [
        lambda most: {"test": lambda group: len(group) <= most},
        lambda most: {"test": eval(f"lambda group: len(group) <= {most}")},
        lambda most: {"test": eval("lambda group: len(group) <= MOST", {"MOST": most})},
        lambda most: {"test": functools.partial(at_most, most)},
        lambda most: {"test": AtMost(most)},
        lambda most: {"step": lambda market: km.kttc(market.replace(seed=most))},
        lambda most: {"step": [("sepf", {"rule": lambda moves: moves[most % len(moves)]})]},
    ],
)
def test_a_checkpoint_is_resumed_only_with_the_same_functions(made, tmp_path):
    first = study(path := tmp_path / "rounds.jsonl", **made(20))
    assert study(path, **made(20)).table.equals(first.table)
    with pytest.raises(km.InputError, match="holds a study with another"):
        study(path, **made(1))


def test_the_same_script_resumes_its_study_in_a_new_process(tmp_path):
    script = """
import knapmatch as km
barred = {"F01", "F02", "F03"}
def apart(group):
    return len(group & barred) < 2 and not group >= {"F04", "F05"}
market = km.synthetic("resettlement", 20, 3).replace(constraints={"Cedarby": apart})
km.simulate(market, ["kttc"], preferences=[2], rounds=1, workers=1, checkpoint="rounds.jsonl")
"""
    for _ in range(2):
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert len((tmp_path / "rounds.jsonl").read_text().splitlines()) == 2


def objectives(cli, *arguments):
    return [stage["name"] for stage in json.loads(cli(*arguments, "--json").stdout)["steps"][0]["stages"]]


def test_settings_choose_the_objective_and_a_flag_overrides_them(cli):
    market = km.synthetic("resettlement", 12, 3)
    km.write(market, "m")
    assert objectives(cli, "run", "m") == ["score"]
    Path("m/settings.csv").write_text('setting,value\nobjective,people,score\nsteps,"optimise,smttc"\n')
    assert (
        objectives(cli, "run", "m")
        == objectives(cli, "run", "m", "--steps", "optimise")
        == ["people", "score"]
    )
    assert objectives(cli, "run", "m", "--objective", "families") == ["families"]
    read = km.read("m")
    assert [step.name for step in km.run(read).steps] == ["optimise", "smttc"]
    assert [step.name for step in km.run(read, start={}).steps] == ["smttc"]
    assert [stage["name"] for stage in km.optimise(read).stages] == ["score"]
    for name in ("copy", "copy.xlsx", "copy.json"):
        km.write(read, name)
        assert km.read(name).to_dict()["settings"] == {
            "objective": ["people", "score"],
            "steps": "optimise,smttc",
        }
    km.write(market, "plain.json")
    assert [json.loads(Path(name).read_text())["format_version"] for name in ("plain.json", "copy.json")] == [
        1,
        2,
    ]


def test_init_and_demo_ask_for_people_first(cli):
    cli("init", "m")
    assert km.read("m").to_dict()["settings"]["objective"] == objectives(cli, "demo") == ["people", "score"]


def test_a_named_step_needs_no_scores_and_explain_takes_the_runs_options(cli):
    km.write(km.Market({"a": 1, "b": 1}, {"S": 2}), "m")
    assert objectives(cli, "run", "m", "--steps", "optimise", "--out", "out") == ["people"]
    assert cli("explain", "m", "out/matching.csv", "a", "--consent", "all").stdout == "a is at S.\n"
