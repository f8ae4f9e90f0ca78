"""Units and samples under every form of header, and every file behind a recording."""

import re
import shutil

import mne
import numpy as np
import pytest
import yaml
from scipy.io import savemat

from hhtcore.core.errors import InputError
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_dataset, list_recordings
from tests.recordings.samples import (
    NAMES,
    SFREQ,
    as_raw,
    noise,
    noises,
    notes_text,
    read,
    write_brainvision,
    write_edf,
)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def list_files(locations, files):
    return list_recordings(RecordingSettings(source="files", files=files), locations)


@pytest.mark.parametrize("unit", ["mV", "µV", "uV", "V", "nV", ""])
def test_coordinates_after_the_channels_leave_the_unit_alone(tmp_path, unit):
    path = write_brainvision(tmp_path / "a.vhdr")
    edit(path, ",µV", f",{unit}")
    edit(path, "[Comment]", "[Coordinates]\nCh1=1,45,90\nCh2=1,0,0\nCh3=1,45,-90\n\n[Comment]")
    expected = 1e6 * mne.io.read_raw_brainvision(path).get_data()
    np.testing.assert_allclose(read(path, gaps=False).data[0], expected, rtol=1e-12)


@pytest.mark.parametrize("unit", ["uV", "mV"])
@pytest.mark.parametrize("fields", ["units", "all"])
def test_an_edf_header_padded_with_nul(tmp_path, unit, fields):
    path = write_edf(tmp_path / "a.edf", noise() * {"uV": 1, "mV": 1e-3}[unit], unit=unit)
    content = path.read_bytes()
    start, stop = (256 + 96 * 4, 256 + 104 * 4) if fields == "units" else (256, 256 * 5)
    padded = re.sub(rb"(?<!EDF) ", b"\0", content[start:stop])
    path.write_bytes(content[:start] + padded + content[stop:])
    epoched = read(path)
    np.testing.assert_allclose(epoched.data[0], noise(), atol=0.01)
    assert (epoched.channels, len(epoched.annotations), epoched.notes) == (NAMES, 4, ())


def test_a_brainvision_header_padded_with_nul(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr")
    edit(path, ",µV", ",µV\0\0")
    np.testing.assert_allclose(read(path).data[0], noise(), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "dtype", "keys"),
    [
        ("INT_16", ">i2", "UseBigEndianOrder=YES"),
        ("INT_32", ">i4", "UseBigEndianOrder=YES"),
        ("IEEE_FLOAT_32", ">f4", "UseBigEndianOrder=YES"),
        ("IEEE_FLOAT_32", "<f4", "UseBigEndianOrder=YES"),
        ("INT_16", "<i2", "UseBigEndianOrder=NO"),
        ("UINT_16", "<u2", ""),
        ("INT_16", "<i2", "DataOffset=6"),
    ],
)
def test_brainvision_samples_in_every_binary_form(tmp_path, name, dtype, keys):
    path = write_brainvision(tmp_path / "a.vhdr")
    edit(path, "BinaryFormat=IEEE_FLOAT_32", f"BinaryFormat={name}\n{keys}")
    counts = np.rint(10 * noise() + 2000)
    skipped_bytes = b"\1" * 6 if keys == "DataOffset=6" else b""
    path.with_suffix(".eeg").write_bytes(skipped_bytes + counts.T.astype(dtype).tobytes())
    np.testing.assert_allclose(read(path).data[0], 0.1 * counts, rtol=1e-6)


@pytest.mark.parametrize("kind", ["FREQUENCYDOMAIN", "FREQUENCYDOMAIN_COMPLEX"])
def test_a_spectrum_is_refused(tmp_path, kind):
    path = write_brainvision(tmp_path / "a.vhdr")
    edit(path, "DataFormat=BINARY", f"DataFormat=BINARY\nDataType={kind}")
    with pytest.raises(InputError, match=r"a\.vhdr: holds frequency-domain data"):
        read(path)


def test_a_copied_header_that_points_at_the_original(tmp_path):
    write_brainvision(tmp_path / "s1.vhdr")
    write_brainvision(tmp_path / "s2.vhdr", noise(seed=1))
    shutil.copy(tmp_path / "s1.vhdr", tmp_path / "s2.vhdr")
    epoched = read(tmp_path / "s2.vhdr")
    np.testing.assert_allclose(epoched.data[0], noise(), atol=1e-4)
    assert "s2.vhdr names s1.eeg, which was read, although s2.eeg exists" in notes_text(epoched)


