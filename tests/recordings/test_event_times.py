"""The key `events.shift`, and the columns of an events table."""

from collections import Counter

import mne
import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.events.tables import read_events_table
from hhtcore.recordings.notes import warning_messages
from tests.recordings.samples import SFREQ, as_raw, noises, notes_text, read, write_table

SAMPLES = np.array([431, 870, 1222, 1745, 2160, 2531, 3088, 3467])
TIMES = SAMPLES / SFREQ
EPOCHS = {"tmin": -0.1, "tmax": 0.4}


def write_recording(folder, source, marks=(), first_samp=0):
    """Write a spike 0.15 s after each event. The events are kept in `source`."""
    signals = noises(["Cz"], size=0.1) | {"STI": np.zeros(4000)}
    signals["Cz"][SAMPLES + 30] += 10
    marks = list(marks)
    if source == "triggers":
        signals["STI"][SAMPLES] = 1
    else:
        marks += [(time, 0, "1") for time in TIMES]
    raw = as_raw(signals, ["eeg", "stim"])
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp, verbose="error")
    if source == "table":
        write_table(folder / "sub-1_events.tsv", ("onset", "duration", "trial_type"), *marks)
    elif marks:
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
    raw.save(folder / "sub-1_eeg.fif", overwrite=True, verbose="error")
    return folder / "sub-1_eeg.fif"


@pytest.mark.parametrize("source", ["annotations", "triggers", "table"])
@pytest.mark.parametrize("shift", [0.05, -0.02])
def test_a_shift_moves_the_events_but_not_the_gaps(tmp_path, source, shift):
    marks = [(0.5, 0.5, "BAD_move"), (19.0, 0, "boundary")]
    path = write_recording(tmp_path, source, marks)
    epoched = read(path, epochs=EPOCHS, events={"shift": shift})
    assert epoched.onsets == pytest.approx(TIMES + shift)
    assert epoched.times[epoched.data[:, 0].argmax(axis=1)] == pytest.approx(0.15 - shift)
    assert [mark for mark in epoched.annotations if mark[2] != "1"] == marks
    assert "not moved: BAD_move and boundary" in notes_text(epoched)
    whole = read(path, events={"shift": shift})
    assert np.array_equal(whole.stretches, read(path).stretches)


@pytest.mark.parametrize(("shift", "advice"), [(30, "write 0.03"), (-8, "write -0.008")])
def test_a_shift_in_milliseconds_is_refused(shift, advice):
    with pytest.raises(ValueError, match=advice):
        EventSettings(shift=shift)


def test_a_file_with_epochs_refuses_a_shift(tmp_path):
    epochs = mne.make_fixed_length_epochs(as_raw(noises(["Cz"])), verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    with pytest.raises(InputError, match=r"holds epochs, and events\.shift"):
        read(tmp_path / "a-epo.fif", events={"shift": 0.03})


def onsets_and_warnings(folder, onsets, samples):
    path = write_table(folder / "a.tsv", ("onset", "sample"), *zip(onsets, samples, strict=True))
    notes = []
    events = read_events_table(path, None, SFREQ, notes)
    return [event.onset for event in events], warning_messages(notes)


@pytest.mark.parametrize("onsets", [TIMES.round(), np.floor(TIMES), TIMES.round(1)])
def test_rounded_onsets_give_way_to_the_samples(tmp_path, onsets):
    assert onsets_and_warnings(tmp_path, onsets, SAMPLES) == (TIMES.tolist(), ())


@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES + 1, ["n/a"] * 8, ["n/a", *SAMPLES[1:]]])
def test_samples_that_agree_change_nothing(tmp_path, samples):
    assert onsets_and_warnings(tmp_path, TIMES, samples) == (TIMES.tolist(), ())


@pytest.mark.parametrize(
    ("onsets", "samples", "words"),
    [
        (TIMES, SAMPLES + 20, "each sample is 0.1 s later"),
        (TIMES, SAMPLES + 50 * (np.arange(8) == 3), "in 1 of 8 rows"),
        (TIMES, SAMPLES * 2, "by its samples"),
        (np.arange(2.0, 10), np.arange(2, 10) * SFREQ - 6, "0.03 s earlier"),
        (np.arange(2.0, 10), np.arange(2, 10) * (SFREQ + 2), "by up to 0.09 s"),
    ],
    ids=["delay", "one row", "other rate", "whole seconds and a delay", "drift"],
)
def test_any_other_disagreement_is_a_warning(tmp_path, onsets, samples, words):
    used, (warning,) = onsets_and_warnings(tmp_path, onsets, samples)
    assert used == onsets.tolist()
    assert words in warning and "onset and sample" in warning


def test_a_rounded_onset_without_a_sample_is_a_warning(tmp_path):
    used, (warning,) = onsets_and_warnings(tmp_path, TIMES.round(), ["n/a", *SAMPLES[1:]])
    assert used == [2, *TIMES[1:]]
    assert "without a sample: 1 of 8" in warning


def test_samples_may_count_from_the_start_of_the_acquisition(tmp_path):
    path = write_recording(tmp_path, "table", first_samp=5000)
    rows = zip(TIMES.round(), SAMPLES + 5000, strict=True)
    write_table(tmp_path / "sub-1_events.tsv", ("onset", "sample"), *rows)
    epoched = read(path, epochs=EPOCHS)
    assert epoched.onsets == pytest.approx(TIMES)
    assert not epoched.warnings


def names_by(column, path):
    return Counter(event.name for event in read_events_table(path, column, SFREQ, []))


def test_the_exact_title_chooses_among_similar_columns(tmp_path):
    path = write_table(tmp_path / "a.tsv", ("onset", "stim_type", "StimType"), (1, "a", "b"))
    assert names_by("stim_type", path) == {"a": 1}
    assert names_by("StimType", path) == {"b": 1}
    with pytest.raises(InputError, match="stim_type or StimType"):
        names_by("stimtype", path)


def test_the_users_own_columns_can_name_the_events(tmp_path):
    titles = ("onset", "TrialType", "trial_type", "value1", "side", "side")
    path = write_table(tmp_path / "a.tsv", titles, (1, "own", "bids", "extra", "left", "right"))
    assert names_by(None, path) == names_by("trial_type", path) == {"bids": 1}
    assert names_by("TrialType", path) == {"own": 1}
    assert names_by("value1", path) == {"extra": 1}
    with pytest.raises(InputError, match="several columns have the title 'side'"):
        names_by("side", path)
