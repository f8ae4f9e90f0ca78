"""The download of the tests' own recordings, against a loopback server."""

from urllib.parse import unquote

from hhtcore.core.files import sha256
from hhtcore.recordings.sources.catalogue import gtn_catalogue
from tests.downloads import checksums, download_all, public_addresses
from tests.servers import serve


def test_every_file_has_an_address_and_agrees_with_the_catalogue():
    files = checksums()
    for path in files:
        assert unquote(public_addresses(path)[0]).endswith(path.rpartition("/")[2])
    assert files["gtn/sub-7/eeg/sub-7_eeg.eeg"] in gtn_catalogue()[7].values()


def test_a_missing_or_changed_file_is_named_and_the_others_arrive(tmp_path):
    site = tmp_path / "site/gtn"
    site.mkdir(parents=True)
    for name in "changed", "good":
        (site / name).write_text(name)
    files = dict.fromkeys(["gtn/missing", "gtn/changed", "gtn/good"], sha256(site / "good"))
    errors = download_all(tmp_path, files, str(site.parent))
    assert [error.split()[0] for error in errors] == ["missing", "changed"]
    with serve(site.parent) as url:
        assert download_all(tmp_path / "again", {"gtn/good": None}, url) == []
    assert [path.name for path in tmp_path.glob("**/data/gtn/*")] == ["good", "good"]
