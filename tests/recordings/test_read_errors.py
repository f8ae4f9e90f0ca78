"""What the user is told about a file that a reader fails on."""

import errno
from pathlib import Path

import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.read_errors import unreadable_file_error
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_recordings
from tests.recordings import vendors
from tests.recordings.samples import as_raw, noises, read

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")  # Some readers leak files.


@pytest.mark.parametrize(
    ("name", "format_title"),
    [
        ("a_raw.fif", "FIF"),
        ("a_raw.fif.gz", "FIF"),
        ("a.set", "EEGLAB"),
        ("a.mat", "FieldTrip"),
        ("a.gdf", "GDF"),
        ("a.cnt", "Neuroscan"),
        ("a.lay", "Persyst"),
    ],
)
def test_a_damaged_file_gets_a_plain_sentence_and_the_cause(tmp_path, name, format_title):
    (tmp_path / name).write_bytes(b"\0 nonsense")
    with pytest.raises(InputError, match=f"{name}: .*damaged.*{format_title}") as refusal:
        read(tmp_path / name)
    detail = str(refusal.value).partition("Detail")[2]
    assert type(refusal.value.__cause__).__name__ in detail
    assert "\n" not in detail
    assert ".py" not in detail


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (PermissionError(errno.EACCES, "Permission denied"), "Permission denied"),
        (FileNotFoundError("Could not find a.fdt"), "Could not find a.fdt"),
        (ImportError("h5py is needed"), "h5py is needed"),
    ],
)
def test_a_cause_outside_the_file_is_not_called_damage(error, cause):
    message = str(unreadable_file_error(Path("a.set"), error))
    assert cause in message
    assert "damaged" not in message


def test_a_fif_file_with_damaged_compression_fails_only_when_read(tmp_path, locations):
    path = tmp_path / "a_raw.fif.gz"
    as_raw(noises(["Cz"])).save(path)
    content = path.read_bytes()
    path.write_bytes(content[:40] + bytes(range(200)) + content[240:])
    assert len(list_recordings(RecordingSettings(source="files", files="*.gz"), locations)) == 1
    with pytest.raises(InputError, match="damaged"):
        read(path)


@pytest.mark.timeout(60)
def test_a_bci2000_file_that_ends_inside_its_header(tmp_path):
    path = vendors.bci2000(tmp_path)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match=r"a\.dat: truncated.*header"):
        read(path)
