"""The public interface of release 29dba5e. Later versions may only add to it.

This file and its data must pass unchanged in every later version.
Sentences, the default steps and the choice among equally good matchings are not pinned.

Results are pinned as facts, such as ``.steps[].figures[score]: number``.
``.name`` is an attribute, ``[name]`` a key, ``[]`` some item, and ``[*]`` some id or check.
A fact with no type says only that the attribute or key is there.
"""

import csv
import inspect
import json
from collections.abc import Mapping
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import typer

import knapmatch as km
from knapmatch.cli.app import app

RELEASE = json.loads((Path(__file__).parent / "data/release-29dba5e.json").read_text(encoding="utf-8"))
MARKETS = RELEASE["markets"]
ANY_KEY = {*RELEASE["ids"], *(name for names in RELEASE["checks"].values() for name in names)}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def market(name, **changes):
    kind = {"housing": km.InstitutionMarket, "regional": km.RegionalMarket}.get(name, km.Market)
    return kind(**MARKETS[name] | changes)


# Names and signatures


def named(path):
    found = km
    for name in path.split("."):
        found = getattr(found, name)
    return found


def parameters_of(function):
    """Each parameter's kind, followed by its default if it has one."""
    described = {
        name: [parameter.kind.name, *([] if parameter.default is parameter.empty else [parameter.default])]
        for name, parameter in inspect.signature(function).parameters.items()
    }
    return json.loads(json.dumps(described, default=repr))


def test_names():
    assert set(RELEASE["names"]) <= set(km.__all__)
    assert all(hasattr(km, name) for name in RELEASE["names"])
    assert type(km.__version__) is str


@pytest.mark.parametrize("name", RELEASE["signatures"])
def test_signature(name):
    released, present = RELEASE["signatures"][name], parameters_of(named(name))
    for parameter, description in released.items():
        if description[1:] == ["<factory>"]:  # a fresh empty value, however that is spelled
            assert present[parameter][0] == description[0] and len(present[parameter]) == 2
        else:
            assert present.get(parameter) == description, parameter
    positional = [parameter for parameter, (kind, *_) in released.items() if kind in POSITIONAL]
    assert list(present)[: len(positional)] == positional
    for parameter, (kind, *default) in present.items():
        assert parameter in released or default or kind.startswith("VAR_"), f"{parameter} is required"


# Results


def class_of(value):
    """The classes of steps, trades and explanations are not exported, so an attribute tells them."""
    for name in RELEASE["attributes"]:
        if name in RELEASE["names"] and isinstance(value, getattr(km, name)):
            return name
    marks = {"Step": "seconds", "Trade": "destination", "Explanation": "reasons"}
    return next((name for name, mark in marks.items() if hasattr(value, mark)), None)


def facts(value, path=""):
    """All that is true of a value's shape. Subclasses of dict and str do not count as plain."""
    yield path
    if isinstance(value, pd.DataFrame):
        yield from (f"{path}: column {name}" for name in value.columns)
        yield from (f"{path}: index {name}" for name in value.index.names if name)
        return
    if type(value) in (bool, str, dict):
        yield f"{path}: {type(value).__name__}"
    elif isinstance(value, int | float):
        yield f"{path}: number"
    if name := class_of(value):
        yield f"{path}: {name}"
        for attribute in RELEASE["attributes"][name]:
            if hasattr(value, attribute):
                yield from facts(getattr(value, attribute), f"{path}.{attribute}")
    elif isinstance(value, list | tuple):
        yield f"{path}: {'list' if isinstance(value, list) else 'tuple'}"
        for item in value:
            yield from facts(item, f"{path}[]")
    if isinstance(value, Mapping):
        yield f"{path}: mapping"
        for key, item in value.items():
            yield from facts(item, f"{path}[{'*' if key in ANY_KEY else key}]")


def assert_shape(name, value):
    assert sorted(set(RELEASE["shapes"][name]) - set(facts(value))) == []


def witnesses(name, matching, start=None):
    checks = km.verify(market(name), matching, start)
    return {f"check {title}": check.witness for title, check in checks.items() if check.holds is False}


