import pytest

from releases.history import unpacked, why_no_history


@pytest.fixture(scope="session", autouse=True)
def tree_of(tmp_path_factory):
    """Gives a release's tree. Every test here is skipped if there is no history."""
    if reason := why_no_history():
        pytest.skip(reason)
    folder = tmp_path_factory.mktemp("releases").resolve()
    return lambda release: unpacked(release, folder)
