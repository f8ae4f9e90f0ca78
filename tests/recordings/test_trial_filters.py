"""Choosing trials by their row or by what follows, and events that could be lost in silence."""

import mne
import numpy as np
import pandas as pd
import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.formats.reading import files_at
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import Recording
from tests.recordings.samples import noises, notes_text, write_signals, write_table

TITLES = ("onset", "duration", "trial_type", "x")


@pytest.fixture
def read(tmp_path):
    """Preprocess 20 s of noise, with a table of `rows` or with `annotations`."""

    def read(rows=(), filters=None, annotations=None, wanted=("A",), classes=(), **settings):
        path = write_signals(tmp_path / "sub-1_task-a_eeg.edf", noises(["Cz"]), annotations)
        if rows:
            write_table(tmp_path / "sub-1_task-a_events.tsv", TITLES, *rows)
        by_name = {name: TrialFilter(**keys) for name, keys in (filters or {}).items()}
        recording = Recording(
            name="1", subject="1", run="", source="files", files=(), trial_filters=by_name
        )
        settings.setdefault("epochs", {"events": wanted, "tmin": 0, "tmax": 0.2})
        return preprocess(recording, files_at(path), Preprocessing(**settings), classes)

    return read


def taken(epoched, condition="c"):
    excluded = {row.onset for row in epoched.exclusions if row.condition == condition}
    return [round(onset, 3) for onset in epoched.onsets.tolist() if onset not in excluded]


def rows_with(*cells):
    return [(k + 1, 0, "A", cell) for k, cell in enumerate(cells)]


def marks(*pairs):
    return [(onset, None, str(name)) for onset, name in pairs]


@pytest.mark.parametrize(
    ("value", "expected"),
    [(1, [1, 2, 3]), (True, [1, 2, 3]), (0, [4, 5]), (None, [6, 7]), ([10, "left"], [8, 9])],
)
def test_a_value_matches_each_of_its_spellings(read, value, expected):
    rows = rows_with("1", "1.0", "True", "0", "FALSE", "n/a", "", "10", "Left")
    epoched = read(rows, {"c": {"where": {"X": value}}}, events={"rename": {"A": "A"}})
    assert taken(epoched) == expected
    assert not epoched.warnings


def test_upper_and_lower_case_differ_if_the_conditions_tell_them_apart(read):
    rows, upper = rows_with("B", "b", "B"), {"c": {"where": {"x": "B"}}}
    assert taken(read(rows, upper | {"d": {"where": {"x": "b"}}})) == [1, 3]
    assert "B and b all count" in read(rows, upper).warnings[0]


def test_a_recording_that_codes_a_column_differently_is_noticed(read):
    filters = {"c": {"where": {"x": 1}}}
    assert "none of its trials fits" in read(rows_with("hit", "n/a"), filters).warnings[0]
    assert not read(rows_with(0, "n/a"), filters).warnings


def test_a_missing_column_or_table_is_refused(read):
    filters = {"c": {"where": {"correct": 1}}}
    with pytest.raises(InputError, match="do not come from a table"):
        read(filters=filters, annotations=marks((1, "A")))
    with pytest.raises(InputError, match=r"eeg.edf: conditions.c.where: unknown column 'correct'"):
        read(rows_with(1), filters)


def test_the_metadata_of_stored_epochs_selects_as_in_mne(tmp_path):
    data = np.random.default_rng(0).normal(0, 1e-5, (4, 1, 100))
    metadata = pd.DataFrame({"correct": [1, 0, np.nan, 1], "hand": ["l", "l", "l", None]})
    epochs = mne.EpochsArray(data, mne.create_info(["Cz"], 100, "eeg"), metadata=metadata)
    epochs.save(tmp_path / "a-epo.fif")
    filters = {"c": TrialFilter(where={"correct": True, "hand": ["l", None]})}
    recording = Recording(
        name="1", subject="1", run="", source="files", files=(), trial_filters=filters
    )
    epoched = preprocess(recording, files_at(tmp_path / "a-epo.fif"), Preprocessing())
    assert taken(epoched) == (epochs["correct == 1"].events[:, 0] / 100).tolist()


def test_epochs_within_events_follow_their_rows(read):
    rows = [(0, 3, "A", 1), (3, 3, "A", 1), (6, 3, "A", 0), (9, 5, "A", 1)]
    epoched = read(rows, {"c": {"where": {"x": 1}}}, epochs={"events": ["A"], "length": 2})
    assert taken(epoched) == [0, 2, 4, 10, 12]


