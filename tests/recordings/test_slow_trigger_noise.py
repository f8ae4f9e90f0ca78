"""Slow noise on a trigger input, and the codes that could be mistaken for it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.events.triggers import trigger_events
from hhtcore.recordings.notes import warning_messages

SFREQ = 100


def read(trace, **settings):
    notes = []
    events = trigger_events(np.asarray(trace, float), SFREQ, "T", EventSettings(**settings), notes)
    return len(events), warning_messages(notes)


@pytest.mark.parametrize(("size", "offset"), [(0.7, 0), (1, 50), (4, 0)])
def test_slow_noise_gives_no_events_unless_its_channel_is_named(size, offset):
    noise = gaussian_filter1d(np.random.default_rng(0).standard_normal(200 * SFREQ), SFREQ)
    trace = np.rint(size * noise / noise.std() + offset)
    assert read(trace) == (0, ())
    n_events, warnings = read(trace, channel="T")
    assert n_events and "may be noise" in warnings[0]


def test_a_drift_across_one_step_is_doubted():
    lengths = np.rint(np.exp(np.random.default_rng(0).uniform(1, 7, 60))).astype(int)
    assert "may be noise" in read(np.repeat([0, 1] * 30, lengths))[1][0]


@pytest.mark.parametrize(
    ("levels", "lengths", "n_events"),
    [
        ([0, 1, 0, -1], [(50, 300), (5, 6), (50, 300), (20, 21)], 40),
        ([0, 1, 0, 2], [(50, 300), (10, 90)] * 2, 40),
        ([0, 1], [(50, 300), (10, 90)], 20),
    ],
)
def test_codes_are_not_slow_noise(levels, lengths, n_events):
    low, high = np.transpose(lengths * 20)
    trace = np.repeat(levels * 20, np.random.default_rng(0).integers(low, high))
    assert read(trace) == (n_events, ())
