"""Cleaning removes what it is for, keeps what resembles that, and says what it changed."""

import io
import zipfile

import mne
import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt, square

from hhtcore.recordings.channels.positions import standard_position
from hhtcore.recordings.losses import loss_sentence
from hhtcore.recordings.preprocessing.blink_components import (
    differences_from_a_blink,
    rows_of_cap,
)
from hhtcore.recordings.preprocessing.gaps import gaps_in_signal, stretches_between
from hhtcore.recordings.preprocessing.signal_settings import Gaps
from tests.pipeline.running import tables_from
from tests.recordings.samples import SFREQ, as_raw, notes_text, read

N = 40 * SFREQ
TIMES = np.arange(N) / SFREQ
CAP = ("Fp1", "Fp2", "Fz", "Cz", "Pz", "O1", "O2")
FRONTAL = np.array([1, 0.9, 0.4, 0.2, 0.1, 0, 0])
OCCIPITAL = np.array([0, 0, 0.1, 0.3, 0.8, 1, 1])
MIDLINE = np.array([0.4, 0.4, 1, 0.7, 0.3, 0, 0])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def wave(frequency, times=TIMES):
    return np.sin(2 * np.pi * frequency * times)


def bumps(period, width=0.07):
    return np.exp(-0.5 * ((TIMES % period - period / 2) / width) ** 2)


def write(folder, data, names=CAP):
    path = folder / "rec_raw.fif"
    as_raw(dict(zip(names, data, strict=True))).save(path, overwrite=True)
    return path


def write_epochs(folder, data, sfreq=SFREQ):
    """Write (n_epochs, n_times) as one channel."""
    info = mne.create_info(["Cz"], sfreq, "eeg")
    mne.EpochsArray(1e-6 * data[:, None], info).save(folder / "a-epo.fif", overwrite=True)
    return folder / "a-epo.fif"


@pytest.mark.parametrize(
    ("course", "scalp_map", "expected"),
    [
        (bumps(4), FRONTAL, []),
        (bumps(0.8), -FRONTAL, []),
        (bumps(4), FRONTAL - FRONTAL[:2].mean(), []),  # a reference on the forehead
        (bumps(4) + np.roll(bumps(4), round(0.4 * SFREQ)), FRONTAL, []),  # double blinks
        (wave(2), FRONTAL, ["time course"]),
        (bumps(1 / 3, 0.05) * (abs(TIMES - 20) < 2), FRONTAL, ["trains"]),  # a short seizure
        (bumps(8, 0.6) * wave(2.5), FRONTAL, ["trains"]),  # bursts of frontal delta
        (bumps(5, 0.3) * wave(6), FRONTAL, ["spectrum"]),
        (bumps(4), MIDLINE, ["map"]),
        (wave(10), OCCIPITAL - OCCIPITAL.mean(), ["time course", "spectrum", "map"]),
    ],
)
def test_a_blink_needs_its_time_course_its_spectrum_and_its_map(course, scalp_map, expected):
    cap = rows_of_cap([standard_position(name) for name in CAP], [False] * len(CAP))
    differences = differences_from_a_blink(course + 0.02 * noise(N), SFREQ, scalp_map, cap)
    assert len(differences) == len(expected)
    assert all(word in text for word, text in zip(expected, differences, strict=True))


def eyes_closed():
    # Four sources and alpha leave one dimension of the average reference for the blinks.
    background = noise(len(CAP), 4) @ np.random.default_rng(1).laplace(0, 1, (4, N))
    return background + np.outer(OCCIPITAL, 40 * wave(10) * (1 + 0.5 * wave(0.13)))


def test_ica_keeps_alpha_that_the_average_reference_puts_on_the_forehead(tmp_path):
    path = write(tmp_path, eyes_closed())
    cleaned = read(path, reference="average", remove_blinks="ica")
    np.testing.assert_array_equal(cleaned.data, read(path, reference="average").data)
    assert "was kept, because it is not a blink" in notes_text(cleaned)


