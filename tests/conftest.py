import json
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import knapmatch as km
from knapmatch.cli.app import app

pytest_plugins = ["chromium"]
pytest.register_assert_rewrite("clean_files", "hard_numbers", "untidy_files")

ROOT = Path(__file__).parent.parent
EXAMPLES = json.loads((ROOT / "tests/data/paper-examples.json").read_text())

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def quietly(*arguments, **tables):
    """`km.read`, where the notices are not under test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return km.read(*arguments, **tables)


@pytest.fixture
def hias():
    """The 2017 data, which has no licence and so is not in the repository."""
    folder = ROOT.parent / "shared/data/hias-fy17"
    if not folder.is_dir():
        pytest.skip("the 2017 data is not here")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder, and require its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("knapmatch.cli.console._QUIET", 3600)  # so that a slow machine prints the same

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
