"""Subjects, sessions, tasks and runs: of BIDS folders, of file names, and of sheets."""

from dataclasses import replace

import mne_bids
import numpy as np
import pytest
from pydantic import ValidationError

from hhtcore.core.errors import InputError
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_dataset
from tests.recordings.samples import as_raw, noise, noises, write_edf


def listing(locations, source="files", **keys):
    return list_dataset(RecordingSettings(source=source, **keys), locations)


def labels(locations, **keys):
    return [(r.subject, r.session, r.task, r.run) for r in listing(locations, **keys).recordings]


def subjects(locations, **keys):
    return [subject for subject, *_ in labels(locations, **keys)]


def write_all(folder, *names):
    for seed, name in enumerate(names):
        write_edf(folder / name, noise(seed=seed))


def in_bids(subject, session, task="rest", run=""):
    run_entity = f"_run-{run}" if run else ""
    name = f"sub-{subject}_ses-{session}_task-{task}{run_entity}_eeg.edf"
    return f"ds/sub-{subject}/ses-{session}/eeg/{name}"


BIDS_SOURCES = [{"source": "bids", "root": "ds"}, {"files": "ds"}, {"files": "**/*.edf"}]


@pytest.mark.parametrize("keys", BIDS_SOURCES)
def test_bids_labels_do_not_depend_on_other_files(tmp_path, locations, keys):
    write_all(tmp_path, in_bids("01", "pre"), in_bids("02", "pre"))
    before = listing(locations, **keys).recordings
    write_all(tmp_path, in_bids("01", "post"), in_bids("01", "post", "p3", "02"))
    assert listing(locations, sessions="pre", **keys).recordings == before
    assert labels(locations, **keys) == [
        ("01", "post", "p3", "02"),
        ("01", "post", "rest", "1"),
        ("01", "pre", "rest", "1"),
        ("02", "pre", "rest", "1"),
    ]
    assert labels(locations, tasks="p3", runs=2, subjects=1, **keys) == [("01", "post", "p3", "02")]
    assert labels(locations, runs="ses-post_task-rest", **keys) == [("01", "post", "rest", "1")]
    with pytest.raises(InputError, match=r"unknown session 'pro'.*Allowed: post, pre"):
        listing(locations, sessions="pro", **keys)


@pytest.mark.parametrize("keys", BIDS_SOURCES)
def test_derivatives_and_sourcedata_are_left_out(tmp_path, locations, keys):
    derived = "ds/derivatives/clean/sub-01/eeg/sub-01_task-a_desc-clean_eeg.edf"
    write_all(tmp_path, in_bids("01", "a"), in_bids("02", "a"), derived, "ds/sourcedata/P01.edf")
    assert subjects(locations, **keys) == ["01", "02"]
    assert subjects(locations, files="ds/derivatives") == ["01"]
    assert subjects(locations, source="bids", root="ds/derivatives/clean") == ["01"]


def test_a_folder_called_derivatives_outside_bids_is_used(tmp_path, locations):
    write_all(tmp_path, "lab/derivatives/a.edf")
    assert len(labels(locations, files="lab")) == 1