def test_ica_takes_the_blinks_from_beside_that_alpha(tmp_path):
    expected = read(write(tmp_path, eyes_closed()), reference="average").data
    path = write(tmp_path, eyes_closed() + np.outer(FRONTAL, 150 * bumps(4)))
    cleaned = read(path, reference="average", remove_blinks="ica")
    assert (cleaned.data - expected).std(axis=-1).max() < 2
    assert cleaned.warnings == ()


def test_ica_keeps_the_alpha_of_a_real_run_with_closed_eyes(shared, tmp_path):
    raw = mne.io.read_raw_edf(shared / "data/eegmmidb/S004/S004R02.edf")
    raw.pick(["Fp1.", "Fp2.", "C3..", "C4..", "P7..", "P8..", "O1..", "O2.."])
    raw.save(tmp_path / "rec_raw.fif")
    cleaned = read(tmp_path / "rec_raw.fif", reference="average", remove_blinks="ica")
    assert abs(changes_of(cleaned, "remove_blinks")["alpha"].largest_change) < 1


def spike_waves(times):
    return 900 * wave(3, times) - 2200 * np.exp(-0.5 * ((times % (1 / 3) - 0.25) / 0.012) ** 2)


def seconds_lost(event, notes):
    trace = 10 * noise(N)
    trace[10 * SFREQ + 37 :][: len(event)] += event
    gaps = gaps_in_signal([trace], ["Cz"], SFREQ, Gaps(), notes)
    return (N - np.diff(stretches_between(gaps, N, SFREQ)).sum()) / SFREQ


FIVE_SECONDS = TIMES[: 5 * SFREQ]


@pytest.mark.parametrize("seizure", [spike_waves(FIVE_SECONDS), 3000 * wave(8, FIVE_SECONDS)])
def test_a_seizure_is_kept_with_a_warning(seizure):
    notes = []
    assert seconds_lost(seizure, notes) == 0
    assert "rhythmic" in notes[0].message


GARBAGE = {
    "noise": 1000 * noise(5 * SFREQ),
    "hum": 2000 * wave(50, FIVE_SECONDS),
    "jumps": 1500 * square(19 * FIVE_SECONDS),
    "movement": 5000 * sosfiltfilt(butter(4, 8, fs=SFREQ, output="sos"), noise(5 * SFREQ)),
    "beyond any brain": 20_000 * wave(5, FIVE_SECONDS),
    "knock": 2000 * wave(7, TIMES[:SFREQ]),
}


@pytest.mark.parametrize("kind", GARBAGE)
def test_garbage_is_still_a_burst(kind):
    assert seconds_lost(GARBAGE[kind], []) == pytest.approx(len(GARBAGE[kind]) / SFREQ, abs=0.3)


def test_a_pop_within_a_seizure_does_not_take_the_whole_seizure():
    seizure = spike_waves(TIMES[: 12 * SFREQ])
    seizure[6 * SFREQ] = 30_000
    assert 0 < seconds_lost(seizure, []) < 6


def test_a_burst_costs_only_its_own_epoch_and_a_step_between_epochs_none(tmp_path):
    data = 10 * noise(20, SFREQ)
    data[3] += 5000
    data[10] *= 200
    data[11] *= 5
    assert [drop.reason for drop in read(write_epochs(tmp_path, data)).drops] == ["bursts"]


def test_no_seizure_of_bonn_is_a_burst(shared, tmp_path):
    with zipfile.ZipFile(shared / "data/bonn/Bonn EEG dataset.zip") as archive:
        names = [name for name in sorted(archive.namelist()) if name.endswith(".txt")]
        chosen = [name for name in names if any(part in name for part in ("A_Z", "B_O", "E_S"))]
        data = np.array([np.loadtxt(io.BytesIO(archive.read(name))) for name in chosen])
    assert len(data) == 300
    epoched = read(write_epochs(tmp_path, data, 173.61))
    assert [drop.reason for drop in epoched.drops] == ["saturation"]  # one reaches the rail


