"""Files that hold epochs, and MATLAB's two forms of file."""

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from hhtcore.core.errors import InputError
from tests.recordings.samples import NAMES, SFREQ, noise, read, tone

DATA = noise(20 * 201).reshape(3, 20, 201).swapaxes(0, 1)
EVENTS = ("tone/rare", "tone/usual") * 10


def write_fif(folder, data=DATA):
    events = np.column_stack([1000 * np.arange(1, 21), [0] * 20, [1, 2] * 10])
    info = mne.create_info(list(NAMES), SFREQ, "eeg")
    epochs = mne.EpochsArray(data * 1e-6, info, events, -0.2, {EVENTS[0]: 1, EVENTS[1]: 2})
    epochs.save(folder / "a-epo.fif")
    return folder / "a-epo.fif"


def write_eeglab(folder, shift=0):
    marks = [(name, 201.0 * k + 41 + shift) for k, name in enumerate(EVENTS)]
    marks += [("press", 201.0 * k + 20) for k in range(20)]
    eeg = {"nbchan": 3, "pnts": 201, "trials": 20, "srate": SFREQ, "xmin": -0.2, "xmax": 0.8}
    eeg["chanlocs"] = np.array([(name,) for name in NAMES], dtype=[("labels", "O")])
    eeg["event"] = np.array(marks, dtype=[("type", "O"), ("latency", "O")])
    savemat(folder / "a.set", {"EEG": eeg | {"data": DATA.transpose(1, 2, 0)}}, appendmat=False)
    return folder / "a.set"


@pytest.mark.parametrize("write", [write_fif, write_eeglab])
def test_the_files_epochs_are_used_as_they_are(tmp_path, write):
    epoched = read(write(tmp_path))
    np.testing.assert_allclose(epoched.data, DATA, atol=1e-4)
    assert (epoched.events, epoched.tmin, epoched.notes) == (EVENTS, pytest.approx(-0.2), ())


@pytest.mark.parametrize("write", [write_fif, write_eeglab])
def test_they_can_be_chosen_cut_referenced_and_baselined(tmp_path, write):
    epochs = {"events": "rare", "tmin": -0.1, "tmax": 0.5, "baseline": [None, 0]}
    epoched = read(write(tmp_path), epochs=epochs, reference="average", channels="Pz")
    cuts = (DATA - DATA.mean(axis=1, keepdims=True))[::2, 2:, 20:141]
    np.testing.assert_allclose(
        epoched.data, cuts - cuts[..., :21].mean(-1, keepdims=True), atol=1e-4
    )
    assert epoched.times[[0, -1]] == pytest.approx([-0.1, 0.5])


def test_no_filter_reaches_from_one_epoch_into_the_next(tmp_path):
    levels = 500.0 * (np.arange(20) % 2)[:, None, None]
    path = write_fif(tmp_path, levels + np.tile(tone(5, 201), (20, 3, 1)))
    epoched = read(path, filter={"lowpass": 30}, resample=150)
    np.testing.assert_allclose(
        epoched.data - levels, np.tile(tone(5, 151, 150), (20, 3, 1)), atol=0.2
    )
    assert epoched.onsets.tolist() == list(range(5, 105, 5))


def test_epochs_too_short_for_the_high_pass_give_a_warning(tmp_path):
    path = write_fif(tmp_path)
    assert "too short for the high-pass" in read(path, filter={"highpass": 1}).warnings[0]
    assert read(path, filter={"highpass": 4}).warnings == ()


def test_rejection_and_gaps_drop_whole_epochs(tmp_path):
    data = DATA.copy()
    data[3, 0, 50] = 900
    data[6, 1] = 0
    epoched = read(write_fif(tmp_path, data), epochs={"tmin": -0.2, "tmax": 0.8, "reject": 500})
    assert [drop[2:4] for drop in epoched.drops] == [("amplitude", "Fz"), ("flat", "Cz")]
    np.testing.assert_allclose(epoched.data, np.delete(DATA, [3, 6], axis=0), atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epochs": {"tmin": -0.5, "tmax": 0.5}}, "which run from -0.2 to 0.8 s"),
        ({"epochs": {"length": 0.5}}, "epochs.length needs a continuous recording"),
        ({"crop": {"tmax": 3}}, "crop needs a continuous recording"),
    ],
)
def test_what_needs_more_than_the_epochs_is_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        read(write_fif(tmp_path), **settings)


def test_eeglabs_own_epochs_agree_with_mne(shared):
    path = shared / "data/eeglab/eeglab_data_epochs_ica.set"
    epoched = read(path, epochs={"tmin": -1, "tmax": 2})
    twin = mne.read_epochs_eeglab(path, verbose="error").pick("eeg")
    np.testing.assert_allclose(epoched.data, 1e6 * twin.get_data(), atol=1e-9)
    assert epoched.events == ("square",) * 80


def write_version_7_3(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).astype(float).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        if "data" in variables:
            file["chanlocs"] = np.zeros(2, "u8")
            file["chanlocs"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def test_matlabs_version_7_3(tmp_path):
    path = write_version_7_3(
        tmp_path / "a.set", data=noise(), srate=SFREQ, nbchan=3, pnts=2000, trials=1
    )
    np.testing.assert_allclose(read(path).data[0], noise(), atol=1e-4)
    with pytest.raises(InputError, match=r"b\.set: holds no data"):
        read(write_version_7_3(tmp_path / "b.set", srate=SFREQ))


@pytest.mark.parametrize("n_trials", [1, 20])
def test_fieldtrip(tmp_path, n_trials):
    trials, times = np.empty((2, n_trials), object)
    for k in range(n_trials):
        trials[k], times[k] = DATA[k], np.arange(-40, 161) / SFREQ
    structure = {"trial": trials, "time": times, "label": np.array(NAMES, object), "fsample": SFREQ}
    savemat(tmp_path / "a.mat", {"clean": structure | {"trialinfo": np.arange(n_trials) % 2 + 4.0}})
    epoched = read(tmp_path / "a.mat")
    np.testing.assert_allclose(epoched.data, DATA[:n_trials], atol=1e-9)
    assert epoched.events == {1: ("",), 20: ("4", "5") * 10}[n_trials]
    assert "taken as µV" in epoched.notes[0]


def test_mnes_codes_select_too(tmp_path):
    epoched = read(write_fif(tmp_path), epochs={"events": 2, "tmin": 0, "tmax": 0.5})
    np.testing.assert_allclose(epoched.data, DATA[1::2, :, 40:141], atol=1e-4)


@pytest.mark.parametrize(("shift", "is_noted"), [(1, False), (9, True)])
def test_an_event_beside_time_zero_still_names_its_epoch(tmp_path, shift, is_noted):
    epoched = read(write_eeglab(tmp_path, shift))
    assert (epoched.events, bool(epoched.notes)) == (EVENTS, is_noted)
