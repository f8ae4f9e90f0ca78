"""NaN and infinity are gaps, and the samples around them keep their values."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore

SFREQ = 100
NAMES = ["C3", "Cz", "C4"]
CUES = np.arange(2, 30, 2)
EPOCHS = {"events": ["cue"], "tmin": 0, "tmax": 0.5}


def noise():
    return 10 * np.random.default_rng(0).standard_normal((3, 30 * SFREQ))


def write(path, x):
    raw = mne.io.RawArray(1e-6 * x, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(CUES, 0, "cue")).save(path, fmt="double", verbose="error")
    return path


@pytest.mark.parametrize("gaps", [True, False])
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("rows", [np.s_[:], 1], ids=["all channels", "one channel"])
def test_only_the_epoch_with_missing_samples_is_lost(tmp_path, rows, value, gaps):
    x = noise()
    x[rows, 1020:1090] = value
    recording = hhtcore.read_recording(write(tmp_path / "a_raw.fif", x), epochs=EPOCHS, gaps=gaps)
    kept = CUES[CUES != 10]
    assert_allclose(recording.data, [x[:, cue * SFREQ : cue * SFREQ + 51] for cue in kept])
    assert recording.drop_log[["onset", "reason"]].to_numpy().tolist() == [[10, "missing"]]
    (note,) = (note for note in recording.notes if "Left out" in note)
    assert "NaN" in note and "0.7 s" in note and "10.2 s" in note


def test_each_side_of_the_gap_is_filtered_as_if_the_other_did_not_exist(tmp_path):
    x = noise()
    x[:, 1500:1600] = np.nan
    shifted = x + 300 * (np.arange(x.shape[1]) >= 1500)
    first, second = (
        hhtcore.read_recording(write(tmp_path / f"{name}_raw.fif", data), filter={"highpass": 2})
        for name, data in (("a", x), ("b", shifted))
    )
    assert first.stretches.tolist() == [[0, 1500], [1600, 3000]]
    assert_allclose(second.data[..., :1500], first.data[..., :1500])
    assert np.isfinite(first.data).all() and not first.data[..., 1500:1600].any()


def test_missing_ends_are_left_out(tmp_path):
    x = noise()
    x[:, :200] = x[:, -300:] = np.nan
    recording = hhtcore.read_recording(write(tmp_path / "a_raw.fif", x))
    assert_allclose(recording.data[0], x[:, 200:-300])


def test_a_channel_that_costs_the_others_much_time_is_named(tmp_path):
    x = noise()
    x[1, 500:1100] = np.nan
    with pytest.warns(UserWarning, match="NaN in Cz removes 6 s"):
        hhtcore.read_recording(write(tmp_path / "a_raw.fif", x))


def test_a_channel_of_nan_is_refused_unless_it_is_bad(tmp_path):
    x = noise()
    x[1] = np.nan
    path = write(tmp_path / "a_raw.fif", x)
    with pytest.raises(hhtcore.InputError, match=r"a_raw.fif: .*Cz are NaN.*`bads`"):
        hhtcore.read_recording(path)
    assert_allclose(hhtcore.read_recording(path, bads=["Cz"]).data[0], x[[0, 2]])


def test_a_file_of_epochs_loses_only_the_epoch_with_nan(tmp_path):
    x = noise().reshape(3, 10, -1).swapaxes(0, 1)
    x[4, :, -20:] = np.nan
    info = mne.create_info(NAMES, SFREQ, "eeg")
    epochs = mne.EpochsArray(1e-6 * x, info, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    recording = hhtcore.read_recording(tmp_path / "a-epo.fif")
    assert_allclose(recording.data, np.delete(x, 4, axis=0))
    assert recording.drop_log["reason"].tolist() == ["missing"]
