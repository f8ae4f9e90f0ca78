"""Tables of events, renaming, labelled periods, and the drop log."""

import datetime
from collections import Counter

import edfio
import numpy as np
import pytest
from pydantic import ValidationError

from hhtcore.core.errors import InputError
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_recordings
from tests.recordings.samples import (
    SFREQ,
    noises,
    notes_text,
    read,
    write_brainvision,
    write_signals,
    write_table,
)

EPOCHS = {"tmin": 0, "tmax": 0.4}
STAGES = [(0, 120, "Sleep stage W"), (120, 300, "Sleep stage 2"), (420, 180, "Sleep stage R")]


def counts(path, wanted=None, **settings):
    return Counter(read(path, epochs=EPOCHS | {"events": wanted}, **settings).events)


def from_study(locations, **keys):
    dataset = RecordingSettings(source="files", **keys)
    return [
        preprocess(r, fetch(r, locations), dataset.preprocessing(), dataset.classes_of(r))
        for r in list_recordings(dataset, locations)
    ]


@pytest.fixture
def oddball(tmp_path):
    rows = [("onset", "duration", "trial_type", "value", "Side")]
    for k in range(12):
        rows.append((k + 1, 0.2, "stimulus", 12 if k % 4 else 11, ["left", "right"][k % 2]))
        rows.append((k + 1.5, "n/a", "response", 201, "n/a"))
    write_table(tmp_path / "sub-1_task-p3_events.tsv", *rows, ("n/a", 0, "stimulus", 11, "left"))
    return write_signals(tmp_path / "sub-1_task-p3_eeg.edf", noises(["Cz"]))


def test_either_column_selects(oddball):
    assert counts(oddball) == counts(oddball, "stimulus") == {"stimulus": 12}
    assert counts(oddball, [11, 12]) == {"11": 3, "12": 9}
    assert counts(oddball, ["stimulus", 11]) == {"11": 3, "stimulus": 9}
    assert counts(oddball, [201]) == {"201": 12}
    assert "for having no onset: 1 row" in notes_text(read(oddball))


def test_any_column_by_name(oddball):
    assert counts(oddball, events={"column": "side"}) == {"left": 6, "right": 6}
    assert counts(oddball, events={"column": "value"}) == {"11": 3, "12": 9}
    with pytest.raises(InputError, match=r"unknown column 'sides'. Did you mean 'Side'"):
        read(oddball, events={"column": "sides"})


def test_a_design_labels_epochs_by_the_column_that_it_names(oddball, locations):
    (epoched,) = from_study(locations, files="*.edf", epochs=EPOCHS, design={"target": 11})
    assert Counter(epoched.events) == {"11": 3, "stimulus": 9}


def test_renaming(oddball):
    events = {"rename": {11: "rare", 12: "frequent"}}
    assert counts(oddball, events=events) == {"rare": 3, "frequent": 9}
    assert counts(oddball, ["rare"], events=events) == {"rare": 3}
    assert counts(oddball, events={"rename": {11: "any", 12: "any"}}) == {"any": 12}
    assert counts(oddball, events={"rename": {11: 12, 12: 11}}) == {"12": 3, "11": 9}


def test_a_list_of_events_belongs_under_epochs():
    with pytest.raises(ValidationError, match=r"listed under epochs\.events"):
        RecordingSettings(source="gtn", events=[1, 2])


def test_the_nearest_table_that_applies_is_used(tmp_path):
    def table(name, event):
        return write_table(tmp_path / name, ("onset", "trial_type"), (1, event))

    path = tmp_path / "ds/sub-1/ses-a/eeg/sub-1_ses-a_task-x_run-2_eeg.edf"
    write_signals(path, noises(["Cz"]), [(1, None, "in the file")])
    for name in (
        "ds/task-y_events.tsv",
        "ds/sub-1/sub-1_task-x_run-1_events.tsv",
        "task-x_events.tsv",
    ):
        table(name, "another's")
    assert list(counts(path)) == ["in the file"]
    for name in (
        "ds/task-x_events.tsv",
        "ds/sub-1/sub-1_task-x_events.tsv",
        "ds/sub-1/ses-a/eeg/sub-1_ses-a_task-x_events.tsv",
        "ds/sub-1/ses-a/eeg/sub-1_ses-a_task-x_run-2_events.tsv",
    ):
        nearest = table(name, name.replace("/", " "))
        assert list(counts(path)) == [name.replace("/", " ")]
    write_table(nearest, ("onset", "duration", "trial_type"))
    assert list(counts(path)) == ["in the file"]
    assert "has no events" in notes_text(read(path))


