"""Single downloads from a loopback server that breaks off, asks for pauses, or compresses."""

import gzip
import hashlib
import random

import pytest

from hhtcore.core.errors import DownloadError
from hhtcore.recordings.sources import download
from hhtcore.recordings.sources.download import Expected
from tests.servers import reply, serve

PLAIN = bytes(random.Random(0).choices(b"0123456789\n", k=4000))
PACKED = gzip.compress(PLAIN)
GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    slept = []
    monkeypatch.setattr(download.time, "sleep", slept.append)
    return slept


def expecting(content, known="checksum"):
    return {
        "checksum": Expected(hashlib.sha256(content).hexdigest()),
        "size": Expected(size=len(content)),
        "nothing": Expected(),
    }[known]


def sending(content, n_bytes=None, headers=None, resumes=True, states_length=True):
    """Make a reply that breaks off after `n_bytes`."""

    def respond(request):
        start = int(request.get("Range", "bytes=0-")[6:-1]) if resumes else 0
        rest = content[start:]
        if not rest:
            return 416, 0, b"", {}
        extent = {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"}
        all_headers = (headers or {}) | (extent if start else {})
        length = len(rest) if states_length else None
        return 206 if start else 200, length, rest[:n_bytes], all_headers

    return respond


def fetched(folder, replies, expected, name="a.edf", log=None):
    with serve(folder / "empty", {name: replies}, log) as url:
        download.download([f"{url}/{name}"], folder / name, expected)
    assert [path.name for path in folder.iterdir()] == [name]
    return (folder / name).read_bytes()


@pytest.mark.parametrize("known", ["checksum", "size"])
@pytest.mark.parametrize("states_length", [True, False])
def test_a_download_that_advances_goes_on(tmp_path, pauses, known, states_length):
    replies = [sending(PLAIN, 400, states_length=states_length)] * 10
    assert fetched(tmp_path, replies, expecting(PLAIN, known)) == PLAIN
    assert len(pauses) == 9


def test_progress_makes_up_for_the_failures_before_it(tmp_path):
    replies = [503, 503, sending(PLAIN, 1000)] * 4
    assert fetched(tmp_path, replies, expecting(PLAIN)) == PLAIN


def test_many_tries_keep_one_partial_file(tmp_path, monkeypatch):
    counts = []
    monkeypatch.setattr(download.time, "sleep", lambda _: counts.append(len([*tmp_path.iterdir()])))
    fetched(tmp_path, [sending(PLAIN, 800)] * 5, expecting(PLAIN))
    assert counts == [1, 1, 1, 1]


def test_a_download_starts_over_after_wrong_bytes(tmp_path):
    replies = [sending(PLAIN[::-1], 3900), *[sending(PLAIN, 500)] * 9]
    assert fetched(tmp_path, replies, expecting(PLAIN)) == PLAIN


@pytest.mark.parametrize(
    ("replies", "most_tries"),
    [
        ([sending(PLAIN, 400, resumes=False)], 4),
        ([sending(PLAIN, n_bytes, resumes=False) for n_bytes in (400, 200)], 4),
        ([sending(PLAIN, 400, resumes=False, states_length=False)], 4),
        ([sending(PLAIN[::-1], 2000)], 6),
    ],
    ids=["ignores Range", "goes back and forth", "states no length", "advances to a wrong file"],
)
def test_a_download_that_gets_nowhere_ends(tmp_path, replies, most_tries):
    log = []
    with pytest.raises(DownloadError, match=r"dropped|wrong checksum"):
        fetched(tmp_path, replies * 20, expecting(PLAIN), log=log)
    assert len(log) == most_tries
    assert not (tmp_path / "a.edf").exists()


def test_a_partial_file_that_vanishes_is_not_resumed(tmp_path):
    def after_another_job_tidies_up(request):
        for path in tmp_path.iterdir():
            path.unlink()
        return sending(PLAIN)(request)

    replies = [sending(PLAIN, 1000), after_another_job_tidies_up, sending(PLAIN)]
    assert fetched(tmp_path, replies, expecting(PLAIN, "size")) == PLAIN


def test_a_login_page_does_not_cost_the_bytes_so_far(tmp_path):
    replies = [sending(PLAIN, 3000), reply(200, b"<!DOCTYPE html>"), sending(PLAIN, 1000)]
    assert fetched(tmp_path, replies, expecting(PLAIN)) == PLAIN


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("retry_after", ["600", "Mon, 01 Jan 2001 12:10:00 GMT"])
def test_a_pause_of_minutes_is_kept_and_told(tmp_path, pauses, caplog, status, retry_after):
    headers = {"Retry-After": retry_after, "Date": "Mon, 01 Jan 2001 12:00:00 GMT"}
    assert fetched(tmp_path, [(status, headers), sending(PLAIN)], expecting(PLAIN)) == PLAIN
    assert pauses == [600]
    assert "Waiting 10 min to fetch a.edf" in caplog.text


@pytest.mark.parametrize("retry_after", ["soon", "-5", "Mon, 01 Jan 99999 12:00:00 GMT"])
def test_an_unreadable_pause_is_the_usual_pause(tmp_path, pauses, retry_after):
    fetched(tmp_path, [(503, {"Retry-After": retry_after}), sending(PLAIN)], expecting(PLAIN))
    assert pauses == [download.PAUSES[0]]


def test_a_pause_of_hours_is_an_error(tmp_path, pauses):
    with pytest.raises(DownloadError, match=r"asks to wait 3\.0 h\. That is too long"):
        fetched(tmp_path, [(429, {"Retry-After": "10800"})], expecting(PLAIN))
    assert pauses == []


def test_a_pause_of_hours_leaves_the_other_places(tmp_path, pauses):
    faults = {"a": [(429, {"Retry-After": "10800"})], "b": [503, sending(PLAIN)]}
    log = []
    with serve(tmp_path, faults, log) as url:
        download.download([f"{url}/a", f"{url}/b"], tmp_path / "c", expecting(PLAIN))
    assert (log, pauses) == (["a", "b", "b"], [download.PAUSES[0]])


@pytest.mark.parametrize("known", ["checksum", "size", "nothing"])
@pytest.mark.parametrize(
    ("name", "content", "sent"),
    [
        ("a.tar.gz", PACKED, PACKED),
        ("a.zip", PLAIN, PLAIN),
        ("a.edf", PLAIN, PACKED),
        ("a.fif.gz", PACKED, gzip.compress(PACKED)),
    ],
    ids=["labelled", "wrongly labelled", "compressed", "compressed again"],
)
def test_content_encoding_gives_the_published_file(tmp_path, name, content, sent, known):
    replies = [sending(sent, 500, GZIP), sending(sent, None, GZIP)]
    assert fetched(tmp_path, replies, expecting(content, known), name) == content


def test_a_labelled_archive_is_resumed(tmp_path):
    replies = [sending(PACKED, 300, GZIP)] * 8
    assert fetched(tmp_path, replies, expecting(PACKED), "a.tar.gz") == PACKED


@pytest.mark.parametrize("known", ["checksum", "size"])
def test_a_compressed_start_is_never_joined_to_a_plain_rest(tmp_path, known):
    replies = [sending(PACKED, 500, GZIP), sending(PLAIN), sending(PLAIN)]
    assert fetched(tmp_path, replies, expecting(PLAIN, known)) == PLAIN


def test_the_etag_of_compressed_bytes_is_not_held_against_the_file(tmp_path):
    headers = GZIP | {"ETag": hashlib.md5(PACKED).hexdigest()}
    assert fetched(tmp_path, [sending(PACKED, None, headers)], expecting(PLAIN, "size")) == PLAIN


@pytest.mark.parametrize("known", ["checksum", "size", "nothing"])
def test_damaged_compression_is_refused(tmp_path, known):
    damaged = PACKED[:500] + bytes(10) + PACKED[510:]
    with pytest.raises(DownloadError, match=r"wrong checksum|compression is damaged"):
        fetched(tmp_path, [reply(200, damaged, GZIP)] * 4, expecting(PLAIN, known))
    assert not list(tmp_path.iterdir())
