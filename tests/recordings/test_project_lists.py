"""The lists of OpenNeuro and PhysioNet, from a loopback server: their errors and their refresh."""

import gzip
import json
from dataclasses import replace

import pytest

from hhtcore.cli.main import main
from hhtcore.core.errors import DownloadError, InputError
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources import catalogue, download
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_recordings
from hhtcore.recordings.sources.refresh import Changes, refreshing_lists
from tests.servers import reply, serve

OPENNEURO = RecordingSettings(source="openneuro", project="ds000001", version="1.0.0")
PHYSIONET = RecordingSettings(source="physionet", project="demo", version="1.0")
SUMS = "demo/1.0/SHA256SUMS.txt"
LOGIN_PAGE = b"\n<!DOCTYPE html>\n<html><title>Login</title></html>"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    slept = []
    monkeypatch.setattr(download.time, "sleep", slept.append)
    return slept


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Yield a function that sets the next replies for a path, and returns the log of requests."""
    log, scripts = [], {"POST": [], SUMS: []}

    def next_reply(path):
        return lambda request: scripts[path].pop(0)(request)

    def will_give(path, *replies):
        scripts[path] += replies
        return log

    with serve(tmp_path, {path: [next_reply(path)] * 20 for path in scripts}, log) as url:
        monkeypatch.setattr(catalogue, "OPENNEURO_API", url)
        monkeypatch.setattr(catalogue, "PHYSIONET_URLS", (url, f"{url}/bucket"))
        yield will_give


def path_of(subject):
    return f"sub-{subject}/eeg/sub-{subject}_task-rest_eeg.edf"


def file_of(subject, digit="0"):
    return {
        "filename": path_of(subject),
        "size": 9,
        "id": f"SHA256E-s9--{digit * 64}.edf",
        "urls": [f"{catalogue.OPENNEURO_API}/{path_of(subject)}"],
    }


def answer(files, error=None, code="INTERNAL_SERVER_ERROR", status=200, headers=None):
    content = {"data": {"snapshot": {"files": files}}}
    if error:
        content["errors"] = [{"message": error, "extensions": {"code": code}}]
    return reply(status, json.dumps(content).encode(), headers)


def sums(*subjects):
    return "".join(f"{'0' * 64} {path_of(subject)}\n" for subject in subjects).encode()


def subjects_of(dataset, locations):
    return [recording.subject for recording in list_recordings(dataset, locations)]


@pytest.mark.parametrize(
    ("status", "message", "code", "n_tries"),
    [
        (200, "fetch failed", "INTERNAL_SERVER_ERROR", 4),
        (200, "The operation was aborted due to timeout", None, 4),
        (200, "Not Found", "INTERNAL_SERVER_ERROR", 1),
        (200, "You do not have access to read this dataset.", "INTERNAL_SERVER_ERROR", 1),
        (400, "Unknown argument recursive", "GRAPHQL_VALIDATION_FAILED", 1),
        (403, "Blocked", None, 1),
        (429, "Slow down", None, 4),
        (500, "read ECONNRESET", "INTERNAL_SERVER_ERROR", 4),
        (500, "Dataset does not exist", "INTERNAL_SERVER_ERROR", 1),
    ],
)
def test_openneuro_is_quoted_and_its_partial_data_unused(
    server, locations, status, message, code, n_tries
):
    log = server("POST", *[answer([file_of(1)], message, code, status)] * 4)
    with pytest.raises(InputError, match=f'the server says "{message}"'):
        list_recordings(OPENNEURO, locations)
    assert len(log) == n_tries
    assert not [path for path in locations.cache.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (
            502,
            b"no healthy\nupstream\x1b",
            r'Bad Gateway, and the server says "no healthy upstream\?"',
        ),
        (502, LOGIN_PAGE, r"Bad Gateway\.$"),
        (200, b'{"errors": "down"}', 'says "down"'),
        (200, b'{"data": {"snapshot": {"files": [null]}}}', "not a whole list"),
        (200, b"[]", "not a whole list"),
    ],
)
def test_other_answers_get_a_clear_error(server, locations, status, body, words):
    server("POST", *[reply(status, body)] * 4)
    with pytest.raises(DownloadError, match=words):
        list_recordings(OPENNEURO, locations)


def test_a_temporary_error_is_survived(server, locations, pauses):
    partial = answer([file_of(1)], "fetch failed", headers={"Retry-After": "120"})
    server("POST", partial, answer([file_of(1), file_of(2)]))
    assert (subjects_of(OPENNEURO, locations), pauses) == (["1", "2"], [120])


@pytest.mark.parametrize(("keys", "words"), [({"urls": None}, "no address"), ({}, "HTTP 404")])
def test_a_file_that_cannot_be_had_is_not_left_out(server, locations, keys, words):
    server("POST", answer([file_of(1), file_of(2) | keys]))
    _, second = list_recordings(OPENNEURO, locations)
    with pytest.raises(DownloadError, match=f"{words}.*hht check --refresh"):
        fetch(second, locations)


def test_a_busy_mirror_is_asked_again_for_its_tables(tmp_path, locations, pauses):
    events = "openneuro/ds000001/task-rest_events.tsv"
    manifest = f"path\tsize\talgorithm\tdigest\n{path_of(1)}\t9\tmd5\t{'0' * 32}\n"
    faults = {
        "openneuro/ds000001.manifest.tsv": [reply(200, manifest.encode())],
        "openneuro/ds000001/task-rest_channels.tsv": [403],
        events: [(429, {"Retry-After": "300"}), reply(200, b"onset\n")],
    }
    with serve(tmp_path, faults) as url:
        (recording,) = list_recordings(OPENNEURO, replace(locations, mirror=url))
    assert [(file.role, file.size) for file in recording.files] == [("part", 9), ("events", 6)]
    assert pauses == [300]


def test_a_refresh_finds_what_has_changed(server, locations):
    old = answer([file_of(1), file_of(2), file_of(3)])
    log = server("POST", old, answer([file_of(1), file_of(2, "f"), file_of(4)]))
    assert subjects_of(OPENNEURO, locations) == subjects_of(OPENNEURO, locations) == ["1", "2", "3"]
    with refreshing_lists() as refreshed:
        assert subjects_of(OPENNEURO, locations) == subjects_of(OPENNEURO, locations)
    assert subjects_of(OPENNEURO, locations) == ["1", "2", "4"]
    assert refreshed == {"ds000001/1.0.0": Changes([path_of(4)], [path_of(3)], [path_of(2)])}
    assert len(log) == 2


@pytest.mark.parametrize("failure", [reply(503), reply(200, LOGIN_PAGE), answer([])])
@pytest.mark.parametrize("dataset", [OPENNEURO, PHYSIONET], ids=["openneuro", "physionet"])
def test_a_failed_refresh_keeps_the_old_list(server, locations, dataset, failure):
    server("POST", answer([file_of(1)]), *[failure] * 4)
    server(SUMS, reply(200, sums(1)), *[failure] * 4)
    old = list_recordings(dataset, locations)
    with refreshing_lists(), pytest.raises(InputError, match=r"The old list .* is kept"):
        list_recordings(dataset, locations)
    assert list_recordings(dataset, locations) == old


def test_the_flag_refreshes_before_the_subjects_are_chosen(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dataset = {"source": "physionet", "project": "demo", "version": "1.0", "subjects": ["2"]}
    (tmp_path / "a.json").write_text(json.dumps({"datasets": {"a": dataset}, "methods": ["emd"]}))
    compressed = reply(200, gzip.compress(sums(1, 2)), {"Content-Encoding": "gzip"})
    server(SUMS, reply(200, sums(1)), compressed)
    assert main(["check", "a.json"]) == 1
    assert main(["check", "a.json", "--refresh"]) == 0
    assert "1 file added, 0 removed and 0 changed" in capsys.readouterr().out


@pytest.mark.parametrize("refusal", [reply(401), reply(403), reply(200, LOGIN_PAGE)])
def test_a_credentialed_project_needs_a_local_mirror(server, locations, refusal):
    server(SUMS, *[refusal] * 4)
    with pytest.raises(DownloadError, match=r"needs a local mirror.*FOLDER/physionet/demo/1\.0/"):
        list_recordings(PHYSIONET, locations)


def test_a_missing_project_is_not_called_credentialed(server, locations):
    server(SUMS, reply(404))
    with pytest.raises(DownloadError, match=r"HTTP 404 Not Found\.$"):
        list_recordings(PHYSIONET, locations)