@pytest.mark.parametrize(("name", "seconds"), [("a.edf", 9), ("a.vhdr", 9.955)])
def test_the_refusal_of_a_truncated_file_names_the_key_that_reads_it(tmp_path, name, seconds):
    path = tmp_path / name
    data = write_edf(path) if name == "a.edf" else write_brainvision(path).with_suffix(".eeg")
    data.write_bytes(data.read_bytes()[:-100])
    with pytest.raises(InputError, match=f"`allow_truncated: true` to read its {seconds} s"):
        read(path)
    epoched = read(path, allow_truncated=True)
    np.testing.assert_allclose(epoched.data[0], noise()[:, : round(seconds * SFREQ)], atol=0.01)
    assert f"The {seconds} s that it holds were read" in notes_text(epoched)


def test_an_edf_header_that_was_never_finished(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:236] + b"-1      " + path.read_bytes()[244:])
    np.testing.assert_allclose(read(path).data[0], noise(), atol=0.01)


@pytest.mark.parametrize(
    ("name", "naming"), [("rest_raw.fif", "neuromag"), ("sub-1_eeg.fif", "bids")]
)
def test_a_split_fif_file_is_one_recording(tmp_path, locations, name, naming):
    signals = noises(["Fz", "Cz", "Pz", "Oz"], 600 * SFREQ)
    as_raw(signals).save(tmp_path / name, split_size="1.6MB", split_naming=naming)
    (recording,) = list_files(locations, "*.fif")
    parts = sorted(path.name for path in tmp_path.glob("*.fif"))
    assert sorted(recording.identity()["files"]) == parts and len(parts) > 2
    np.testing.assert_allclose(
        read(recording.files[0].location).data[0], list(signals.values()), atol=1e-4
    )


def test_files_that_are_only_named_like_parts_stay_recordings(tmp_path, locations):
    for name in "a_raw.fif", "a_raw-1.fif":
        as_raw(noises(["Cz"])).save(tmp_path / "b_raw.fif")
        (tmp_path / "b_raw.fif").rename(tmp_path / name)
    as_raw(noises(["Cz"])).info.save(tmp_path / "a-info.fif")
    listing = list_dataset(RecordingSettings(source="files", files="*.fif"), locations)
    assert [recording.subject for recording in listing.recordings] == ["a_raw", "a_raw-1"]
    assert listing.notes == ["Passed over for holding no recording: a-info.fif."]


@pytest.mark.parametrize("on_disk", ["old.fdt", "new.fdt"])
def test_the_data_file_of_an_eeglab_set_is_checksummed_under_any_name(tmp_path, locations, on_disk):
    eeglab = {"nbchan": 3, "pnts": 2000, "trials": 1, "srate": SFREQ, "xmin": 0, "data": "old.fdt"}
    eeglab["chanlocs"] = np.array([(name,) for name in NAMES], dtype=[("labels", "O")])
    savemat(tmp_path / "new.set", {"EEG": eeglab}, appendmat=False)
    identities = []
    for seed in 0, 1:
        noise(seed=seed).T.astype("<f4").tofile(tmp_path / on_disk)
        identities += [recording.identity() for recording in list_files(locations, "*.set")]
        np.testing.assert_allclose(read(tmp_path / "new.set").data[0], noise(seed=seed), atol=1e-4)
    assert len(identities) == 2 and identities[0] != identities[1]


def test_the_refusal_of_a_table_shows_the_lines_that_read_it(tmp_path, locations):
    np.savetxt(tmp_path / "recording.csv", noise().T, delimiter=",", header="Fz,Cz,Pz", comments="")
    for files in "*.csv", ".":
        with pytest.raises(InputError, match="numeric_files"):
            list_files(locations, files)
    with pytest.raises(InputError, match="A table of numbers") as refusal:
        read(tmp_path / "recording.csv")
    keys = yaml.safe_load(str(refusal.value).partition("\n")[2])
    np.testing.assert_allclose(read(tmp_path / "recording.csv", **keys).data[0], noise())
