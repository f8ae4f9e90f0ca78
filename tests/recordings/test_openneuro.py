"""The source `openneuro`, against a loopback server. The signals are simulated."""

from collections import Counter
from dataclasses import replace

import pytest

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import sha256
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.fetch import fetch, is_fetched
from hhtcore.recordings.sources.listing import list_recordings
from tests import openneuro
from tests.servers import serve

KEYS = {"source": "openneuro", "project": "ds006018", "version": "1.2.2", "tasks": "visualoddball"}
STEM = "sub-001/eeg/sub-001_task-visualoddball"
SIGNAL = f"openneuro/ds006018/{STEM}_eeg.eeg"
FIRST = RecordingSettings(**KEYS, subjects=1, epochs={"events": [11, 22], "tmin": 0, "tmax": 0.5})


@pytest.fixture
def root(shared, tmp_path):
    return openneuro.build(shared, tmp_path / "site", names=("Fz", "Pz"), sfreq=500)


def site(root, faults=None, log=None, with_keys=True):
    return serve(root.parents[1], faults, log, openneuro.answer_for(root, "1.2.2", with_keys))


def first_files(locations):
    (recording,) = list_recordings(FIRST, locations)
    return recording, fetch(recording, locations)


def test_only_what_is_needed_is_fetched_and_only_once(root, locations, monkeypatch):
    log = []
    with site(root, log=log) as url:
        monkeypatch.setattr(catalogue, "OPENNEURO_API", f"{url}/crn/graphql")
        recordings = list_recordings(RecordingSettings(**KEYS), locations)
        assert [recording.subject for recording in recordings] == ["001", "002"]
        recording, files = first_files(locations)
    endings = "eeg.vhdr", "eeg.eeg", "eeg.vmrk", "events.tsv", "eeg.json"
    assert log == ["POST", *(f"openneuro/ds006018/{STEM}_{ending}" for ending in endings)]
    originals = [root / f"{STEM}_{ending}" for ending in endings]
    assert files.checksums == {path.name: sha256(path) for path in originals}
    assert first_files(locations) == (recording, files)  # with the server gone
    epoched = preprocess(recording, files, FIRST.preprocessing())
    assert (Counter(epoched.events), epoched.notes) == ({"S11": 8, "S22": 10}, ())


@pytest.mark.parametrize("with_keys", [True, False], ids=["by key", "by ETag"])
def test_a_damaged_file_is_never_kept(root, locations, with_keys):
    with site(root, {SIGNAL: ["corrupt"] * 4}, with_keys=with_keys) as url:
        mirrored = replace(locations, mirror=url)
        with pytest.raises(DownloadError, match="wrong checksum"):
            first_files(mirrored)
        assert not list(locations.cache.rglob("*.eeg*"))
        _, files = first_files(mirrored)
        files.sidecars[0].write_bytes(files.sidecars[0].read_bytes()[::-1])
        assert first_files(mirrored)[1] == files


def test_a_download_goes_on_where_it_broke_off_even_in_a_later_run(root, locations):
    log = []
    with site(root, {SIGNAL: ["drop", 404]}, log) as url:
        mirrored = replace(locations, mirror=url)
        with pytest.raises(DownloadError):
            first_files(mirrored)
        assert not is_fetched(list_recordings(FIRST, mirrored)[0], mirrored)
        _, files = first_files(mirrored)
    (resumed,) = (int(entry.rpartition(" ")[2]) for entry in log if " from " in entry)
    assert 0 < resumed <= files.sidecars[0].stat().st_size // 2
    assert sha256(files.sidecars[0]) == sha256(root / f"{STEM}_eeg.eeg")
    assert not list(locations.cache.rglob("*.begun.*"))


def test_every_kind_of_mirror_gives_the_same_recording(root, locations, tmp_path):
    def fetch_through(mirror, cache):
        recording, files = first_files(replace(locations, mirror=mirror, cache=tmp_path / cache))
        return recording.name, recording.identity(), files.checksums

    with site(root) as url:
        expected = fetch_through(url, "graphql")
    assert fetch_through(str(root.parents[1]), "bare folder") == expected
    openneuro.write_manifest(root)
    assert fetch_through(str(root.parents[1]), "folder") == expected
    with serve(root.parents[1]) as url:
        assert fetch_through(url, "web") == expected


def test_a_mirror_is_the_only_host(root, locations):
    def answer(query, host):
        return openneuro.answer_for(root, "1.2.2")(query, other_url.removeprefix("http://"))

    asked = []
    with (
        serve(root.parents[1], log=asked) as other_url,
        serve(root.parents[1], answer=answer) as url,
    ):
        first_files(replace(locations, mirror=url))
    assert asked == []


def test_an_unknown_version(root, locations):
    unknown = FIRST.model_copy(update={"version": "9.0.0"})
    with (
        site(root) as url,
        pytest.raises(InputError, match=r"no files of ds006018 in version 9\.0\.0"),
    ):
        list_recordings(unknown, replace(locations, mirror=url))
    with pytest.raises(InputError, match=r"holds version 1\.2\.2 of ds006018, not 9\.0\.0"):
        list_recordings(unknown, replace(locations, mirror=str(root.parents[1])))


def test_no_listed_path_leaves_the_cache(root, locations):
    def answer(query, host):
        reply = openneuro.answer_for(root, "1.2.2")(query, host)
        for file in reply["data"]["snapshot"]["files"]:
            if file["filename"].startswith("sub-002"):
                file["filename"] = f"../{file['filename']}"
        return reply

    with serve(root.parents[1], answer=answer) as url:
        recordings = list_recordings(RecordingSettings(**KEYS), replace(locations, mirror=url))
    assert [recording.subject for recording in recordings] == ["001"]


def test_the_shared_manifests(stored_reference, locations):
    manifest = stored_reference("data/openneuro/ds006018.manifest.tsv")
    mirrored = replace(locations, mirror=str(manifest.parents[1]))
    assert len(list_recordings(RecordingSettings(**KEYS), mirrored)) == 98
    speller = RecordingSettings(source="openneuro", project="ds003190", version="1.0.1", sessions=1)
    subjects = list(dict.fromkeys(r.subject for r in list_recordings(speller, mirrored)))
    assert (len(subjects), subjects[8:10]) == (19, ["09", "010"])


def test_a_dataset_whose_channels_are_all_typed_unknown(shared, tmp_path, locations):
    names = ("FZ", "Cz", "P3", "PZ", "P4", "PO7", "PO8", "Oz", "Timestamp")
    openneuro.build(shared, tmp_path, "ds003190", names, sfreq=16)
    keys = {"source": "openneuro", "project": "ds003190", "version": "1.0.1"}
    dataset = RecordingSettings(**keys, subjects="010", tasks="ctos", runs="5h")
    mirrored = replace(locations, mirror=str(tmp_path))
    (recording,) = list_recordings(dataset, mirrored)
    epoched = preprocess(recording, fetch(recording, mirrored), dataset.preprocessing())
    assert (len(epoched.channels), recording.session, recording.run) == (8, "01", "5H")
    assert "only their size was verified" in " ".join(epoched.notes)
