import shutil
import socket
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from email.utils import formatdate

import numpy as np
import pytest

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import sha256
from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources import catalogue, download
from hhtcore.recordings.sources.fetch import fetch, is_fetched
from hhtcore.recordings.sources.listing import list_recordings
from tests.recordings.samples import noise, write_brainvision, write_edf
from tests.servers import copy_damaged, serve

RUN = "eegmmidb/S001/S001R01.edf"


def publish(folder, *names):
    for seed, name in enumerate(names):
        write_edf(folder / name, noise(seed=seed))
    lines = [f"{sha256(folder / name)} {name}\n" for name in names]
    (folder / "SHA256SUMS.txt").write_text("".join(lines))


@pytest.fixture
def mirror(tmp_path):
    publish(tmp_path / "mirror/eegmmidb", "S001/S001R01.edf")
    return tmp_path / "mirror"


def fetch_run(locations, mirror, run=1):
    (recording,) = list_recordings(
        RecordingSettings(source="eegmmidb", subjects=1, runs=run), locations
    )
    return fetch(recording, replace(locations, mirror=str(mirror) if mirror else None))


def cached_edf_files(locations):
    return [path.name for path in locations.cache.rglob("*") if ".edf" in path.name]


@pytest.mark.parametrize("fault", [429, 500, 503, "hang up", "drop", "stall", "corrupt"])
def test_a_transient_fault_is_survived(locations, mirror, monkeypatch, fault):
    monkeypatch.setattr(download, "TIMEOUT", 0.5)
    pauses = []
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    with serve(mirror, {RUN: [fault, fault]}) as url:
        files = fetch_run(locations, url)
    assert files.main.read_bytes() == (mirror / RUN).read_bytes()
    assert files.checksums == {"S001R01.edf": sha256(mirror / RUN)}
    expected_pause = 1 if fault == 429 else 0
    assert pauses == [expected_pause, expected_pause]


@pytest.mark.parametrize(
    ("fault", "message", "n_tries"),
    [(503, "HTTP 503", 4), (404, "HTTP 404", 1), ("corrupt", "wrong checksum", 4)],
)
def test_a_lasting_fault_leaves_nothing(locations, mirror, fault, message, n_tries):
    log = []
    with serve(mirror, {RUN: [fault] * 9}, log) as url, pytest.raises(DownloadError, match=message):
        fetch_run(locations, url)
    assert (log.count(RUN), cached_edf_files(locations)) == (n_tries, [])


def test_the_second_source_is_used(tmp_path, locations, monkeypatch):
    publish(tmp_path / "site/eegmmidb/1.0.0", "S001/S001R01.edf")
    path, log = "eegmmidb/1.0.0/S001/S001R01.edf", []
    with (
        serve(tmp_path / "site", {path: ["corrupt"] * 9}) as first,
        serve(tmp_path / "site", log=log) as second,
    ):
        monkeypatch.setattr(catalogue, "PHYSIONET_URLS", (first, second))
        assert sha256(fetch_run(locations, None).main) == sha256(tmp_path / "site" / path)
        assert log == [path]
        with pytest.raises(DownloadError, match="no such file"):  # a mirror is the only source
            fetch_run(replace(locations, cache=tmp_path / "other"), tmp_path / "empty")


def test_offline_names_the_mirror_key(locations):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(DownloadError, match=r"offline.*`mirror`"):
            fetch_run(locations, f"http://127.0.0.1:{closed.getsockname()[1]}")


def test_the_cache_is_verified_and_outlives_its_mirror(locations, mirror):
    path = fetch_run(locations, mirror).main
    path.write_bytes(b"spoilt")
    assert sha256(fetch_run(locations, mirror).main) == sha256(mirror / RUN)
    shutil.rmtree(mirror)
    assert fetch_run(locations, None).main == path


