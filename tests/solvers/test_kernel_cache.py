"""A kernel runs whatever state its cache is in."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from knapmatch_solvers.compiled.kernel import kernel

@kernel
def scaled(x):
    return {factor} * x
"""
REPORT = """
from loop import scaled
print(scaled(1), "loaded" if scaled.stats.cache_hits else "compiled")
"""
DAMAGE_IN_TURN = """
import importlib, pathlib, loop

def fresh_kernel_is_loaded():
    scaled = importlib.reload(loop).scaled
    assert scaled(1) == 2
    return bool(scaled.stats.cache_hits)

damages = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: b"garbage" * 50,
    "hole": lambda data: data[:200] + bytes(300) + data[500:],
}
assert not fresh_kernel_is_loaded()
for pattern in ("*.nbc", "*.nbi"):
    for name, damage in damages.items():
        (file,) = pathlib.Path("cache").rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert not fresh_kernel_is_loaded(), (pattern, name)
        assert fresh_kernel_is_loaded(), (pattern, name)
"""
NO_FOLDER_CAN_BE_WRITTEN = """
import errno, os, numba

def refuse(*arguments, **options):
    raise OSError(errno.EROFS, "Read-only file system")

os.mkdir = os.makedirs = refuse
"""


def run(script, folder, factor=2):
    """Run a script beside the module `loop`, whose kernel multiplies by `factor`."""
    module, source = folder / "loop.py", KERNEL.format(factor=factor)
    if not module.exists() or module.read_text() != source:
        module.write_text(source)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout.strip()


def test_a_damaged_cache_is_rebuilt(tmp_path):
    run(DAMAGE_IN_TURN, tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="the size of files cannot be limited")
def test_a_full_disk_neither_stops_a_kernel_nor_revives_older_code(tmp_path):
    """There is room for the index, which then names the data file of the older kernel."""
    nearly_full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    assert run(REPORT, tmp_path) == "2 compiled"
    assert run(nearly_full + REPORT, tmp_path, factor=30) == "30 compiled"
    assert run(REPORT, tmp_path, factor=30) == "30 compiled"
    assert run(REPORT, tmp_path, factor=30) == "30 loaded"


def test_a_kernel_runs_where_not_even_a_temporary_folder_can_be_made(tmp_path):
    assert run(NO_FOLDER_CAN_BE_WRITTEN + REPORT, tmp_path) == "2 compiled"