BEST = {"Amin": "Kent", "Bako": "Kent", "Cruz": "Erie"}
TRADED = {"Amin": "Erie", "Bako": "Kent", "Cruz": "Kent"}
RESULTS = {
    "Market": lambda: market("towns"),
    "Market.to_dict": lambda: market("towns").to_dict(),
    "InstitutionMarket.to_dict": lambda: market("housing").to_dict(),
    "RegionalMarket.to_dict": lambda: market("regional").to_dict(),
    "Matching.to_frame": lambda: km.kda(market("towns")).to_frame(),
    "Matching.to_frame, housing": lambda: km.nda(market("housing")).to_frame(),
    "Certificates.to_dict": lambda: km.verify(market("towns"), {}, checks=["stable"]).to_dict(),
    "optimise": lambda: km.optimise(market("towns")),
    "optimise, in stages": lambda: km.optimise(market("towns"), ["people", "score"]),
    "optimise, infeasible": lambda: km.optimise(market("crowded"), "people", place_all=True),
    "find_stable, infeasible": lambda: km.find_stable(market("unstable"), diagnose=True),
    "all_stable": lambda: list(km.all_stable(market("schools"))),
    "pareto_improve": lambda: km.pareto_improve(market("towns"), BEST),
    "frontier": lambda: km.frontier(market("towns"), [1.0]),
    "kttce": lambda: km.kttce(market("towns"), BEST),
    "pfda, houses": lambda: km.pfda(market("crowded", houses={"Kent": {"Mill": ["Amin", "Bako"]}})),
    "kda, simulated": lambda: km.kda(market("towns", simulated_preferences=True)),
    "sofm": lambda: km.sofm(market("crowded")),
    "sepf_outcomes": lambda: km.sepf_outcomes(market("schools")),
    "nda": lambda: km.nda(market("housing")),
    "ndai": lambda: km.ndai(market("housing")),
    "run": lambda: km.run(market("towns"), "optimise,kttce"),
    "run, housing": lambda: km.run(market("housing"), "ndai").steps[0].figures,
    "run, regional": lambda: km.run(market("regional"), "flexible_da").steps[0].figures,
    "verify": lambda: km.verify(market("towns"), {}, checks=["stable"]),
    "witnesses, wasteful": lambda: witnesses("towns", {}, BEST),
    "witnesses, envious": lambda: witnesses("crowded", {"Bako": "Kent"}),
    "witnesses, overfull": lambda: witnesses("crowded", {"Amin": "Kent", "Bako": "Kent"}),
    "witnesses, not allowed": lambda: witnesses("towns", {"Bako": "Erie"}),
    "witnesses, housing": lambda: witnesses("housing", {}),
    "witnesses, regional": lambda: witnesses("regional", {}),
    "waste": lambda: km.waste(market("towns"), {}),
    "explain": lambda: km.explain(market("towns"), BEST, "Amin"),
    "compare": lambda: km.compare(market("towns"), ["optimise,kttce", "kda"]),
    "simulate": lambda: km.simulate(market("towns"), ["kda"], preferences=[1], rounds=2, workers=1),
}


@pytest.mark.parametrize("name", RESULTS)
def test_result(name):
    assert_shape(name, RESULTS[name]())


def test_statuses():
    towns, unstable = market("towns"), market("unstable")
    results = km.optimise(towns), km.find_stable(unstable), km.run(towns, "kda")
    results += (km.run(unstable, "find_stable"),)
    assert [result.status for result in results] == ["optimal", "infeasible", "done", "infeasible"]
    assert all(type(result.status) is str for result in results)


def test_a_matching_equals_its_dict_and_a_trade_unpacks():
    traded = km.kttce(market("towns"), BEST)
    assert traded == TRADED and hash(traded) == hash(km.Matching(TRADED))
    trade = traded.trades[0]
    assert tuple(trade) == (trade.cycle, trade.family, trade.origin, trade.destination)


def test_a_check_is_true_only_if_it_holds():
    assert [bool(km.Check(holds, "")) for holds in (True, False, None)] == [True, False, False]