@pytest.mark.parametrize("file_format", ["BrainVision", "EDF", "EEGLAB"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # it remarks on each conversion
def test_a_dataset_written_and_read_by_mne_bids(tmp_path, locations, file_format):
    names = ["Fz", "Cz", "Pz", "Oz", "eye"]
    raw = as_raw(noises(names), ["eeg"] * 4 + ["eog"])
    raw.info["bads"] = ["Oz"]
    path = mne_bids.BIDSPath("07", "one", "odd", run="02", datatype="eeg", root=tmp_path / "ds")
    events = np.array([[400, 0, 5], [900, 0, 6], [1500, 0, 5]])
    options = {"allow_preload": True, "format": file_format, "verbose": "error"}
    mne_bids.write_raw_bids(raw, path, events, {"rare": 5, "usual": 6}, **options)
    reference = mne_bids.read_raw_bids(path, verbose="error").pick("eeg", exclude="bads")

    dataset = RecordingSettings(source="bids", root="ds")
    (recording,) = list_dataset(dataset, locations).recordings
    epoched = preprocess(recording, fetch(recording, locations), dataset.preprocessing())
    assert labels(locations, source="bids", root="ds") == [("07", "one", "odd", "02")]
    assert list(epoched.channels) == reference.ch_names
    np.testing.assert_allclose(epoched.data[0], 1e6 * reference.get_data(), atol=1e-6)
    expected = list(
        zip(reference.annotations.onset, reference.annotations.description, strict=True)
    )
    assert [(onset, name) for onset, _, name in epoched.annotations] == expected


def test_a_root_without_subjects_is_refused(tmp_path, locations):
    write_all(tmp_path, in_bids("01", "a"))
    with pytest.raises(InputError, match="holds no recording like sub-01/eeg"):
        listing(locations, "bids", root=".")


@pytest.mark.parametrize("files", ["data", "data/*/rest.edf", "data/**/*.edf"])
def test_a_file_of_the_same_name_in_another_folder_changes_no_label(tmp_path, locations, files):
    write_all(tmp_path, "data/a/rest.edf")
    assert subjects(locations, files=files, subjects="rest") == ["a/rest"]
    write_all(tmp_path, "data/b/rest.edf")
    assert subjects(locations, files=files) == ["a/rest", "b/rest"]
    assert subjects(locations, files=files, subjects="data/b/rest") == ["b/rest"]


@pytest.mark.parametrize(
    ("template", "name", "expected"),
    [
        ("{subject}_{run}.edf", "x/Subject07_2.edf", ("Subject07", "", "", "2")),
        ("{subject}_{run}", "Anna_Lee_b.EDF", ("Anna_Lee", "", "", "b")),
        ("{subject}/{session}/*_{task}.edf", "P1/day 2/x_y.edf", ("P1", "day 2", "y", "1")),
        ("SC4{subject:2}{session:1}*", "SC4031E0-PSG.edf", ("03", "1", "", "1")),
        ("{subject}/{subject}R{run}.edf", "S001/S001R02.edf", ("S001", "", "", "02")),
    ],
)
def test_templates(tmp_path, locations, template, name, expected):
    write_all(tmp_path, name)
    assert labels(locations, files="**/*.edf", labels=template) == [expected]


def test_bad_templates(tmp_path, locations):
    write_all(tmp_path, "a_1.edf", "pilot.edf")
    with pytest.raises(InputError, match=r"does not fit the end of 'pilot\.edf'"):
        listing(locations, files="*.edf", labels="{subject}_{run}.edf")
    with pytest.raises(ValidationError, match=r"unknown label 'subjet'. Did you mean 'subject'"):
        RecordingSettings(source="files", files="x", labels="{subjet}.edf")


def test_excluding_subjects(tmp_path, locations):
    write_all(tmp_path, "S01_1.edf", "S01_2.edf", "S02_1.edf")
    keys = {"files": "*.edf", "labels": "{subject}_{run}"}
    kept = listing(locations, exclude={"S01": "fell asleep"}, **keys)
    assert [recording.subject for recording in kept.recordings] == ["S02"]
    assert kept.excluded == {"S01": "fell asleep"}
    with pytest.raises(InputError, match="exclude: unknown subject 'S03'"):
        listing(locations, exclude={"S03": "moved"}, **keys)
    with pytest.raises(InputError, match="no subject is left"):
        listing(locations, exclude=["S01", "S02"], **keys)
    motor = listing(locations, "eegmmidb", subjects="87-89", runs=1, exclude={"S088": "128 Hz"})
    assert [recording.subject for recording in motor.recordings] == ["87", "89"]
    assert motor.excluded == {"88": "128 Hz"}


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        (["Subject00_1", "Subject00_2"], "'Subject00_1' and 'Subject00_2' look like one person"),
        (["rest_07", "task_07", "rest_08"], "'rest_07' and 'task_07' look like one person"),
        (["P01/open", "P01/shut", "P02/open"], "look like one person"),
        (["S001R01", "S001R02", "S002R01"], "look like one person"),
        (["anna_pre", "anna_post", "ben_pre", "ben_post"], "look like one person"),
        (["H S1 EC", "MDD S1 EC", "MDD S1 EO"], "'MDD S1 EC' and 'MDD S1 EO' look like one"),
        (["rest_S1", "task_S1"], "look like one person"),
        (["control_S1", "drug_S1"], "look like one person"),
        (["S1_control", "S1_patient"], "look like one person"),
        (["H S1", "H S2", "MDD S1", "MDD S2"], None),
        (["healthy/01", "healthy/02", "ADHD/01"], None),
        (["anna", "Anna", "ben"], "differ only in case"),
        (["sub-a1_task-x_eeg", "sub-A1_task-y_eeg"], "differ only in case"),
        (["study2024_01", "study2024_02"], None),
        (["control1", "patient1", "control2"], None),
        (["sub-1_task-x_eeg", "sub-1_task-y_eeg", "anna", "ben"], None),
    ],
)
def test_labels_that_look_wrong_are_warned_of(tmp_path, locations, names, warning):
    write_all(tmp_path, *(f"data/{name}.edf" for name in names))
    warnings = listing(locations, files="data").warnings
    if warning is None:
        assert warnings == []
    else:
        (text,) = warnings
        assert warning in text


