"""Blink removal, on simulated blinks whose shape is known and on real ones."""

import mne
import numpy as np
import pytest
from scipy.signal import find_peaks

from hhtcore.core.errors import InputError
from hhtcore.papers import zdornov
from hhtcore.papers.findings import random_for
from hhtcore.recordings.simulation.session import simulate_blinks
from tests.recordings.samples import SFREQ, read
from tests.signals import pink

EEG = ["Fp1", "Fp2", "Fz", "Cz", "Pz", "Oz"]
N = 120 * SFREQ
BLINKS = simulate_blinks(N, SFREQ, np.random.default_rng(0), amplitude=300)
REACH = np.array([1, 0.9, 0.6, 0.4, 0.3, 0.3])[:, None]
# Five sources on six channels leave one dimension for the blinks.
BRAIN = 4 * np.random.default_rng(1).normal(size=(6, 5)) @ pink(5, N)


def write(path, with_eye=True):
    data, names, kinds = BRAIN + REACH * BLINKS, EEG, ["eeg"] * 6
    if with_eye:
        data, names, kinds = np.vstack([data, BLINKS + pink(N)]), [*EEG, "VEOG"], [*kinds, "eog"]
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(names, SFREQ, kinds), verbose="error")
    raw.save(path / "rec_raw.fif", verbose="error")
    return path / "rec_raw.fif"


@pytest.mark.parametrize("method", ["modes", "regression", "ica"])
def test_simulated_blinks_go_and_the_eeg_stays(tmp_path, method):
    epoched = read(write(tmp_path), remove_blinks=method)
    assert epoched.channels == tuple(EEG)
    error = (epoched.data[0] - BRAIN).std(axis=-1)
    assert (error < 0.3 * (REACH * BLINKS).std(axis=-1)).all()
    assert "Blinks were removed" in " ".join(epoched.notes)


def test_modes_works_on_one_channel_and_alters_it_only_while_a_blink_lasts(tmp_path):
    path = write(tmp_path, with_eye=False)
    before, after = (read(path, channels="Fp1", remove_blinks=m).data for m in (None, "modes"))
    is_near = np.convolve(BLINKS > 0, np.ones(SFREQ), "same") > 0
    assert np.array_equal(after[0, 0, ~is_near], before[0, 0, ~is_near])
    assert (after - BRAIN[0]).std() < 0.2 * (before - BRAIN[0]).std()


def test_epochs_are_cut_and_rejected_after_the_blinks_are_removed(tmp_path):
    path, epochs = write(tmp_path), {"length": 2, "reject": 150}
    assert read(path, epochs=epochs).counts["n_rejected"] > 15
    assert read(path, epochs=epochs, remove_blinks="regression").counts["n_rejected"] == 0


def test_what_a_method_lacks_is_named(tmp_path):
    path = write(tmp_path, with_eye=False)
    with pytest.raises(InputError, match="eye_channels"):
        read(path, remove_blinks="regression")


def test_modes_has_at_most_half_the_error_of_a_high_pass(shared):
    errors = []
    for path in sorted((shared / "data/eegmmidb").glob("S00[1-4]/*R02.edf")):
        x = read(path, channels="F7").data[0, 0]
        errors.append(zdornov.blink_errors(x, zdornov.blink_trials(x, 160, random_for(path.stem))))
    *_, high_pass, modes = np.mean(errors, axis=0).T
    assert (modes <= high_pass / 2).all()


@pytest.mark.parametrize("method", ["modes", "regression", "ica"])
def test_real_blinks_shrink(shared, method):
    path = shared / "data/eeglab/eeglab_data.set"
    settings = {"filter": {"highpass": 0.5, "lowpass": 40}}
    before, after = (read(path, remove_blinks=m, **settings) for m in (None, method))
    front = before.channels.index("Fpz")
    peaks, _ = find_peaks(before.data[0, front], height=150, distance=64)
    assert len(peaks) >= 10
    assert abs(after.data[0, front, peaks].mean()) < 0.5 * before.data[0, front, peaks].mean()