def test_a_list_that_lacks_the_file_is_fetched_again(locations, mirror):
    with pytest.raises(DownloadError, match=r"S001R02\.edf is not in the SHA256SUMS"):
        fetch_run(locations, mirror, run=2)
    publish(mirror / "eegmmidb", "S001/S001R01.edf", "S001/S001R02.edf")
    assert fetch_run(locations, mirror, run=2).main.name == "S001R02.edf"


def test_jobs_may_fetch_at_once(locations, mirror):
    with serve(mirror) as url, ThreadPoolExecutor(4) as pool:
        digests = set(pool.map(lambda _: sha256(fetch_run(locations, url).main), range(4)))
    assert (digests, cached_edf_files(locations)) == ({sha256(mirror / RUN)}, ["S001R01.edf"])


def test_a_file_damaged_in_transit_is_refused(shared, locations, mirror):
    copy_damaged(shared / "data" / RUN, mirror / RUN)
    shutil.copyfile(shared / "data/eegmmidb/SHA256SUMS.txt", mirror / "eegmmidb/SHA256SUMS.txt")
    with pytest.raises(DownloadError, match="wrong checksum"):
        fetch_run(locations, mirror)
    assert cached_edf_files(locations) == []


def test_any_physionet_project(tmp_path, locations):
    publish(tmp_path / "site/physionet/demo/1.0", "p1/a b.edf", "p1/c.edf", "p2/c.edf")
    dataset = RecordingSettings(source="physionet", project="demo", version="1.0", pattern="p1/*")
    with serve(tmp_path / "site") as url:
        locations = replace(locations, mirror=url)
        recordings = list_recordings(dataset, locations)
        assert [(r.subject, r.run) for r in recordings] == [("p1", "a b"), ("p1", "c")]
        assert not is_fetched(recordings[0], locations)
        fetch(recordings[0], locations)
        with pytest.raises(InputError, match="matches no EDF file"):
            list_recordings(dataset.model_copy(update={"pattern": ("p3/*",)}), locations)
    assert is_fetched(recordings[0], locations)
    assert list_recordings(dataset, locations) == recordings


def test_a_file_that_changed_is_another_recording_and_is_fetched_again(tmp_path, locations):
    dataset = RecordingSettings(source="physionet", project="demo", version="1.0")
    for mirror in "old", "new":  # the list of the first mirror keeps vouching for the old content
        publish(tmp_path / mirror / "physionet/demo/1.0", "a.edf", "b.edf")
    project = tmp_path / "new/physionet/demo/1.0"
    old, new = (replace(locations, mirror=str(tmp_path / mirror)) for mirror in ("old", "new"))
    before = list_recordings(dataset, old)
    assert list_recordings(dataset, new) == before
    cached = fetch(before[0], old).main
    old_checksum = sha256(cached)
    (project / "a.edf").write_bytes(cached.read_bytes() + b"more")
    listed = (project / "SHA256SUMS.txt").read_text()
    (project / "SHA256SUMS.txt").write_text(
        listed.replace(old_checksum, sha256(project / "a.edf"), 1)
    )
    after = list_recordings(dataset, new)
    assert after[0].identity() != before[0].identity()
    assert after[1].identity() == before[1].identity()
    assert fetch(after[0], new).main.read_bytes().endswith(b"more")


def url_recordings(locations, url, site, rows):
    lines = [f"{url}/{name},{sha256(site / name)},{member}" for name, member in rows]
    (locations.bases[0] / "urls.csv").write_text("\n".join(["url,sha256,member", *lines]))
    return list_recordings(RecordingSettings(source="urls", urls="urls.csv"), locations)


