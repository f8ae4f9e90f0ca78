"""An electrode that does not work is a bad EEG channel, and not a channel of another kind."""

import mne
import numpy as np
import pytest

from hhtcore.recordings.inspection import describe_recording
from tests.recordings.samples import as_raw, noises, notes_text, read, write_signals

N = 1000
NET = [f"E{number}" for number in range(1, 33)]
NOISE = noises("x", N, size=1, seed=1)["x"]
FAULTS = {
    "dead": 0.05 * NOISE,
    "dead, in whole numbers": np.sign(NOISE),
    "loose": 600 * NOISE,
    "saturated": np.where(np.arange(N) // 200 % 2, 3000, -3000),
}


def use_of(epoched, name):
    return next(use for use in epoched.channel_uses if use.channel == name)


@pytest.mark.parametrize("prefix", ["E", "B", "EEG ", "Ear"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_electrode_of_a_numbered_cap_is_bad_eeg(tmp_path, prefix, fault):
    names = [f"{prefix}{number}" for number in range(1, 9)]
    path = write_signals(tmp_path / "a.edf", noises(names, N) | {names[4]: FAULTS[fault]})
    # Without positions it cannot be interpolated, and it must not be analysed as it is.
    epoched = read(path, interpolate_bads=True)
    use = use_of(epoched, names[4])
    assert (use.type, use.marked_bad_by, use.use) == ("eeg", "its signal", "left out")
    assert "its signal, which" in use.reason and "not EEG" not in notes_text(epoched)


@pytest.mark.parametrize("bads", [None, ["E3", "E20"]])
def test_broken_electrodes_are_interpolated_as_by_mne(tmp_path, bads):
    signals = noises(NET, N) | {"E3": FAULTS["loose"], "E20": FAULTS["dead"]}
    path = write_signals(tmp_path / "a.edf", signals)
    epoched = read(path, montage="GSN-HydroCel-32", bads=bads, interpolate_bads=True)
    twin = as_raw(signals).set_montage("GSN-HydroCel-32")
    twin.info["bads"] = ["E3", "E20"]
    with mne.use_log_level("error"):
        expected = 1e6 * twin.interpolate_bads().get_data()
    assert (epoched.channels, epoched.warnings) == (tuple(NET), ())
    np.testing.assert_allclose(epoched.data[0], expected, atol=1)  # MNE's sphere differs a little
    assert "Bad EEG channels    E3, E20" in describe_recording(path)


def test_a_counter_with_an_electrodes_name_is_not_eeg(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(NET[:8], N) | {"E9": np.arange(N)})
    assert use_of(read(path), "E9").type == "other"


def test_channel_types_keeps_an_odd_electrode(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(NET[:8], N) | {"E9": FAULTS["loose"]})
    assert "E9" in read(path, channel_types={"E9": "eeg"}).channels


def test_a_dead_electrode_with_a_10_05_name_stays_with_a_warning(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(["Fz", "Cz", "Pz"], N) | {"T7": FAULTS["dead"]})
    (warning,) = read(path).warnings
    assert "times as small" in warning and "T7" in warning


@pytest.mark.parametrize(("unit", "kind"), [("", "eeg"), ("?V", "eeg"), ("%", "other")])
def test_a_name_like_the_neighbours_outweighs_a_garbled_unit(tmp_path, unit, kind):
    path = write_signals(tmp_path / "a.edf", noises(NET[:8], N) | {"E9": (10 * NOISE, unit)})
    assert use_of(read(path), "E9").type == kind


@pytest.mark.parametrize(("n_numbered", "n_eeg"), [(2, 8), (6, 14)])
def test_a_partly_renamed_net_is_eeg_but_eye_electrodes_are_not(tmp_path, n_numbered, n_eeg):
    names = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", *NET[:n_numbered]]
    assert len(read(write_signals(tmp_path / "a.edf", noises(names, N))).channels) == n_eeg


def test_an_odd_electrode_that_is_named_as_the_reference_is_used_with_a_warning(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(NET[:8], N) | {"E9": FAULTS["loose"]})
    (warning, *_) = read(path, reference="E9").warnings
    assert "reference was used, but is marked bad: E9" in warning


def test_a_flat_electrode_is_not_passed_over_by_interpolate_bads_in_silence(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(NET[:8], N) | {"E9": np.zeros(N)})
    (warning,) = read(path, interpolate_bads=True).warnings
    assert "not interpolated: E9" in warning
