"""Stretches that are not EEG are found before filtering, and ordinary EEG loses nothing."""

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.core.errors import InputError
from tests.recordings.samples import NAMES, SFREQ, noise, read

BAND = {"highpass": 0.5, "lowpass": 30}
N = 60 * SFREQ


def write_fif(path, data, marks=()):
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(list(NAMES), SFREQ, "eeg"), verbose="error")
    for mark in marks:
        raw.annotations.append(*mark)
    raw.save(path / "rec_raw.fif", fmt="double", overwrite=True, verbose="error")
    return path / "rec_raw.fif"


def broken(kind):
    """A minute of noise that is not EEG from 30 to 32 s, and its annotations."""
    data, during = noise(N), np.s_[30 * SFREQ : 32 * SFREQ]
    if kind == "flat":
        data[1, during] = 12.5
    elif kind == "saturation":
        data[1, during] = 1500
    elif kind == "bursts":
        data[:, during] = 1e6 * noise(2 * SFREQ, seed=1)
    elif kind == "annotations":
        return data, [(30, 2, "BAD_movement")]
    return data, []


KINDS = ["flat", "saturation", "bursts", "annotations"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_stretch_is_filtered_as_if_it_were_a_recording(tmp_path, kind):
    data, marks = broken(kind)
    epoched = read(write_fif(tmp_path, data, marks), filter=BAND)
    (_, stop), (start, _) = epoched.stretches
    assert (stop / SFREQ, start / SFREQ) == pytest.approx((30, 32), abs=0.15)
    assert epoched.counts["n_gaps"] == 1
    assert epoched.counts["gap_seconds"] == pytest.approx((start - stop) / SFREQ)
    assert f"gaps.{kind}" in " ".join(epoched.notes)
    for stretch in np.s_[:stop], np.s_[start:]:
        alone = read(write_fif(tmp_path, data[:, stretch]), filter=BAND)
        assert_allclose(epoched.data[..., stretch], alone.data, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_epochs_that_touch_a_gap_go_unless_the_test_is_off(tmp_path, kind):
    path, epochs = write_fif(tmp_path, *broken(kind)), {"length": 7}
    epoched = read(path, epochs=epochs)
    assert (epoched.counts["n_in_gaps"], len(epoched.data)) == (1, 7)
    assert 28 not in epoched.onsets
    off = {kind: False}
    if kind == "saturation":  # a saturated channel is flat too
        off["flat"] = False
    for gaps in off, False:
        assert len(read(path, epochs=epochs, gaps=gaps).data) == 8


def test_fixed_epochs_around_a_join_are_those_of_mne(tmp_path):
    data = noise(20 * SFREQ) + 400 * (np.arange(20 * SFREQ) >= 11 * SFREQ)
    marks = [(11, 0, "BAD boundary"), (11, 0, "EDGE boundary"), (4.2, 1, "BAD_muscle")]
    path = write_fif(tmp_path, data, marks)
    raw = mne.io.read_raw_fif(path, verbose="error")
    by_mne = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    epoched = read(path, epochs={"length": 2})
    assert len(epoched.data) == 8
    assert_allclose(epoched.data, 1e6 * by_mne.get_data())


@pytest.mark.parametrize("marker", ["-99", "boundary"])
def test_a_step_at_a_boundary_marker_does_not_ring(tmp_path, marker):
    path = write_fif(tmp_path, noise(N) + 800 * (np.arange(N) >= N // 2), [(30, 0, marker)])
    assert np.abs(read(path, filter=BAND).data).max() < 100
    assert np.abs(read(path, filter=BAND, gaps={"joins": False}).data).max() > 300


def test_a_biosemi_pause_is_found_in_the_status_channel(tmp_path):
    seconds, whole = np.arange(N) / SFREQ, (-(2**23), 2**23 - 1)
    is_new_epoch = (seconds < 1) | ((seconds >= 30) & (seconds < 31))
    status = 2**16 * is_new_epoch + ((seconds % 1 >= 0.2) & (seconds % 1 < 0.25))
    data = noise(N) / 2 + 9000 + 1000 * (seconds >= 30)
    signals = [
        edfio.BdfSignal(x, SFREQ, label=name, physical_dimension="uV")
        for name, x in zip(NAMES, data, strict=True)
    ]
    ranges = {"physical_range": whole, "digital_range": whole}
    signals.append(edfio.BdfSignal(1.0 * status, SFREQ, label="Status", **ranges))
    edfio.Bdf(signals).write(tmp_path / "rec.bdf")
    epochs = {"tmin": -0.1, "tmax": 0.9, "baseline": [-0.1, 0]}
    settings = {"filter": {"highpass": 0.1, "lowpass": 30}, "epochs": epochs}
    epoched = read(tmp_path / "rec.bdf", **settings)
    assert "paused at 30 s" in " ".join(epoched.notes)
    assert np.abs(epoched.data).max() < 60
    assert np.abs(read(tmp_path / "rec.bdf", gaps={"pauses": False}, **settings).data).max() > 200


def test_a_recording_that_is_all_gaps_is_an_error_that_names_the_key(tmp_path):
    with pytest.raises(InputError, match=r"rec_raw.fif.*gaps\.annotations"):
        read(write_fif(tmp_path, noise(), [(0, 10, "BAD_all")]))


def test_a_bad_last_sample_leaves_the_first_second_alone(tmp_path):
    data = noise(N)
    good = read(write_fif(tmp_path, data), filter={"highpass": 0.1}).data
    data[:, -1] = 30_000
    bad = read(write_fif(tmp_path, data), filter={"highpass": 0.1}, gaps=False).data
    assert_allclose(bad[..., :SFREQ], good[..., :SFREQ], atol=0.5)


def test_the_first_second_of_gtn_81(shared):
    path = next((shared / "data/gtn/sub-81").rglob("*.vhdr"))
    first = read(path, filter={"highpass": 0.3}, gaps=False).data[..., :1000]
    assert np.abs(first).max() < 100


def test_the_flat_tails_of_eegmat_do_not_inflate_the_modes(shared):
    gains = []
    for path in sorted((shared / "data/physionet/eegmat").rglob("*.edf")):
        epoched = read(path, channels=["Fz", "Cz", "Pz"])
        assert epoched.stretches is None
        assert epoched.counts["gap_seconds"] + epoched.counts["n_trimmed"] / 500 < 3
        x = epoched.data[0]
        gains += list((hhtcore.emd(x, stop="fixed").imfs ** 2).sum((1, 2)) / (x**2).sum(1))
    assert len(gains) == 72
    assert max(gains) < 1.5


@pytest.mark.parametrize(
    "pattern", ["eegmmidb/S00[1-4]/*R0[12].edf", "eeglab/eeglab_data.set", "gtn/sub-1?/eeg/*.vhdr"]
)
def test_ordinary_eeg_with_its_blinks_has_no_gaps(shared, pattern):
    paths = sorted((shared / "data").glob(pattern))
    assert paths
    for path in paths:
        tested, untested = read(path), read(path, gaps={"flat": 0, "saturation": 0, "bursts": 0})
        assert tested.counts["n_gaps"] == 0
        assert np.array_equal(tested.data, untested.data)
