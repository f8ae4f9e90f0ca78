import re
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from hhtcore.core.errors import InputError
from hhtcore.recordings.events.tables import read_events_table
from hhtcore.recordings.inspection import describe_recording
from hhtcore.recordings.preprocessing.chain import preprocess, read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_recordings
from tests.recordings.samples import NAMES, SFREQ, noise, read, write_brainvision, write_edf
from tests.servers import serve

EPOCHS = {"tmin": 0, "tmax": 0.5}


@pytest.mark.parametrize(
    "name",
    [
        "edfio/test_subsecond.edf",
        "pyedflib/test_utf8.edf",
        "mne-python/duplicate_channel_labels.edf",
        "mne-python/test_uneven_samp.edf",
        "mne-python/test_bdf_stim_channel.bdf",
    ],
)
def test_awkward_edf_agrees_with_edfio(shared, name):
    path = shared / "data/formats" / name
    reference = edfio.read_bdf(path) if name.endswith("bdf") else edfio.read_edf(path)
    signals = [signal for signal in reference.signals if signal.label != "Status"]
    for channel, signal in zip(read(path, gaps=False).channels, signals, strict=True):
        epoched = read(path, channels=channel, gaps=False)
        scale = {"uV": 1, "V": 1e6}[signal.physical_dimension]
        np.testing.assert_allclose(epoched.data[0, 0], signal.data * scale, atol=1e-6)
        assert epoched.sfreq == pytest.approx(signal.sampling_frequency)
    if reference.annotations:
        expected = [(pytest.approx(a.onset, abs=1e-5), a.text) for a in reference.annotations]
        assert [(onset, text) for onset, _, text in epoched.annotations] == expected


def test_a_status_channel_gives_events(shared):
    path = shared / "data/formats/mne-python/test_bdf_stim_channel.bdf"
    events = mne.find_events(mne.io.read_raw_bdf(path, verbose="error"), verbose="error")
    read_events = [(round(onset * 500), int(name)) for onset, _, name in read(path).annotations]
    assert read_events
    assert read_events == [(sample, code) for sample, _, code in events]


@pytest.mark.parametrize(
    "name", ["test", "test_units", "testv2", "test_old_layout_latin1_software_filter"]
)
def test_awkward_brainvision_agrees_with_its_bytes(shared, name):
    path = shared / f"data/formats/mne-python/{name}.vhdr"
    rows = re.findall(r"^Ch\d+=([^,\n]*),[^,\n]*,([\d.]+)", path.read_text("latin-1"), re.M)
    if "old" in name:
        stored = np.fromfile(path.with_suffix(".eeg"), "<f4").reshape(29, -1)
        expected = stored * np.array([float(step) for _, step in rows[:29]])[:, None]
    else:  # one data file, described in several units
        expected = np.fromfile(path.with_name("test.eeg"), "<i2").reshape(-1, 32).T * 0.5
    labels = [label.lower() for label, _ in rows]
    epoched = read(path, gaps=False)
    assert len(epoched.channels) >= 25
    picks = [labels.index(channel.lower()) for channel in epoched.channels]
    np.testing.assert_allclose(epoched.data[0], expected[picks], rtol=1e-6)


def test_markers_past_the_end_are_noted(shared):
    notes = read(shared / "data/formats/mne-python/testv2.vhdr").notes
    assert any("3 markers lie past the end" in note for note in notes)


def test_a_pause_is_noted(shared):
    path = shared / "data/formats/mne-python/test_old_layout_latin1_software_filter.vhdr"
    assert "paused at 0.004 s" in read(path).notes[-1]


def test_public_recordings_over_http(shared, locations):
    digits = RecordingSettings(
        source="gtn", subjects=29, resample=250, epochs={"tmin": 0, "tmax": 1}
    )
    motor = RecordingSettings(source="eegmmidb", subjects=[1, 88], runs=10, channels=["fc5"])
    preprocessed = []
    with serve(shared / "data") as url:
        for dataset in digits, motor:
            for recording in list_recordings(dataset, locations):
                files = fetch(recording, replace(locations, mirror=url))
                preprocessed.append(preprocess(recording, files, dataset.preprocessing()))
    gtn, usual, slow = preprocessed
    markers = (shared / "data/gtn/sub-29/eeg/sub-29_eeg.vmrk").read_text()
    assert gtn.events == tuple(f"S{n}" for n in re.findall(r"Stimulus,S  (\d),", markers))
    assert (gtn.channels, usual.channels) == (NAMES, ("FC5",))
    assert (usual.sfreq, slow.sfreq) == (160, 128)
    stored = edfio.read_edf(shared / "data/eegmmidb/S001/S001R10.edf").signals[0].data
    np.testing.assert_allclose(usual.data[0, 0], stored[: usual.data.shape[-1]], atol=1e-9)
    assert not stored[usual.data.shape[-1] :].any()


def test_fif_and_eeglab(tmp_path):
    raw = mne.io.RawArray(noise() * 1e-6, mne.create_info(list(NAMES), SFREQ, "eeg"), 70)
    raw.set_annotations(mne.Annotations([2], [0], ["go"]))
    raw.save(tmp_path / "a_raw.fif")
    (tmp_path / "B.FIF").write_bytes((tmp_path / "a_raw.fif").read_bytes())
    eeglab = {"nbchan": 3, "pnts": 2000, "trials": 1, "srate": SFREQ, "xmin": 0, "data": "c.fdt"}
    eeglab["chanlocs"] = np.array([(name,) for name in NAMES], dtype=[("labels", "O")])
    eeglab["event"] = np.array([("go", 401.0)], dtype=[("type", "O"), ("latency", "O")])
    for name in "c.set", "C.SET":
        savemat(tmp_path / name, {"EEG": eeglab}, appendmat=False)
    noise().T.astype("<f4").tofile(tmp_path / "c.fdt")
    for name in "a_raw.fif", "B.FIF", "c.set", "C.SET":
        epoched, checksums = read_epoched(tmp_path / name, Preprocessing(epochs=EPOCHS))
        np.testing.assert_allclose(epoched.data, noise()[None, :, 400:501], atol=1e-4)
        assert (epoched.notes, "c.fdt" in checksums) == ((), name.lower() == "c.set")
    noise(1000).T.astype("<f4").tofile(tmp_path / "c.fdt")
    with pytest.raises(InputError, match=r"c\.set: cannot be read"):
        read(tmp_path / "c.set")


