"""Commands on the examples of `init`. This module runs on the code of each release, and on today's."""

import contextlib
import importlib
import inspect
import json
import re
import shlex
import warnings
from pathlib import Path

import typer
from typer.testing import CliRunner

import knapmatch as km
from knapmatch.cli.app import app


def invoke(command):
    result = CliRunner().invoke(app, shlex.split(command))
    is_crash = not isinstance(result.exception, SystemExit | None)
    return ["a crash", repr(result.exception)] if is_crash else [result.exit_code, result.output]


def statuses(commands):
    """Run each kind's commands in turn in its folder, and give the exit status of each."""
    found = {}
    for kind in commands:
        with contextlib.chdir(kind):
            found[kind] = {command: invoke(command)[0] for command in commands[kind]}
    return found


def market_in(folder):
    with warnings.catch_warnings(action="ignore"):
        return json.loads(json.dumps(km.read(folder).to_dict()))


def chains():
    """Each step alone; or, if it needs a placement to improve, after `pfda`, which is quick."""
    has_one_module = Path(km.__file__).with_name("steps.py").exists()
    steps = importlib.import_module("knapmatch.steps" if has_one_module else "knapmatch.pipeline.steps").STEPS
    for name, recipe in steps.items():
        start = inspect.signature(recipe.function).parameters.get("start")
        if start is None or start.default is not start.empty:
            yield name
        if start is not None:
            yield f"pfda,{name}"


def write_examples():
    """Write each kind as KIND/example. Gives the kinds, the steps, and the markets as they are read."""
    init = typer.main.get_command(app).commands["init"]
    (listed,) = (option.help for option in init.params if option.name == "kind")
    kinds = re.split(r", | or ", listed.rstrip("."))
    for kind in kinds:
        Path(kind).mkdir()
        assert invoke(f"init {kind}/example --kind {kind}")[0] == 0
    markets = {kind: market_in(Path(kind, "example")) for kind in kinds if kind not in ("year", "outcomes")}
    return {"kinds": kinds, "chains": list(chains()), "markets": markets}
