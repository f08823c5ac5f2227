"""Markets with awkward names open as they were written. `stored_by_releases.py` made the archives."""

import shutil

import pytest

from conftest import ROOT
from stored_by_releases import FORMS, RELEASES, fault, load, read_back, store


def misreadings(records, folder):
    faults = {
        path: fault(record, (folder / path).name, read_back(record, folder / path))
        for path, record in records.items()
    }
    return "\n".join(f"{path} {records[path]['oddities']}: {text}" for path, text in faults.items() if text)


@pytest.mark.parametrize("was_read", [True, False], ids=["read by a release", "read by none"])
@pytest.mark.parametrize("release", RELEASES)
def test_files_of_a_release_open_whole(release, was_read, tmp_path):
    shutil.unpack_archive(ROOT / f"tests/data/awkward-{release}.zip", tmp_path)
    expected = load(tmp_path / "expected.json")
    records = {path: record for path, record in expected.items() if record["read_by_a_release"] == was_read}
    assert records
    assert not (wrong := misreadings(records, tmp_path)), wrong


@pytest.mark.parametrize("seed", range(60))
def test_what_is_written_is_read_back(seed, tmp_path):
    record = store(seed, tmp_path / "stored")
    assert not (wrong := misreadings(dict.fromkeys(FORMS, record), tmp_path / "stored")), wrong
