"""Imports run one way, and the public names stay."""

import ast
import doctest
import importlib
import inspect
import re
import subprocess
import sys
from itertools import islice
from typing import get_args

import networkx as nx
import pytest

import knapmatch as km
from conftest import ROOT
from knapmatch.certificates.verify import checklist_of
from knapmatch.model.basics import choices
from knapmatch.optimisation.objectives import OBJECTIVES

LAYERS = [
    {"_version", "model"},
    {"learning"},
    {"mechanisms"},
    {"stability"},
    {"optimisation"},
    {"certificates"},
    {"institutions"},
    {"pipeline"},
    {"report"},
    {"simulation"},
    {"io"},
    {"year"},
    {"board"},
    {"cli", "__main__", "_public", "__init__"},
]
MODEL_LAYERS = [
    {"basics", "errors", "__init__"},
    {"spec", "matching"},
    {"check", "rooms", "building"},
    {"conditions"},
    {"arguments"},
    {"admissions"},
    {"indexed"},
    {"results"},
    {"protocol"},
    {"two_sided"},
    {"several"},
    {"market"},
    {"honouring", "changes"},
]
SOURCES = sorted((ROOT / "knapmatch").rglob("*.py"))
PUBLIC = """
Certificates Check InputError InstitutionMarket Market Matching RegionalMarket Run Solution Study __version__
all_stable compare da da_then_ttc daycare draw_preferences eadam explain fill_quotas find_stable flexible_da
frontier houses_from kda kttc kttce mrda nda ndai optimise pareto_improve pfda read read_matching run sepf
sepf_outcomes sequential_da serial_dictatorship sic simulate smttc sofm synthetic tkda tkdac top_choice
top_priority verify waste write
constrained_priority fill from_features over_demanded total_waste
Year backtest diff
learn read_model
chances lottery waiting_lists withdraw
draft
"""


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("solvers.")


MODULES = {module_of(path): path for path in [*SOURCES, *sorted((ROOT / "solvers").rglob("*.py"))]}


def tree_of(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports(path):
    """Those inside functions, and those for the type checker alone, too."""
    for node in ast.walk(tree_of(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                yield next((n for n in (name, f"{name}.__init__") if n in MODULES), node.module)


def layer(module):
    _, folder, *rest = module.split(".")
    within = next(i for i, names in enumerate(MODEL_LAYERS) if rest[0] in names) if folder == "model" else 0
    return next(i for i, names in enumerate(LAYERS) if folder in names), within


def test_imports_run_one_way():
    for path in SOURCES:
        for name in imports(path):
            assert not name.startswith("knapmatch.") or layer(name) <= layer(module_of(path)), (path, name)
    for path in (ROOT / "solvers").rglob("*.py"):
        assert all(name.split(".")[0] != "knapmatch" for name in imports(path)), path


def test_no_imports_run_in_a_circle():
    graph = nx.DiGraph((module, name) for module, path in MODULES.items() for name in imports(path))
    assert graph.has_edge("knapmatch.model.market", "knapmatch.model.indexed.core")
    assert not list(islice(nx.simple_cycles(graph), 3))


def test_no_package_hides_a_public_function():
    assert not {path.stem for path in (ROOT / "knapmatch").iterdir()} & set(km.__all__)


def test_only_its_own_module_tests_the_class_of_a_market():
    classes = {"Market", "InstitutionMarket", "RegionalMarket"}
    for path in SOURCES:
        calls = [node for node in ast.walk(tree_of(path)) if isinstance(node, ast.Call)]
        tested = [call.args[1] for call in calls if getattr(call.func, "id", "") == "isinstance"]
        names = {node.id for kinds in tested for node in ast.walk(kinds) if isinstance(node, ast.Name)}
        assert path.name == "market.py" or not names & classes, path


def test_above_the_model_only_a_few_entrances_test_the_kind_of_a_market():
    """Elsewhere the protocol is asked. These choose an algorithm, or refuse input that is no `Market`."""
    entrances = {
        "several_of": {"board.places", "certificates.verify", "optimisation.optimise", "report.explain"},
        "unconditional_several": {"mechanisms.deferred.da", "mechanisms.several.draft"},
        "is_two_sided": {"board.files_view", "board.session", "board.shelf", "board.views", "cli.inputs"}
        | {"year.changes", "year.starting"},
    }
    for path in (path for path in SOURCES if "model" not in path.relative_to(ROOT).parts):
        names = {node.id for node in ast.walk(tree_of(path)) if isinstance(node, ast.Name)}
        for name in names & entrances.keys():
            assert module_of(path).removeprefix("knapmatch.") in entrances[name], (path, name)


def test_certificates_reach_no_mechanism():
    graph = {module_of(path): set(imports(path)) for path in SOURCES}
    reached = {name for name in graph if name.startswith("knapmatch.certificates")}
    while more := {name for module in reached for name in graph.get(module, ())} - reached:
        reached |= more
    assert "knapmatch.model.indexed.core" in reached and not any(
        name.startswith("knapmatch.mechanisms") for name in reached
    )


def test_only_the_command_line_prints():
    for path in SOURCES:
        calls = [
            node.func
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.Call)
        ]
        assert "cli" in path.parts[-2:] or not any(getattr(call, "id", "") == "print" for call in calls), path


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import knapmatch.cli", "numpy networkx"),
        ("from knapmatch import Market", "ortools pulp matplotlib pandas scipy"),
    ],
)
def test_heavy_libraries_load_on_first_use(code, absent):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    ).split()
    assert not set(absent.split()) & set(loaded)


def test_the_typed_choices_are_those_that_are_taken():
    assert set(get_args(choices.ObjectiveName)) <= set(OBJECTIVES)
    markets = [km.synthetic(kind, 6, 3) for kind in get_args(choices.SyntheticKind)]
    markets.append(km.Market({"a": 1}, {"S": 1}, places=2))
    assert {name for each in markets for name in checklist_of(each).names} == set(get_args(choices.CheckName))


def test_public_names():
    assert sorted(km.__all__) == sorted(PUBLIC.split())
    assert all(getattr(km, name).__doc__ for name in km.__all__)


@pytest.mark.parametrize("name", [name for name in km.__all__ if name != "__version__"])
def test_every_public_call_is_documented(name):
    public = getattr(km, name)
    sections = set(re.findall(r"^\s*(\w+)\n\s*-{3,}$", public.__doc__, re.MULTILINE))
    assert "Examples" in sections and ">>>" in public.__doc__
    if inspect.isclass(public):
        assert sections & {"Parameters", "Attributes"}
        return
    assert {"Parameters", "Returns", "Raises"} <= sections
    described = public.__doc__.partition("Parameters")[2].partition("Returns\n")[0]
    assert not [p for p in inspect.signature(public).parameters if not re.search(rf"\b{p}\b", described)]


@pytest.mark.parametrize(
    "module", [module_of(path) for path in SOURCES if ">>>" in path.read_text(encoding="utf-8")]
)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted and not result.failed
