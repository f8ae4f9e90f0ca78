"""A later MNE may drop the private attributes that two readers need."""

import mne
import numpy as np
import pytest

import hhtcore
from hhtcore.recordings.formats.mne_private import UnsupportedMne


@pytest.fixture
def raw():
    data = 1e-5 * np.random.default_rng(0).standard_normal((2, 1000))
    return mne.io.RawArray(data, mne.create_info(["Cz", "Pz"], 100, "eeg"), verbose=False)


def change_reader(monkeypatch, module, name, change):
    read = getattr(module, name)

    def changed(*arguments, **keywords):
        result = read(*arguments, **keywords)
        change(result)
        return result

    monkeypatch.setattr(module, name, changed)


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: delattr(raw, "_raw_extras"),
        lambda raw: raw._raw_extras[0].pop("units"),
        lambda raw: raw._raw_extras[0].update(units=["uV", "uV"]),
        lambda raw: raw._raw_extras[0].update(units=[]),
    ],
)
def test_edf_without_the_factors_of_its_units(raw, tmp_path, monkeypatch, change):
    raw.export(tmp_path / "a.edf", verbose=False)
    change_reader(monkeypatch, mne.io, "read_raw_edf", change)
    with pytest.raises(UnsupportedMne, match=f"MNE {mne.__version__} .*_raw_extras"):
        hhtcore.read_recording(tmp_path / "a.edf")


def test_epochs_without_the_rate_of_their_events(raw, tmp_path, monkeypatch):
    mne.make_fixed_length_epochs(raw, verbose=False).save(tmp_path / "a-epo.fif", verbose=False)
    change_reader(monkeypatch, mne, "read_epochs", lambda epochs: delattr(epochs, "_raw_sfreq"))
    with pytest.raises(UnsupportedMne, match=r"_raw_sfreq.*install an earlier version"):
        hhtcore.read_recording(tmp_path / "a-epo.fif")
