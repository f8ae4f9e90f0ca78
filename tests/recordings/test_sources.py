import json
import os
import shutil

import pytest

from hhtcore.core.errors import InputError
from hhtcore.core.files import safe_name
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources import memos
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import describe_source, list_recordings
from hhtcore.recordings.sources.sizes import expected_sizes
from tests.recordings.samples import write_brainvision, write_edf


def recordings_of(locations, source="files", **keys):
    return list_recordings(RecordingSettings(source=source, **keys), locations)


def labels(recordings):
    return [(recording.subject, recording.run) for recording in recordings]


def test_public_catalogues(locations):
    motor, digits = (
        recordings_of(locations, "eegmmidb"),
        recordings_of(locations, "gtn", subjects="all"),
    )
    assert (len(motor), motor[5].name, labels(motor)[5]) == (109 * 14, "S001R06", ("1", "6"))
    assert (len(digits), digits[1].name, digits[1].target) == (71, "sub-4", "S3")
    assert "CC BY-NC" in describe_source(RecordingSettings(source="gtn")).licence
    for recording in motor[0], digits[0], recordings_of(locations, "simulated")[0]:
        assert Recording.model_validate(recording.model_dump(mode="json")) == recording


def test_adding_a_file_of_the_same_name_renames_nothing(tmp_path, locations):
    write_edf(tmp_path / "a/rest.edf")
    (first,) = recordings_of(locations, files="*/rest.edf")
    write_edf(tmp_path / "b/rest.EDF")
    both = recordings_of(locations, files=["*/rest.edf", "a/*"])
    assert first.name == both[0].name != both[1].name
    assert labels(both) == [("a/rest", "1"), ("b/rest", "1")]


@pytest.mark.parametrize("name", ["a b", "Žluťoučký", 'it\'s "x"', "{wild}", "$(echo x)", "[1]"])
def test_odd_characters(tmp_path, locations, name):
    write_brainvision(tmp_path / name / f"{name}.vhdr")
    for pattern in f"{name}/{name}.vhdr", name, "**/*.vhdr":
        (recording,) = recordings_of(locations, files=pattern)
        assert (recording.subject, safe_name(recording.name)) == (name, recording.name)
    assert preprocess(recording, fetch(recording, locations), Preprocessing()).data.shape[1] == 3


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_a_replaced_file_is_noticed_despite_its_old_time(tmp_path, locations, monkeypatch, suffix):
    monkeypatch.setattr(memos, "_CLOCK_TICK_NS", -(10**9))
    path = write_brainvision(tmp_path / "a.vhdr").with_suffix(suffix)
    before, stat = recordings_of(locations, files="*.vhdr")[0].identity(), path.stat()
    with monkeypatch.context() as patch:
        patch.setattr(memos, "sha256", None)
        assert recordings_of(locations, files="*.vhdr")[0].identity() == before
    (tmp_path / "new").write_bytes(path.read_bytes()[:-1] + b"#")
    os.utime(tmp_path / "new", ns=(stat.st_atime_ns, stat.st_mtime_ns))
    (tmp_path / "new").replace(path)
    assert recordings_of(locations, files="*.vhdr")[0].identity() != before


def test_a_moved_project_is_the_same_study(tmp_path):
    write_brainvision(tmp_path / "here/eeg/a.vhdr")
    shutil.copytree(tmp_path / "here", tmp_path / "there")

    def recording_in(name):
        folder = tmp_path / name
        locations = Locations(bases=(tmp_path / "empty", folder), cache=folder, mirror=name)
        return recordings_of(locations, files="eeg/*")[0]

    here, there = recording_in("here"), recording_in("there")
    assert (here.name, json.dumps(here.identity())) == (there.name, json.dumps(there.identity()))


def test_a_bad_recording_fails_only_when_read(tmp_path, locations):
    write_brainvision(tmp_path / "a.vhdr").with_suffix(".eeg").unlink()
    for name in "b.vhdr", "c.edf", "d.fif", "e.set", "f.bdf":
        (tmp_path / name).write_bytes(b"\x00\xfe nonsense")
    (tmp_path / "g.edf").symlink_to("gone.edf")
    recordings = recordings_of(locations, files="*")
    assert len(recordings) == 7
    dataset = RecordingSettings(source="files", files="*")
    for recording in recordings:
        assert min(expected_sizes(recording, dataset, locations).epochs) >= 1
        with pytest.raises(InputError, match=rf"/{recording.subject}\.\w+: "):
            preprocess(recording, fetch(recording, locations), Preprocessing())


def test_a_glob_must_match(locations):
    with pytest.raises(InputError, match=r"'eeg/\*.edf' matches no recording"):
        recordings_of(locations, files="eeg/*.edf")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,subject,run\neeg/a.edf,001,1\neeg/b.edf,Zoë,2\n", "utf-8-sig"),
        ("Run\tSUBJECT \tFile\r\n1\t001\teeg\\a.edf\r\n2\tZoë\t eeg/b.edf\r\n", "utf-16"),
        ('Pilot, May;;\n\npath;subject;run\n;;\neeg/b.edf;Zoë;2\n"eeg/a.edf";001;1', "utf-8"),
    ],
)
def test_sheets_as_people_save_them(tmp_path, locations, text, encoding):
    write_edf(tmp_path / "lab/eeg/a.edf")
    write_edf(tmp_path / "lab/eeg/b.edf")
    (tmp_path / "lab/sheet.csv").write_bytes(text.encode(encoding))
    assert labels(recordings_of(locations, sheet="lab/sheet.csv")) == [("001", "1"), ("Zoë", "2")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fiel,subject\na.edf,1", "no header line with the column 'file'"),
        ("file,subjct\na.edf,1", "unknown column 'subjct'. Did you mean 'subject'"),
        ("file,run\na.edf,#REF!", "line 2: the run is the spreadsheet error #REF!"),
        ("file\n", "lists no recordings"),
        ("file\nc.edf", "line 2: there is no file 'c.edf'"),
        ("file\na.edf\na.edf", "line 3: 'a.edf' is listed twice"),
        ("file,subject\na.edf,1,5", "line 2: 3 values under 2 columns"),
        ("file,subject\na.edf,1\nb.edf,", "line 3: the subject is missing"),
        ("file,subject,run\na.edf,1,1\nb.edf,1,1", "both subject '1', run '1'"),
    ],
)
def test_bad_sheets(tmp_path, locations, text, message):
    write_edf(tmp_path / "a.edf")
    write_edf(tmp_path / "b.edf")
    (tmp_path / "sheet.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        recordings_of(locations, sheet="sheet.csv")


def test_expected_size_from_headers(tmp_path, locations):
    write_edf(tmp_path / "a.edf")
    write_brainvision(tmp_path / "b.vhdr")
    keys = {"resample": 100, "crop": {"tmin": 1}, "epochs": {"length": 2, "overlap": 1}}
    dataset = RecordingSettings(source="files", files="*", **keys)
    for recording in recordings_of(locations, files="*"):
        shape = preprocess(recording, fetch(recording, locations), Preprocessing(**keys)).data.shape
        assert expected_sizes(recording, dataset, locations).epochs == shape == (8, 3, 200)
