"""The releases, and how their code is taken from git and run."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASES = ("29dba5e", "77abb61", "748f278")  # oldest first

_CALL = """
import importlib, json, pathlib, sys
import knapmatch
tree, module, function, arguments, answer = json.load(sys.stdin)
assert pathlib.Path(knapmatch.__file__).is_relative_to(tree), f"{knapmatch.__file__} is not in {tree}"
result = getattr(importlib.import_module(module), function)(*arguments)
pathlib.Path(answer).write_text(json.dumps(result), "utf-8")
"""


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True, check=True).stdout


def why_no_history():
    """Why the releases cannot be had, or None. In a whole history, one that is missing is an error."""
    if not (ROOT / ".git").exists():
        return "there is no git history to take the releases from"
    if shutil.which("git") is None:
        return "git is not installed, so the releases cannot be taken from its history"
    if _git("rev-parse", "--is-shallow-repository").strip() == "true":
        try:
            _git("rev-parse", *(f"{release}^{{commit}}" for release in RELEASES))
        except subprocess.CalledProcessError:
            return "the git history is too shallow to hold the releases; run git fetch --unshallow"
    return None


def files_of(release):
    return _git("ls-tree", "-r", "--name-only", release).splitlines()


def unpacked(release, folder):
    """The release's tree, which is put in `folder` unless it is there."""
    if not (tree := folder / release).exists():
        folder.mkdir(parents=True, exist_ok=True)
        _git("archive", "--output", archive := folder / f"{release}.zip", release)
        shutil.unpack_archive(archive, tree)
    return tree


def call(tree, folder, module, function, *arguments):
    """Call a function of today's tests in a process that works in `folder` and imports the code in `tree`.

    The arguments and the result pass as JSON.
    """
    answer = folder / "answer.json"
    subprocess.run(
        [sys.executable, "-c", _CALL],
        input=json.dumps([tree, module, function, arguments, answer], default=str).encode(),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tree, tree / "solvers", ROOT / "tests")))},
        cwd=folder,
        check=True,
    )
    result = json.loads(answer.read_text("utf-8"))
    answer.unlink()
    return result
