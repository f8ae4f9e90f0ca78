import mne
import numpy as np
import pandas as pd
import pytest

import hhtcore
from hhtcore.core.errors import InputError
from hhtcore.integrations.mne_objects import decompose_mne, to_mne
from tests.recordings.samples import noise


@pytest.fixture
def raw():
    info = mne.create_info(["Fz", "Cz", "Pz", "STI"], 200, ["eeg"] * 3 + ["stim"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(np.vstack([noise() * 1e-6, np.zeros(2000)]), info, first_samp=50)
    return raw.set_annotations(mne.Annotations([2, 5], 0, ["a", "b"]))


def test_raw(raw):
    result = decompose_mne(raw, max_imfs=3)
    x = noise()[[0, 2]] * 1e-6
    np.testing.assert_array_equal(result.imfs, hhtcore.emd(x, max_imfs=3).imfs)
    modes = to_mne(result, raw)
    assert (len(modes), modes[0].ch_names, modes[0].first_samp) == (4, ["Fz", "Pz"], 50)
    np.testing.assert_array_equal(modes[0].annotations.onset, raw.annotations.onset)
    np.testing.assert_allclose(sum(mode.get_data() for mode in modes), x, atol=1e-18)
    np.testing.assert_array_equal(raw.get_data()[:3], noise() * 1e-6)


def test_epochs(raw):
    events, metadata = mne.events_from_annotations(raw)[0], pd.DataFrame({"word": ["x", "y"]})
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=1, metadata=metadata)
    result = decompose_mne(epochs, hhtcore.emd, picks=["Pz", "Cz"])
    modes = to_mne(result, epochs)
    np.testing.assert_array_equal(modes[1].get_data(), result.imfs[:, :, 1])
    total = sum(mode.get_data() for mode in modes)
    np.testing.assert_allclose(total, epochs.get_data(["Pz", "Cz"]), atol=1e-18)
    np.testing.assert_array_equal(modes[0].events, events)
    assert (list(modes[0].metadata.word), modes[0].baseline) == (["x", "y"], None)


def test_bad_arguments(raw):
    with pytest.raises(InputError, match="Did you mean 'ceemdan'"):
        decompose_mne(raw, "cemdan")
    with pytest.raises(InputError, match="Raw or Epochs, got ndarray"):
        decompose_mne(noise())
    with pytest.raises(InputError, match="picks"):
        decompose_mne(raw, picks=["Oz"])
    with pytest.raises(InputError, match="shape"):
        to_mne(decompose_mne(raw, max_imfs=1), raw.copy().crop(0, 1))
