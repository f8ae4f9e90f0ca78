"""Trigger channels that hold noise, noisy pulses, or codes that an exporter scaled."""

from collections import Counter

import mne
import numpy as np
import pybv
import pytest
from scipy.signal import lfilter

from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.events.triggers import trigger_events
from hhtcore.recordings.notes import warning_messages
from tests.recordings.samples import as_raw, noises, notes_text, read

SFREQ = 500
N = 30 * SFREQ
TIME = np.arange(N) / SFREQ
ONSETS = 400 + 700 * np.arange(20) + np.random.default_rng(1).integers(0, 200, 20)
WHITE = np.random.default_rng(0).standard_normal(N)
SLOW = lfilter([0.3], [1, -0.95], WHITE)
HUM = np.sin(2 * np.pi * 50.02 * TIME)
STEP = 0.000305


def pulses(heights=1, width=25, onsets=ONSETS):
    trace = np.zeros(N)
    for onset, height in zip(onsets, np.resize(heights, len(onsets)), strict=True):
        trace[onset : onset + width] = height
    return trace


def events_of(trace, **settings):
    notes = []
    events = trigger_events(trace, SFREQ, "In", EventSettings(**settings), notes)
    return [round(event.onset * SFREQ) for event in events], notes


NOISES = {
    "rare steps": 0.2 * WHITE,
    "two levels": 0.35 + 0.08 * WHITE,
    "a few steps": WHITE,
    "many steps": 40 * WHITE,
    "slow": SLOW,
    "slow and faint": 0.3 * SLOW,
    "skewed": 3 * WHITE**2,
    "drift": TIME / 5 + 0.1 * WHITE,
    "weak hum": 0.7 * HUM,
    "hum": 6 * HUM + 0.3 * WHITE,
    "saturated hum": np.clip(900 * HUM, -50, 50) + WHITE,
    "spikes": WHITE + pulses([300, 90, 170], 1, ONSETS[:3]),
}


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize(("step", "offset"), [(STEP, 9), (1, 0), (1, 2047), (0.1, 0)])
def test_noise_gives_no_events(name, step, offset):
    onsets, notes = events_of(step * (np.rint(NOISES[name]) + offset))
    assert onsets == []
    assert not warning_messages(notes)


def test_noise_in_a_channel_that_the_config_names_is_a_warning():
    onsets, notes = events_of(WHITE, channel="In")
    assert onsets == []
    assert "In holds noise" in warning_messages(notes)[0]


PULSES = {
    "faint noise": 12 * pulses() + 0.25 * WHITE,
    "few levels": 15 * pulses() + WHITE,
    "strong noise": 900 * pulses() + 90 * WHITE,
    "downward": 900 - 800 * pulses() + 10 * WHITE,
    "one sample": 900 * pulses(width=1) + 10 * WHITE,
    "half the time": 900 * pulses(width=330) + 10 * WHITE,
    "hum and drift": 900 * pulses() + 60 * HUM + 4 * TIME,
    "slow decay": np.maximum(900 * pulses(), lfilter([27], [1, -0.97], pulses())) + 20 * WHITE,
    "strong drift": 900 * pulses() + 18 * TIME + 3 * WHITE,
    "clean": 900 * pulses(),
}


@pytest.mark.parametrize("name", PULSES)
@pytest.mark.parametrize("step", [STEP, 1])
def test_pulses_in_noise_give_one_event_each(name, step):
    onsets, notes = events_of(step * np.rint(PULSES[name]))
    assert onsets == ONSETS.tolist()
    assert not warning_messages(notes)


def test_a_flickering_screen_is_a_warning():
    _, notes = events_of(3.3 * pulses(width=50) * (HUM > 0) + 0.05 * WHITE)
    assert "screen flickers" in warning_messages(notes)[0]


def test_pulses_below_the_threshold_are_a_warning():
    onsets, notes = events_of(pulses([3.3, 1.1]) + 0.02 * WHITE)
    assert onsets == ONSETS[::2].tolist()
    assert "10 smaller pulses" in warning_messages(notes)[0]


@pytest.mark.parametrize(
    ("onsets", "codes", "width"),
    [
        (np.arange(10, N - 10, 8), [1], 2),
        (np.arange(10, N - 40, 25), [1, 2, 3, 4, 5, 6], 8),
        (np.sort(np.r_[ONSETS, ONSETS + 2]), [1, 1, 1, 2], 1),
        (ONSETS, [1, -1], 1),
        (np.sort(np.r_[ONSETS, ONSETS + 40]), [3.4], 2),
    ],
    ids=["each frame", "rapid", "close pairs", "signed", "stimulus and response"],
)
def test_fast_or_brief_codes_are_not_noise(onsets, codes, width):
    assert events_of(pulses(codes, width, onsets))[0] == onsets.tolist()


@pytest.mark.parametrize(("idle", "sign"), [(0xFF00, 1), (255, -1)])
def test_rapid_codes_on_a_port_that_idles_high(idle, sign):
    onsets = np.arange(10, N - 60, 60)
    assert events_of(idle + sign * pulses(1, 5, onsets))[0] == onsets.tolist()


def test_a_mask_reads_the_codes_beside_a_noisy_low_bit():
    trace = pulses([2, 4]) + (WHITE > 0)
    assert events_of(trace, channel="In", mask=6)[0] == ONSETS.tolist()


def test_an_idle_input_does_not_displace_the_annotations(tmp_path):
    raw = as_raw(noises(["Cz"], N) | {"In": STEP * np.rint(WHITE)}, ["eeg", "stim"], SFREQ)
    raw.set_annotations(mne.Annotations(ONSETS / SFREQ, 0, "beep")).save(tmp_path / "a_raw.fif")
    epoched = read(tmp_path / "a_raw.fif", epochs={"tmin": 0, "tmax": 0.2})
    assert Counter(epoched.events) == {"beep": 20}
    assert "In holds noise" in notes_text(epoched)


def test_codes_that_were_exported_as_volts(tmp_path):
    data = np.array([1e-5 * WHITE, pulses([3, 7, 201, 255])])
    pybv.write_brainvision(
        data=data, sfreq=SFREQ, ch_names=["Cz", "STI 014"], fname_base="a", folder_out=tmp_path
    )
    path = tmp_path / "a.vhdr"
    in_mne = mne.io.read_raw(path).get_data("STI 014")[0, ONSETS]
    epoched = read(path, epochs={"tmin": 0, "tmax": 0.2})
    assert epoched.events == tuple(str(round(code)) for code in in_mne)
    assert not epoched.warnings
    by_stored_number = read(path, epochs={"tmin": 0, "tmax": 0.2, "events": [3000000]})
    assert by_stored_number.events == ("3000000",) * 5


def test_codes_in_thousands_are_kept():
    events = trigger_events(pulses([1000, 2000]), SFREQ, "In", EventSettings(), [])
    assert {event.name for event in events} == {"1000", "2000"}
