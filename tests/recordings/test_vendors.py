"""The amplifiers' own formats, each written here with known values."""

import functools
import importlib.util

import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_dataset
from tests.recordings import vendors
from tests.recordings.samples import NAMES, read, write_brainvision, write_edf

WRITERS = {
    "gdf": vendors.gdf,
    "gdf in µV": functools.partial(vendors.gdf, unit="µV"),
    "gdf in mV": functools.partial(vendors.gdf, unit="mV", per_microvolt=1e-3),
    "neuroscan": vendors.neuroscan,
    "neuroscan in 32 bits": functools.partial(vendors.neuroscan, dtype="<i4"),
    "ant": vendors.ant,
    "egi raw": vendors.egi_raw,
    "egi mff": vendors.egi_mff,
    "nicolet": vendors.nicolet,
    "persyst": vendors.persyst,
    "bci2000": vendors.bci2000,
    "curry": vendors.curry,
    "nihon kohden": vendors.nihon_kohden,
    "neuroelectrics": vendors.neuroelectrics,
    "eximia": vendors.eximia,
}
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")  # some libraries leak files


def listing(locations):
    return list_dataset(RecordingSettings(source="files", files="data"), locations)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.mark.parametrize("name", WRITERS)
def test_the_samples_are_right_and_every_file_is_checksummed(folder, locations, name):
    path = WRITERS[name](folder)
    epoched = read(path)
    np.testing.assert_allclose(epoched.data[0, :3], vendors.STEP * vendors.COUNTS, atol=0.06)
    assert epoched.channels == NAMES or name.startswith(("egi", "eximia"))
    (recording,) = listing(locations).recordings
    files = [path for path in folder.rglob("*") if path.is_file()]
    for file in files:
        content = file.read_bytes()
        file.write_bytes(content + b"\n")
        assert listing(locations).recordings[0].identity() != recording.identity(), file
        file.write_bytes(content)


@pytest.mark.parametrize(("name", "event"), [("gdf", "769"), ("egi raw", "DIN1"), ("bci2000", "7")])
def test_the_events_are_read(folder, name, event):
    epoched = read(WRITERS[name](folder), epochs={"tmin": 0, "tmax": 1})
    assert (epoched.events, epoched.onsets.tolist()) == ((event,), [2])


def test_files_that_only_end_like_recordings_are_passed_over(folder, locations):
    write_brainvision(folder / "a.vhdr")
    for name in "notes.dat", "photo.raw", "results.mat", "x.data", "orphan.eeg":
        (folder / name).write_bytes(b"something else")
    assert [recording.subject for recording in listing(locations).recordings] == ["a"]
    with pytest.raises(InputError, match=r"If it belongs to a header \(\.vhdr"):
        read(folder / "a.eeg")


def test_an_original_beside_its_converted_copy_counts_once(folder, locations):
    vendors.neuroscan(folder)
    write_edf(folder / "a.edf")
    result = listing(locations)
    assert len(result.recordings) == 1
    assert result.notes == ["Passed over for having a converted copy: a.cnt."]


def test_a_missing_package_is_named(folder, monkeypatch):
    path = vendors.curry(folder)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"needs the package curryreader.*`formats`"):
        read(path)