def test_lost_epochs_are_counted_by_cause():
    sentence = loss_sentence({"amplitude": 2, "bursts": 30}, n_kept=68)
    assert sentence == "Lost 32 of 100 epochs: 30 in a burst and 2 over the limit epochs.reject."


@pytest.mark.parametrize("lowpass", [None, 45])
@pytest.mark.parametrize("seconds", [0.5, 1, 4])
def test_a_notch_takes_the_hum_from_short_epochs(tmp_path, seconds, lowpass):
    eeg = (noise(N) + 20 * wave(10.3)).reshape(-1, round(seconds * SFREQ))
    hum = 50 * wave(49.97).reshape(eeg.shape)
    expected = read(write_epochs(tmp_path, eeg), filter={"lowpass": lowpass}).data
    epoched = read(write_epochs(tmp_path, eeg + hum), filter={"notch": 50, "lowpass": lowpass})
    assert (epoched.data - expected).std() < 0.4
    assert epoched.warnings == ()


def changes_of(epoched, step):
    return {row.band: row for row in epoched.band_changes if row.step == step}


def test_the_changes_are_those_of_known_signals(tmp_path):
    slow, fast = 20 * wave(6), 20 * wave(20)
    path = write(tmp_path, [2 * slow + fast + 50_000, slow], ["Cz", "M1"])
    epoched = read(path, channels="Cz", reference="M1", filter={"lowpass": 20}, resample=128)
    quarter = pytest.approx(-6.02, abs=0.05)
    unchanged = pytest.approx(0, abs=0.05)
    expected = {
        "reference": [quarter, unchanged],
        "filter": [unchanged, quarter],
        "resample": [unchanged, unchanged],
    }
    for step, sizes in expected.items():
        assert [changes_of(epoched, step)[band].change for band in ("theta", "beta")] == sizes
    assert read(path).band_changes == ()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"filter": {"notch": 60, "highpass": 1, "lowpass": 40}, "resample": 100}, None),
        ({"filter": {"notch": 50}}, "left hum of over 1.5 µV RMS near 60 Hz"),
        ({"filter": {"notch": [10, 60]}}, "filter.notch took over 1 dB of alpha"),
        ({"remove_blinks": {"regression": {"eye_channels": "Fp1"}}}, "remove_blinks changed alpha"),
    ],
)
def test_a_change_that_a_step_is_not_for_gives_a_warning(tmp_path, settings, words):
    data = eyes_closed() + np.outer([0, 9, 9, 9, -9, -9, -9], wave(60))
    warnings = read(write(tmp_path, data), reference="average", **settings).warnings
    assert len(warnings) == (words is not None)
    assert all(words in warning for warning in warnings)


def test_a_rhythm_lost_inside_the_pass_band_and_a_broken_reference_give_warnings(tmp_path):
    path = write(tmp_path, [noise(N) + 30 * wave(28.7), 40 * noise(N, seed=1)], ["Cz", "M1"])
    (warning,) = read(path, channels="Cz", filter={"lowpass": 30}).warnings
    assert "changed beta" in warning
    assert "reference raised" in read(path, channels="Cz", reference="M1").warnings[-1]


def test_the_changes_reach_their_table(tmp_path):
    write(tmp_path, noise(1, 10 * SFREQ), ["Cz"])
    dataset = {"source": "files", "files": ["rec_raw.fif"], "filter": {"lowpass": 20}}
    config = {"study": "s", "datasets": {"d": dataset}, "methods": {"welch": {}}}
    rows = tables_from(tmp_path, config)["band_changes"].set_index("band")
    assert list(rows.index) == ["delta", "theta", "alpha", "beta", "gamma"]
    assert rows["change"]["gamma"] < -20 and abs(rows["change"]["alpha"]) < 0.1