def test_urls_with_sidecars_and_archives(tmp_path, locations):
    site = tmp_path / "site/urls"
    write_brainvision(site / "a.vhdr")
    triplet = ["a.vhdr", "a.eeg", "a.vmrk"]
    with zipfile.ZipFile(site / "all.zip", "w") as archive:
        for name in triplet:
            archive.write(site / name, f"eeg/b{name[1:]}")
    for rows in [(name, "") for name in triplet], [("all.zip", "")], [("all.zip", "eeg/b.vhdr")]:
        with serve(site) as url:
            (recording,) = url_recordings(locations, url, site, rows)
            files = fetch(recording, locations)
        mirrored = replace(locations, cache=tmp_path / "other", mirror=str(site.parent))
        assert fetch(recording, mirrored).checksums == files.checksums
        epoched = preprocess(recording, files, Preprocessing())
        np.testing.assert_allclose(epoched.data[0], noise(), atol=1e-4)
        assert len(epoched.annotations) == 4


@pytest.mark.parametrize("member", ["../../../../out.edf", "{}/out.edf", "..\\out.edf"])
def test_no_member_escapes(tmp_path, locations, member):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member.format(tmp_path), "x")
    with serve(tmp_path) as url:
        (recording,) = url_recordings(locations, url, tmp_path, [("a.zip", "")])
        with pytest.raises(InputError, match="outside the archive's folder"):
            fetch(recording, locations)
    assert not list(tmp_path.rglob("*out.edf"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a.edf," + "0" * 64, "line 2: 'a.edf' is not the http"),
        ("http://127.0.0.1/a.edf,12ab", "64 hexadecimal digits"),
        ("http://127.0.0.1/a.eeg," + "0" * 64, "neither a recording"),
    ],
)
def test_bad_url_tables(tmp_path, locations, row, message):
    (tmp_path / "urls.csv").write_text(f"url,sha256\n{row}")
    with pytest.raises(InputError, match=message):
        list_recordings(RecordingSettings(source="urls", urls="urls.csv"), locations)


def test_retry_after_may_be_a_date(locations, mirror, monkeypatch):
    pauses = []
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    dates = [formatdate(time.time() + ahead, usegmt=True) for ahead in (20, -20)]
    with serve(mirror, {RUN: [(503, {"Retry-After": date}) for date in dates]}) as url:
        fetch_run(locations, url)
    assert pauses == [pytest.approx(20, abs=3), 0]


@pytest.mark.parametrize("n_files", [3, 4, 5])
def test_a_cut_off_list_is_neither_used_nor_cached(tmp_path, locations, n_files):
    """With four files, the cut falls on the end of a line."""
    publish(tmp_path / "site/physionet/demo/1.0", *(f"p{n}.edf" for n in range(n_files)))
    dataset = RecordingSettings(source="physionet", project="demo", version="1.0")
    with serve(tmp_path / "site", {"physionet/demo/1.0/SHA256SUMS.txt": ["cut"]}) as url:
        assert len(list_recordings(dataset, replace(locations, mirror=url))) == n_files


def test_a_list_that_stays_cut_off_is_refused(tmp_path, locations):
    publish(tmp_path / "physionet/demo/1.0", "a.edf", "b.edf")
    checksum_list = tmp_path / "physionet/demo/1.0/SHA256SUMS.txt"
    checksum_list.write_text(checksum_list.read_text()[:-3])
    dataset = RecordingSettings(source="physionet", project="demo", version="1.0")
    with pytest.raises(DownloadError, match="the list is cut off"):
        list_recordings(dataset, replace(locations, mirror=str(tmp_path)))
    assert not list(locations.cache.rglob("*SUMS*"))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("http://ann:s3cret@127.0.0.1:8/a.edf: HTTP 404", "http://***@127.0.0.1:8/a.edf: HTTP 404"),
        ("'https://s3cret@host/a?sig=s3cret&b=1' is", "'https://***@host/a?***' is"),
        ("https://ann:s3/cr@et@host/a#s3cret.", "https://***@host/a?***."),
        ("with url: /a?token=s3cret (Caused", "with url: /a?*** (Caused"),
        ("http://host:80/a@b.edf. Why?", "http://host:80/a@b.edf. Why?"),
    ],
)
def test_secrets_are_blanked(text, shown):
    assert without_secrets(text) == shown