def test_problems_are_strings():
    with pytest.raises(km.InputError) as caught:
        km.Market({"Amin": -1, "Bako": "many"}, {"Kent": 1})
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value.problems, tuple) and len(caught.value.problems) >= 2
    assert all(isinstance(problem, str) for problem in caught.value.problems)
    assert km.InputError("one").problems == ("one",)
    assert km.InputError(["one", "two"]).problems == ("one", "two")


def test_an_interrupted_search_carries_its_solution():
    def press(best, bound):
        if best is not None:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        km.optimise(km.synthetic("resettlement", 200, 10), gap=0, progress=press)
    solution = caught.value.solution
    assert isinstance(solution, km.Solution) and isinstance(solution.matching, km.Matching)
    assert type(solution.status) is str and solution.status in ("feasible", "optimal")


def test_an_interrupted_run_carries_its_steps():
    def press(market, previous):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        km.run(market("towns"), ["optimise", press])
    run = caught.value.run
    assert isinstance(run, km.Run) and run.matching == BEST
    assert type(run.status) is str and run.status == "interrupted"


# Steps and checks


@pytest.mark.parametrize(("name", "chain"), RELEASE["steps"])
def test_step_names(name, chain):
    run = km.run(market(name), chain, checks=["feasible"])
    assert run.status == "done"
    assert [step.name for step in run.steps] == chain.split(",")


@pytest.mark.parametrize("name", RELEASE["checks"])
def test_check_names(name):
    released, start = RELEASE["checks"][name], {} if name == "towns" else None
    assert set(released) <= set(km.verify(market(name), {}, start))
    assert set(released) <= set(km.verify(market(name), {}, start, released))


# Commands


def command_named(name):
    program = typer.main.get_command(app)
    return program if name == "knapmatch" else program.commands[name]


def interface_of(command):
    """Arguments go by position and options by flag, since users never type their Python names."""
    arguments, options = [], {}
    for parameter in command.params:
        description = {"required": parameter.required, "default": parameter.default}
        if parameter.param_type_name == "argument":
            arguments.append(description)
        else:
            description |= {"takes_value": not parameter.is_flag, "repeats": parameter.multiple}
            options |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], description)
    return {"arguments": arguments, "options": options}


@pytest.mark.parametrize("name", RELEASE["commands"])
def test_arguments_and_flags(name):
    released, present = RELEASE["commands"][name], interface_of(command_named(name))
    count = len(released["arguments"])
    assert len(present["arguments"]) >= count
    assert not any(argument["required"] for argument in present["arguments"][count:])
    for before, now in zip(released["arguments"], present["arguments"], strict=False):
        assert before["required"] or now == before
    for flag, before in released["options"].items():
        now = present["options"][flag]
        assert now | {"repeats": before["repeats"]} == before, flag
        assert now["repeats"] or not before["repeats"], flag
    assert not any(option["required"] for option in present["options"].values())


def contents(path):
    """A file's keys, columns or sheets."""
    if path.suffix == ".json":
        return json.loads(path.read_text(encoding="utf-8"))
    if path.suffix == ".csv":
        return dict.fromkeys(next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines())))
    if path.suffix == ".xlsx":
        return dict.fromkeys(openpyxl.load_workbook(path).sheetnames)
    return None


def outputs(cli, line, status):
    """What a command prints as JSON, and the files that it writes."""
    for name in MARKETS:
        if f"{name}.json" in line:
            km.write(market(name), f"{name}.json")
    km.write(km.Matching(BEST), "best.csv")
    printed = cli(*line.split(), status=status).stdout
    files = {path.name: contents(path) for path in sorted(Path("out").glob("*")) if path.is_file()}
    return files | ({"printed": json.loads(printed)} if "--json" in line else {})


@pytest.mark.parametrize(("line", "status"), RELEASE["command_lines"].items())
def test_json_and_files(cli, line, status):
    found = outputs(cli, line, status)
    assert_shape(line, {name: None if name == "result.json" else value for name, value in found.items()})
    if "result.json" in found:  # it has the keys that were printed
        assert_shape(line, found | {"printed": found["result.json"]})