def test_a_project_whose_folders_are_not_people(tmp_path, locations):
    folder = tmp_path / "physionet/sleep-edfx/1.0.0"
    nights = [f"sleep-cassette/SC40{subject}{night}E" for subject in "01" for night in "12"]
    names = [night + end for night in nights for end in ("0-PSG.edf", "C-Hypnogram.edf")]
    folder.mkdir(parents=True)
    (folder / "SHA256SUMS.txt").write_text("".join(f"{'0' * 64} {name}\n" for name in names))
    mirrored = replace(locations, mirror=str(tmp_path))
    keys = {"source": "physionet", "project": "sleep-edfx", "version": "1.0.0"}
    (warning,) = listing(mirrored, **keys).warnings
    assert "'sleep-cassette' count as one subject" in warning
    mended = listing(mirrored, labels="SC4{subject:2}{session:1}*", **keys)
    assert [recording.subject for recording in mended.recordings] == ["00", "00", "01", "01"]
    assert mended.warnings == []
    assert [file.location for file in mended.recordings[0].files] == names[:2]


def test_a_sheet_in_excels_code_page_with_sessions_and_bad_channels(tmp_path, locations):
    write_all(tmp_path, "Müller.edf", "b.edf")
    text = 'File;Subject;Session;Bads\r\nMüller.edf;Zoë;1;"Fz, Pz"\r\nb.edf;Zoë;2;\r\n'
    (tmp_path / "sheet.csv").write_bytes(text.encode("cp1252"))
    result = listing(locations, sheet="sheet.csv", bads={"b": "Cz"})
    assert [(r.subject, r.session, r.run, r.bads) for r in result.recordings] == [
        ("Zoë", "1", "1", ("Fz", "Pz")),
        ("Zoë", "2", "1", ("Cz",)),
    ]
    assert "code page of Windows" in result.notes[0]
    settings = RecordingSettings(source="files", sheet="sheet.csv").preprocessing()
    first = result.recordings[0]
    assert preprocess(first, fetch(first, locations), settings).channels == ("Cz",)
    for content in text.encode() + b"\xfc", "file,subject\nb.edf,Зоя".encode("cp1251"):
        (tmp_path / "sheet.csv").write_bytes(content)
        with pytest.raises(InputError, match="not UTF-8"):
            listing(locations, sheet="sheet.csv")


def test_bad_channels_by_subject(locations):
    result = listing(locations, "eegmmidb", subjects="1-2", runs=1, bads={"S002": ["T7"]})
    assert [recording.bads for recording in result.recordings] == [(), ("T7",)]