def test_a_response_belongs_to_the_last_stimulus_before_it(read):
    annotations = marks(
        *[(1, "A"), (2.5, 201)],  # just in time
        *[(4, "A"), (5.6, 201)],  # too late
        *[(7, "A"), (7.5, "B"), (8, 201)],
        *[(10, "A"), (10.5, 202)],
        *[(13, "A"), (13.5, 201)],  # after the end of `crop`
    )
    filters = {"c": {"events": ["A"], "followed_by": {"events": [201], "within": 1.5}}}
    more = {"events": {"shift": 0.1}, "crop": {"tmax": 13.4}}
    epoched = read((), filters, annotations, wanted=["A", "B"], **more)
    assert taken(epoched) == [1.1, 7.6, 13.1]  # B is not an event of the condition
    assert not epoched.warnings

    assert "another event comes first: B" in read((), filters, annotations).warnings[0]
    filters["c"]["followed_by"]["before"] = "B"
    assert taken(read((), filters, annotations)) == [1, 13]


def test_a_marker_within_every_trial_ends_no_wait(read):
    annotations = marks(*[(t + dt, name) for t in (1, 5) for dt, name in enumerate("AMR")])
    epoched = read((), {"c": {"followed_by": "R"}}, annotations)
    assert (taken(epoched), epoched.warnings) == ([1, 5], ())


def test_a_stimulus_without_epochs_keeps_its_response_and_a_mask_does_not(read):
    codes = "AMR BMR AM BMR AMR BMR AMR BMR".replace(" ", "")
    annotations = marks(*[(k / 2, code) for k, code in enumerate(codes)])
    assert taken(read((), {"c": {"followed_by": "R"}}, annotations)) == [0, 5.5, 8.5]


def test_a_last_trial_without_a_response_is_not_followed(read):
    annotations = marks((1, "A"), (2, "R"), (5, "A"))
    assert taken(read((), {"c": {"followed_by": "R"}}, annotations)) == [1]


def test_a_wait_in_milliseconds_is_refused():
    with pytest.raises(ValueError, match=r"write 1\.5"):
        TrialFilter(followed_by={"events": 1, "within": 1500})


def test_an_event_in_another_case_is_not_lost_in_silence(read):
    rows = [(1, 0, "Target", 0), (2, 0, "target", 0), (3, 0, "target", 0)]
    assert "2 events named target got no epoch" in read(rows, wanted=["Target"]).warnings[0]
    assert not read(rows, wanted=["Target", "target"]).warnings
    renamed = read(rows, wanted=["Target"], events={"rename": {"target": "Target"}})
    assert (renamed.events, renamed.warnings) == (("Target",) * 3, ())


@pytest.mark.parametrize("name", ["bad", "bad_word", "BADGE"])
def test_an_event_that_is_asked_for_is_no_artefact(read, name):
    annotations = [(1, 1, "good"), (3, 1, name), (5, 1, name), (5.1, 1, "BAD")]
    for asking in {"wanted": ["good", name]}, {"wanted": None, "classes": [name]}:
        epoched = read(annotations=annotations, events={"shift": 0.1}, **asking)
        assert (epoched.events, taken(epoched)) == (("good", name), [1.1, 3.1])
        assert [drop.reason for drop in epoched.drops] == ["annotations"]
    assert "annotated BAD" in notes_text(read(annotations=annotations[:3], wanted=["good"]))


def test_a_trial_named_bad_may_be_in_both_the_table_and_the_file(read):
    epoched = read([(3, 1, "bad", 0)], annotations=[(3.001, 1, "bad")], wanted=["bad"])
    assert epoched.events == ("bad",)


def test_an_artefact_does_not_stand_in_for_an_absent_event(read):
    epoched = read(annotations=[(1, 1, "good"), (3, 1, "BAD")], wanted=["good", "bad"])
    assert epoched.events == ("good",)


@pytest.mark.parametrize(("factor", "unit"), [(1 / 60, "minutes"), (1000, "milliseconds")])
def test_onsets_in_another_unit_are_noticed(read, factor, unit):
    assert not read([(t, 0, "A", 0) for t in range(0, 18, 3)]).warnings
    assert unit in read([(t * factor, 0, "A", 0) for t in range(0, 18, 3)]).warnings[0]


def test_the_error_names_the_unit_if_all_onsets_are_too_late(read):
    with pytest.raises(InputError, match="must be in seconds"):
        read([(1000 * t, 0, "A", 0) for t in (1, 5)])