@pytest.mark.parametrize(
    "words",
    [
        ['"Good', "morning", 'all"', "again"],
        ["a", '"never closed', "b", "c"],
        ['5" disk', '"a"', '"', "b"],
    ],
)
def test_a_stray_quote_swallows_no_rows(tmp_path, words):
    rows = [(k + 1, word, "word") for k, word in enumerate(words)]
    write_table(tmp_path / "a_events.tsv", ("onset", "text", "trial_type"), *rows)
    assert counts(write_signals(tmp_path / "a.edf", noises(["Cz"]))) == {"word": 4}


@pytest.fixture
def night():
    return noises(["EEG Fpz-Cz"], 600 * SFREQ)


def stages(path, events=None, **keys):
    return read(path, epochs={"events": ["W", "2", "R"], "length": 30, **keys}, events=events)


def write_hypnogram(path, marks, **options):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*mark) for mark in marks], **options).write(path)


def test_long_annotations_are_cut_into_labelled_epochs(tmp_path, night):
    epoched = stages(write_signals(tmp_path / "a.edf", night, STAGES))
    assert epoched.events == ("W",) * 4 + ("2",) * 10 + ("R",) * 6
    np.testing.assert_allclose(epoched.data.ravel(), night["EEG Fpz-Cz"], atol=0.01)
    assert Counter(stages(tmp_path / "a.edf", overlap=15).events) == {"W": 7, "2": 19, "R": 11}


def test_no_epoch_spans_two_labels_and_short_scores_join(tmp_path, night):
    marks = [(10 * k + 5, 10, "W") for k in range(7)] + [(75, 20, "R"), (95, 9999, "2")]
    epoched = stages(write_signals(tmp_path / "a.edf", night, marks))
    assert epoched.onsets.tolist() == [5, 35, *range(95, 570, 30)]
    assert "give no epoch: 1" in notes_text(epoched)
    with pytest.raises(InputError, match="its events, of which the longest lasts 0 s"):
        stages(write_signals(tmp_path / "b.edf", night, [(5, None, "W")]))


@pytest.mark.parametrize(
    ("recording", "hypnogram", "events"),
    [
        ("night.edf", "night-Hypnogram.edf", None),
        ("SC4001E0-PSG.edf", "SC4001EC-Hypnogram.edf", None),
        ("night.edf", "night.stages.edf", {"file": "{stem}.st*.edf"}),
    ],
)
def test_a_separate_hypnogram(tmp_path, locations, night, recording, hypnogram, events):
    write_signals(tmp_path / recording, night)
    write_hypnogram(tmp_path / hypnogram, STAGES)
    write_hypnogram(tmp_path / "SC4002EC-Hypnogram.edf", [(0, 600, "W")])
    epochs = {"events": ["W", "2", "R"], "length": 30}
    (epoched,) = from_study(locations, files="*.edf", epochs=epochs, events=events)
    assert Counter(epoched.events) == {"W": 4, "2": 10, "R": 6}


def test_a_hypnogram_from_a_sheet_keeps_its_own_start(tmp_path, locations, night):
    signal = edfio.EdfSignal(night["EEG Fpz-Cz"], SFREQ, label="Cz", physical_dimension="uV")
    edfio.Edf([signal], starttime=datetime.time(22, 30)).write(tmp_path / "a.edf")
    write_hypnogram(tmp_path / "scored.edf", [(0, 60, "W")], starttime=datetime.time(22, 31))
    (tmp_path / "sheet.csv").write_text("file,events\na.edf,scored.edf\n")
    (epoched,) = from_study(locations, sheet="sheet.csv", epochs={"events": "W", "length": 30})
    assert epoched.onsets.tolist() == [60, 90]


