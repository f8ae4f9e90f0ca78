"""The key `find_bads` finds broken electrodes, and spares blinks, alpha and gaps."""

import numpy as np
import pytest

from hhtcore.recordings.formats.reading import files_at
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.survey import survey
from tests.recordings.samples import SFREQ, as_raw, noises, notes_text, read, tone, write_signals

N = 20 * SFREQ
TIMES = np.arange(N) / SFREQ
CAP = ["Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"]
NOISE = noises("x", N, size=1, seed=1)["x"]


def scalp(names=CAP):
    """Signals that are much alike, as those of a real cap are."""
    common = noises("x", N, seed=2)["x"]
    return {name: common + x for name, x in noises(names, N, size=5).items()}


def found(path, **keys):
    epoched = read(path, find_bads=True, **keys)
    return {use.channel: use.reason for use in epoched.channel_uses if use.marked_bad_by}


@pytest.mark.parametrize(
    ("broken", "fault"),
    [
        (lambda x: 0 * x, "is flat"),
        (lambda x: x * np.nan, "is flat or missing"),
        (lambda x: 0.3 * NOISE, "is far smaller"),
        (lambda x: 20 * x, "is far larger"),
        (lambda x: x + 40 * NOISE, "is noisy"),
        (lambda x: x + (TIMES > 13) * 8 * NOISE.cumsum(), "is noisy"),
        (lambda x: 3 * NOISE, "is unrelated"),
    ],
)
def test_a_broken_electrode_is_named_with_its_fault(tmp_path, broken, fault):
    signals = scalp()
    as_raw(signals | {"C3": broken(signals["C3"])}).save(tmp_path / "a_raw.fif")
    ((name, reason),) = found(tmp_path / "a_raw.fif").items()
    assert name == "C3" and fault in reason


@pytest.mark.parametrize("is_broken", [True, False])
def test_hum_on_every_channel_neither_hides_nor_makes_a_fault(tmp_path, is_broken):
    signals = scalp()
    if is_broken:
        signals["C3"] = 30 * NOISE
    hum = 60 * np.sin(2 * np.pi * 50.1 * TIMES)
    as_raw({name: x + hum for name, x in signals.items()}).save(tmp_path / "a_raw.fif")
    assert list(found(tmp_path / "a_raw.fif")) == (["C3"] if is_broken else [])


def test_electrodes_that_share_mains_hum_are_found(tmp_path):
    signals = scalp()
    for name in "F3", "P4":
        signals[name] += 6 * tone(50, N)
    assert list(found(write_signals(tmp_path / "a.edf", signals))) == ["F3", "P4"]


def test_blinks_alpha_offsets_and_a_dropout_are_no_faults(tmp_path):
    signals = noises(CAP, N)
    for name in "Fp1", "Fp2":
        signals[name] += 200 * np.exp(-(((TIMES % 2 - 1) / 0.1) ** 2))
    signals["O1"] += 5 * tone(10, N)
    signals["Pz"] += 2000 + 10 * TIMES
    for trace in signals.values():
        trace[: 6 * SFREQ] = 0
    assert found(write_signals(tmp_path / "a.edf", signals)) == {}


def test_found_channels_are_treated_like_listed_ones(tmp_path):
    path = write_signals(tmp_path / "a.edf", scalp() | {"C3": 50 * NOISE})
    keys = {"reference": "average", "interpolate_bads": True}
    epoched = read(path, find_bads=True, **keys)
    np.testing.assert_array_equal(epoched.data, read(path, bads="C3", **keys).data)
    assert "1 bad channel among 13: C3 is noisy" in notes_text(epoched)
    assert epoched.warnings == ()
    assert "C3" not in survey(files_at(path), Preprocessing(find_bads=True), ()).channels


def test_only_the_cropped_part_is_searched(tmp_path):
    signals = scalp()
    signals["C3"] += 50 * NOISE * (TIMES > 10)
    assert found(write_signals(tmp_path / "a.edf", signals), crop={"tmax": 10}) == {}


def test_the_online_reference_is_not_dead(tmp_path):
    path = write_signals(tmp_path / "a.edf", scalp() | {"Cz": np.zeros(N)})
    assert found(path, add_reference="Cz", reference="average") == {}


def test_too_little_to_judge_gives_a_warning(tmp_path):
    path = write_signals(tmp_path / "a.edf", scalp(CAP[:4]) | {"C3": np.zeros(N)})
    assert "too few channels to judge" in read(path, find_bads=True).warnings[0]
    assert list(found(path)) == ["C3"]
    path = write_signals(tmp_path / "b.edf", noises(CAP, SFREQ))
    assert "too short" in read(path, find_bads=True).warnings[0]


@pytest.mark.parametrize("name", ["eegmmidb/S001/S001R02.edf", "eeglab/eeglab_data_epochs_ica.set"])
def test_good_real_recordings_keep_their_channels(shared, name):
    assert found(shared / "data" / name) == {}
