"""The online reference: added to a file that lacks it, or kept if it is stored as zeros."""

import mne
import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.reading import files_at
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.survey import survey
from tests.recordings.samples import as_raw, noises, notes_text, read, write_edf, write_signals

CAP = ["F3", "F4", "C3", "C4", "Pz", "Oz", "M2"]
NET = [f"E{number}" for number in range(1, 33)]


def against(reference, names, *, is_stored):
    """Return the scalp's potentials, and what an amplifier with this reference stores of them."""
    scalp = noises([*names, reference], n_times=1000)
    stored = {name: scalp[name] - scalp[reference] for name in (scalp if is_stored else names)}
    return np.array(list(scalp.values())), stored


def saved(folder, signals):
    as_raw(signals).save(folder / "a_raw.fif", fmt="double", verbose="error")
    return folder / "a_raw.fif"


@pytest.mark.parametrize("reference", ["average", ["M1", "M2"]])
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_named_online_reference_gives_the_values_of_mne(tmp_path, reference, is_stored):
    _, signals = against("M1", CAP, is_stored=is_stored)
    epoched = read(saved(tmp_path, signals), add_reference="m1", reference=reference)
    twin = as_raw({name: signals[name] for name in CAP})
    with mne.use_log_level("error"):
        twin.add_reference_channels("M1").set_eeg_reference(reference)
    assert epoched.channels == (*CAP, "M1")
    np.testing.assert_allclose(epoched.data[0], 1e6 * twin.get_data(), atol=1e-6)
    assert epoched.warnings == () and "Flat" not in notes_text(epoched)
    assert "add_reference" in epoched.channel_uses[-1].reason


def test_a_file_with_epochs_and_its_survey_get_the_reference(tmp_path):
    scalp, signals = against("Cz", CAP, is_stored=False)
    path = tmp_path / "a-epo.fif"
    with mne.use_log_level("error"):
        mne.make_fixed_length_epochs(as_raw(signals), 1, preload=True).save(path)
    keys = {"add_reference": "Cz", "reference": "average"}
    epoched = read(path, **keys)
    np.testing.assert_allclose(np.hstack(epoched.data), scalp - scalp.mean(axis=0), atol=1e-4)
    assert epoched.positions[-1] == pytest.approx([0, 0], abs=1e-3)
    assert survey(files_at(path), Preprocessing(**keys), ()).channels == (*CAP, "Cz")


def test_the_added_reference_can_be_the_only_analysed_channel(tmp_path):
    scalp, signals = against("Cz", CAP, is_stored=False)
    path = write_signals(tmp_path / "a.edf", signals)
    epoched = read(path, add_reference="Cz", channels="Cz", reference="M2")
    np.testing.assert_allclose(epoched.data[0, 0], scalp[-1] - scalp[-2], atol=0.01)


@pytest.mark.parametrize(
    ("reference", "names", "is_certain"),
    [("FCz", CAP, False), ("REF", CAP, True), ("VREF", NET, True), ("E33", NET, True)],
)
def test_a_reference_that_is_stored_as_zeros_is_kept(tmp_path, reference, names, is_certain):
    scalp, signals = against(reference, names, is_stored=True)
    # This file cannot hold an exact zero.
    path = write_edf(tmp_path / "a.edf", np.array(list(signals.values())), list(signals), events=())
    epoched = read(path, reference="average")
    np.testing.assert_allclose(epoched.data[0], scalp - scalp.mean(axis=0), atol=0.01)
    assert "taken as the online reference" in notes_text(epoched)
    assert any("dead electrode" in warning for warning in epoched.warnings) != is_certain


@pytest.mark.parametrize(
    ("dead", "keys"),
    [
        ({"C3": 0}, {}),
        ({"M2": 30}, {}),
        ({"M2": 0, "Cz": 0}, {}),
        ({"M2": 0}, {"add_reference": "M1"}),
    ],
)
def test_a_dead_electrode_is_not_the_reference(tmp_path, dead, keys):
    signals = noises(CAP, 1000) | {name: np.full(1000, level) for name, level in dead.items()}
    epoched = read(saved(tmp_path, signals), reference="average", channels="Pz", **keys)
    live = [x for name, x in signals.items() if name not in dead] + [np.zeros(1000)] * len(keys)
    np.testing.assert_allclose(epoched.data[0, 0], signals["Pz"] - np.mean(live, axis=0), atol=1e-6)
    (warning,) = epoched.warnings
    assert all(name in warning for name in dead)


def test_zeros_that_are_listed_as_bad_are_not_the_reference(tmp_path):
    _, signals = against("Cz", CAP, is_stored=True)
    epoched = read(saved(tmp_path, signals), reference="average", bads="Cz")
    assert (epoched.channels, epoched.warnings) == (tuple(CAP), ())


def test_the_online_reference_helps_to_interpolate_as_in_mne(tmp_path):
    _, signals = against("Cz", CAP[:-1], is_stored=True)
    keys = {"add_reference": "Cz", "reference": "Pz", "bads": "C3", "channels": "C3"}
    epoched = read(saved(tmp_path, signals), **keys)
    twin = as_raw(signals).set_montage("spherical_1005")
    twin.info["bads"] = ["C3"]
    c3, pz = twin.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data(["C3", "Pz"])
    np.testing.assert_allclose(epoched.data[0, 0], 1e6 * (c3 - pz), atol=1e-3)


def test_a_file_that_contradicts_the_key(tmp_path):
    scalp, signals = against("M1", CAP, is_stored=False)
    path = saved(tmp_path, signals)
    with pytest.raises(InputError, match="add_reference: the file has a channel M2 that is not"):
        read(path, add_reference="M2", reference="average")
    with pytest.raises(InputError, match=r"no channel 'M1'.*add_reference"):
        read(path, reference=["M1", "M2"])
    assert "`reference` is not set" in read(path, add_reference="M1").warnings[0]

    keys = {"add_reference": "M1", "reference": "average"}
    averaged = dict(zip(CAP, scalp[:-1] - scalp[:-1].mean(axis=0), strict=True))
    assert "sum to zero" in read(write_signals(tmp_path / "b.edf", averaged), **keys).warnings[0]
    path = write_signals(tmp_path / "c.edf", noises(["C3-Cz", "C4-Cz"]))
    assert "give another reference" in read(path, **keys).warnings[0]
    assert (
        read(write_signals(tmp_path / "d.edf", noises(["C3-A1", "C4-A1"])), **keys).warnings == ()
    )


@pytest.mark.parametrize(
    ("ending", "added", "n_warnings"),
    [
        ("-LE", "Cz", 1),
        ("-AVG", "Cz", 1),
        ("-le", "A1", 1),
        ("-LE", ["A1", "A2"], 0),
        ("-REF", "Cz", 0),
    ],
)
def test_labels_that_state_linked_ears_or_an_average(tmp_path, ending, added, n_warnings):
    path = write_signals(tmp_path / "a.edf", noises([f"EEG C3{ending}", f"EEG C4{ending}"]))
    warnings = read(path, add_reference=added, reference="average").warnings
    assert sum("give another reference" in warning for warning in warnings) == n_warnings
