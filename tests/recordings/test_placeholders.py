"""Files that DataLad, git-annex or Git LFS have not fetched."""

import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.placeholders import fetching_hint
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_dataset
from hhtcore.recordings.sources.participants import find_participants, read_participants
from hhtcore.recordings.sources.sizes import cached_survey
from tests.recordings.samples import read, write_brainvision, write_edf

TARGET = ".git/annex/objects/Xk/9f/MD5E-s9--0a.edf/MD5E-s9--0a.edf"
POINTERS = {
    "unlocked": "/annex/objects/MD5E-s9--0a.edf\n",
    "link as text": f"../../{TARGET}",
    "lfs": "version https://git-lfs.github.com/spec/v1\noid sha256:0a\nsize 9\n",
}
KINDS = ["link", *POINTERS]


def leave_placeholder(path, kind):
    path.unlink(missing_ok=True)
    if kind == "link":
        path.symlink_to(TARGET)
    else:
        path.write_text(POINTERS[kind])


def test_other_links_get_no_hint(tmp_path):
    leave_placeholder(tmp_path / "fetched.edf", "link")
    write_edf(tmp_path / TARGET)
    (tmp_path / "broken.edf").symlink_to("elsewhere.edf")
    for name in "fetched.edf", "broken.edf", "absent.edf":
        assert fetching_hint(tmp_path / name) is None


@pytest.mark.parametrize("kind", KINDS)
def test_a_placeholder_is_listed_and_a_table_gets_the_hint(tmp_path, locations, kind):
    for name in "sub-1_eeg.edf", "b.raw", "participants.tsv":
        leave_placeholder(tmp_path / name, kind)
    (tmp_path / "sheet.csv").write_text("file\nsub-1_eeg.edf")
    for keys in {"files": "*.raw"}, {"files": "*.edf"}, {"sheet": "sheet.csv"}:
        (recording,) = list_dataset(RecordingSettings(source="files", **keys), locations).recordings
    command = "git lfs pull" if kind == "lfs" else "datalad get"
    with pytest.raises(InputError, match=f"participants.tsv: .*not been fetched.*{command}"):
        read_participants(find_participants(None, recording, locations), ["1"], [], [])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["a.vhdr", "a.eeg", "a.vmrk", "a_events.tsv"])
def test_any_file_of_a_recording_gets_the_hint(tmp_path, locations, name, kind):
    write_brainvision(tmp_path / "a.vhdr")
    leave_placeholder(tmp_path / name, kind)
    with pytest.raises(InputError, match=f"{name}: its content has not been fetched"):
        read(tmp_path / "a.vhdr")
    settings = RecordingSettings(source="files", files="*.vhdr")
    (recording,) = list_dataset(settings, locations).recordings
    assert "has not been fetched" in cached_survey(recording, settings, locations).error