def test_a_triplet_renamed_in_upper_case(tmp_path):
    write_brainvision(tmp_path / "old.vhdr")
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / f"NEW{file.suffix.upper()}")
    epoched = read(tmp_path / "NEW.VHDR", epochs=EPOCHS)
    np.testing.assert_allclose(epoched.data[0], noise()[:, 400:501], atol=1e-4)
    assert "The header names old.eeg; NEW.EEG was read instead." in epoched.notes


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-5], "truncated"),
        (lambda data: data[: len(data) // 2], "truncated: it ends at 5 s"),
        (lambda data: b"", "the file is empty"),
        (lambda data: b"<html>Not found</html>\r\n" * 1000, "holds text"),
        (lambda data: b"PK\x03\x04" + data[4:], "holds a zip archive"),
    ],
)
def test_a_bad_data_file(tmp_path, spoil, message):
    data = write_brainvision(tmp_path / "a.vhdr").with_suffix(".eeg")
    data.write_bytes(spoil(data.read_bytes()))
    with pytest.raises(InputError, match=rf"a\.eeg: {message}"):
        read(tmp_path / "a.vhdr")


def test_a_missing_marker_file_matters_only_for_events(tmp_path):
    write_brainvision(tmp_path / "a.vhdr").with_suffix(".vmrk").unlink()
    assert ".vmrk" in read(tmp_path / "a.vhdr").notes[0]
    with pytest.raises(InputError, match=r"a\.vhdr: its marker file"):
        read(tmp_path / "a.vhdr", epochs=EPOCHS)


def test_edf_that_is_truncated_or_has_gaps(tmp_path):
    path = write_edf(tmp_path / "a.edf", events=[(0, 1)])
    whole = path.read_bytes()
    path.write_bytes(whole[:-1])
    with pytest.raises(InputError, match=r"a\.edf: truncated: it holds 9 of the 10"):
        read(path)
    path.write_bytes(whole.replace(b"EDF+C", b"EDF+D"))
    assert read(path).data.shape == (1, 3, 2000)
    path.write_bytes(whole.replace(b"EDF+C", b"EDF+D").replace(b"+9\x14\x14\0", b"+99\x14\x14"))
    with pytest.raises(InputError, match="has gaps"):
        read(path)


def test_edf_with_latin1_events(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"\x14T1\x14", b"\x14\xe41\x14"))
    assert read(path, epochs=EPOCHS).events[0] == "ä1"


@pytest.mark.parametrize(
    ("stated", "per_microvolt", "unit", "note"),
    [
        ("uv", 1, None, None),
        ("mV", 1e-3, None, None),
        ("nV", 1e3, None, None),
        ("", 1, None, "missing or unknown"),
        ("", 1e-3, "millivolts", None),
        ("V", 1, "µV", None),
    ],
)
def test_edf_units(tmp_path, stated, per_microvolt, unit, note):
    epoched = read(write_edf(tmp_path / "a.edf", noise() * per_microvolt, unit=stated), unit=unit)
    np.testing.assert_allclose(epoched.data[0], noise(), atol=0.01)
    if note is None:
        assert epoched.notes == ()
    else:
        (text,) = epoched.notes
        assert note in text


@pytest.mark.parametrize(("stated", "scale"), [("V", 1), ("uV", 1e-3)])
def test_a_wrong_unit_is_flagged(tmp_path, stated, scale):
    (note,) = read(write_edf(tmp_path / "a.edf", noise() * scale, unit=stated)).notes
    assert "implausible" in note


def test_a_bids_table_replaces_the_events(tmp_path):
    path, table = write_edf(tmp_path / "sub-1_eeg.edf"), tmp_path / "sub-1_events.tsv"
    table.write_text("onset\tduration\ttrial_type\tvalue\n3,5\tn/a\tn/a\t7\n1.25\t0.5\tgo\t1\n")
    assert read(path).annotations == ((1.25, 0.5, "go"), (3.5, 0.0, "7"))
    table.write_text("onset\tduration\nsoon\t1\n")
    with pytest.raises(InputError, match=r"events\.tsv, line 2: onset must be a number"):
        read(path)


def test_onsets_with_thousands_separators(tmp_path):
    table = tmp_path / "events.tsv"
    table.write_text("onset\tvalue\n1,204.5\ta\n1.204,5\ta\n1 204,5\ta\n1.2045e3\ta\n")
    assert [e.marker for e in read_events_table(table, None, 1, [])] == [(1204.5, 0.0, "a")] * 4
    table.write_text("onset\tvalue\n1.5\ta\n1,204\ta\n")
    with pytest.raises(InputError, match="line 3: onset '1,204' is ambiguous"):
        read_events_table(table, None, 1, [])


def test_describe_recording(tmp_path):
    text = describe_recording(write_edf(tmp_path / "a.edf", names=["c3..", "Cz", "ECG"], unit=""))
    for expected in "200 Hz", "10 s", "C3, Cz\n", "ECG", "T1 (2), T2 (2)", "missing or unknown":
        assert expected in text