def test_the_drop_log_names_event_cause_and_channel(tmp_path):
    signals = noises(["Fz", "Cz", "Pz"])
    signals["Fz"][[3 * SFREQ + 9, 5 * SFREQ + 9]] = 400
    signals["Pz"][5 * SFREQ + 9] = -300
    signals["Cz"][9 * SFREQ : 10 * SFREQ] = 0
    marks = [(t, None, name) for t, name in zip([1, 3, 5, 9.2, 19.9], "abbab", strict=True)]
    epoched = read(
        write_signals(tmp_path / "a.edf", signals, marks), epochs=EPOCHS | {"reject": 200}
    )
    assert [drop[:4] for drop in epoched.drops] == [
        (3, "b", "amplitude", "Fz"),
        (5, "b", "amplitude", "Fz"),
        (5, "b", "amplitude", "Pz"),
        (9.2, "a", "flat", "Cz"),
        (19.9, "b", "outside", ""),
    ]
    assert epoched.drops[0].peak_to_peak == pytest.approx(np.ptp(signals["Fz"][600:681]), abs=0.1)
    assert [epoched.counts[n] for n in ("n_rejected", "n_in_gaps", "n_outside")] == [2, 1, 1]


def test_when_all_epochs_go_the_channel_is_named(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(["Fz", "Cz"]) | noises(["T7"], size=90))
    with pytest.raises(
        InputError, match=r"all 10 epochs were rejected.*Over the limit: T7 in 10\."
    ):
        read(path, epochs={"length": 2, "reject": 150})
    with pytest.raises(InputError, match=r"in µV, not volts: for 0.00015, did you mean 150"):
        read(path, epochs={"length": 2, "reject": 150e-6})


def with_table(tmp_path, header, *rows):
    write_table(
        tmp_path / "a_events.tsv",
        ("onset", *header),
        *((k + 1, *row) for k, row in enumerate(rows)),
    )
    return write_signals(tmp_path / "a.edf", noises(["Cz"]))


def test_an_index_beside_a_code_is_not_taken_for_a_missing_code(tmp_path):
    path = with_table(tmp_path, ("trial_type", "value"), ("Stimulus/S  2", 1), ("Stimulus/S  3", 2))
    epoched = read(path, epochs=EPOCHS | {"events": ["S1", "S2"]})
    assert (epoched.onsets.tolist(), epoched.events) == ([1], ("S2",))
    assert "do not occur: S1" in notes_text(epoched)
    assert "no event is named 1" in read(path, epochs=EPOCHS | {"events": 1}).warnings[0]


def test_one_exact_name_hides_no_other_spelling_but_cases_stay_apart(tmp_path):
    rows = ("go", 1), ("n/a", 1), ("S  1", "n/a"), ("a", 2), ("A", 3)
    path = with_table(tmp_path, ("trial_type", "value"), *rows)
    assert counts(path, 1).total() == 3
    assert counts(path, "A") == {"A": 1}


def test_any_column_can_say_that_a_row_is_no_stimulus(tmp_path):
    rows = [("show", 5, "a", 0), ("response", 7, "a", 0), ("show", "R  1", "a", 0)]
    rows += [("STATUS", "boundary", "n/a", 0), ("BAD_move", "n/a", "n/a", 1.5), ("show", 5, "b", 0)]
    path = with_table(tmp_path, ("trial_type", "value", "kind", "duration"), *rows)
    assert read(path).counts["n_gaps"] >= 1
    assert counts(path) == {"show": 1}
    assert counts(path, ["a", "b"], events={"column": "kind"}) == {"a": 1}
    assert counts(path, events={"column": "kind", "rename": {"a": "x"}}) == {"x": 1}


def test_onsets_in_another_unit_than_the_samples(tmp_path):
    path = with_table(tmp_path, ("sample",), (200_000,), (400_000,))
    assert "spans 1 s by its onsets" in read(path).warnings[0]


def test_only_the_stimuli_of_a_brainvision_file_are_epoched(tmp_path):
    markers = write_brainvision(tmp_path / "a.vhdr").with_suffix(".vmrk")
    markers.write_text(
        markers.read_text() + "Mk6=Time 0,,401,1,0\nMk7=Scanner,Scan Start,600,1,0\n"
    )
    assert counts(tmp_path / "a.vhdr") == {"S1": 2, "S2": 2}


def test_two_labels_for_the_same_seconds_are_warned_of(tmp_path, night):
    path = write_signals(tmp_path / "a.edf", night, [(0, 120, "W"), (90, 60, "R")])
    assert "different names overlap" in stages(path).warnings[0]
