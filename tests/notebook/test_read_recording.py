"""One file from Python, against MNE and against a study of the same file."""

import mne
import numpy as np
import pytest

import hhtcore
from hhtcore import InputError
from tests.pipeline.running import tables_from
from tests.pipeline.trials import study_of, write_trials

TRIALS = 10 * np.random.default_rng(0).standard_normal((6, 2, 300))


@pytest.fixture
def path(tmp_path):
    write_trials(tmp_path / "1_1_raw.fif", TRIALS, ["a", "b"] * 3, lead=1)
    return tmp_path / "1_1_raw.fif"


def test_its_epochs_are_mnes_in_microvolts(path):
    epochs = {"events": ["b"], "tmin": -0.5, "tmax": 1, "baseline": [None, 0]}
    recording = hhtcore.read_recording(path, channels=["pz"], epochs=epochs)
    raw = mne.io.read_raw(path, verbose=False)
    by_mne = mne.Epochs(raw, event_id="b", tmin=-0.5, tmax=1, picks="Pz", verbose=False)
    np.testing.assert_allclose(recording.data, 1e6 * by_mne.get_data(verbose=False), atol=1e-9)
    np.testing.assert_allclose(recording.times, by_mne.times, atol=1e-12)
    assert (recording.channels, recording.events) == (("Pz",), ("b",) * 3)
    assert repr(recording).startswith("<1_1_raw.fif: 3 epochs x 1 channel x 151 samples at 100 Hz")


def test_it_decomposes_as_a_study_does_with_padding(path):
    keys = {"filter": {"lowpass": 30}, "epochs": {"tmin": 0, "tmax": 1, "pad": 0.5}}
    tables_from(path.parent, study_of({"emd": {"stop": "fixed"}}, **keys))
    stored = hhtcore.open_study(path.parent / "results/study").load()
    recording = hhtcore.read_recording(path, **keys)
    d = recording.decompose("emd", stop="fixed")
    np.testing.assert_array_equal(d.imfs, stored.imfs)
    assert not np.allclose(d.imfs[:, :, 0], hhtcore.emd(recording.data, stop="fixed").imfs[:, :, 0])


def test_rejected_epochs_are_in_its_drop_log(tmp_path):
    trials = TRIALS.copy()
    trials[2, 1, 150] = 500
    write_trials(tmp_path / "a_raw.fif", trials, ["a"] * 6)
    recording = hhtcore.read_recording(tmp_path / "a_raw.fif", epochs={"length": 3, "reject": 200})
    assert len(recording.data) == 5
    assert recording.drop_log[["onset", "channel"]].values.tolist() == [[6, "Pz"]]


def test_a_studys_warning_is_a_warning(path):
    with pytest.warns(UserWarning, match="1_1_raw.fif: .*Pz"):
        hhtcore.read_recording(path, channels=["Pz"], bads=["Pz"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"chanels": ["Cz"]}, "Did you mean 'channels'"),
        ({"bads": {"1": ["Cz"]}}, "one list"),
        ({"filter": {"lowpass": 60}}, "1_1_raw.fif"),
    ],
)
def test_a_slip_is_named(path, keys, message):
    with pytest.raises(InputError, match=message):
        hhtcore.read_recording(path, **keys)


def test_a_grid_is_refused(path):
    with pytest.raises(InputError, match="one value for each option"):
        hhtcore.read_recording(path).decompose("emd", max_imfs=[2, 3])
