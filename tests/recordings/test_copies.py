"""Recordings that must not be pooled silently: copies, and different acquisitions."""

import shutil

import mne
import pytest

from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_dataset
from tests.recordings.samples import as_raw, noise, write_brainvision, write_edf


def listing(locations, **keys):
    return list_dataset(RecordingSettings(source="files", **keys), locations)


def write_anonymised_edf(path, data):
    content = write_edf(path, data).read_bytes()
    path.write_bytes(content[:8] + path.stem.encode().ljust(80) + content[88:])


def write_fif(path, data):
    raw = as_raw(dict(zip(("Fz", "Cz", "Pz"), data, strict=True)))
    raw.info["description"] = path.stem
    if path.name.endswith("epo.fif"):
        raw = mne.make_fixed_length_epochs(raw, verbose="error")
    raw.save(path, verbose="error")


@pytest.mark.parametrize(
    ("ending", "write"),
    [
        (".edf", write_edf),
        (".edf", write_anonymised_edf),
        (".vhdr", write_brainvision),
        ("_raw.fif", write_fif),
        ("_epo.fif", write_fif),
    ],
)
def test_copies_are_named(tmp_path, locations, ending, write):
    almost = noise()
    almost[0, -1] = 0
    for name, data in {"anna": noise(), "ben": almost, "carmen": noise()}.items():
        write(tmp_path / f"{name}{ending}", data)
    (warning,) = listing(locations, files=f"*{ending}").warnings
    assert warning.startswith(f"anna{ending} and carmen{ending} hold the same samples")
    assert listing(locations, files=f"[ab]*{ending}").warnings == []


def test_an_excluded_copy_gives_no_warning(tmp_path, locations):
    shutil.copy(write_edf(tmp_path / "a.edf"), tmp_path / "b.edf")
    assert listing(locations, files="*.edf", exclude={"b": "a copy"}).warnings == []


def write_named(folder, *stems):
    for seed, stem in enumerate(stems):
        write_edf(folder / f"{stem}_eeg.edf", noise(seed=seed))


def test_acquisitions_are_warned_of_and_can_be_selected(tmp_path, locations):
    write_named(tmp_path, *(f"sub-{s}_task-a_acq-{acq}" for s in "12" for acq in ("dry", "wet")))
    (warning,) = listing(locations, files="*.edf").warnings
    assert "acq-dry and acq-wet" in warning and "`runs: [acq-dry]`" in warning
    chosen = listing(locations, files="*.edf", runs=["acq-dry"])
    assert [("dry" in r.name, r.run) for r in chosen.recordings] == [(True, "1")] * 2
    assert chosen.warnings == []
    assert listing(locations, files="*.edf", labels="*_acq-{session}_eeg").warnings == []


@pytest.mark.parametrize(
    ("stems", "n_warnings"),
    [
        ("sub-1_task-a_acq-x sub-2_task-a_acq-y", 1),
        ("sub-1_task-a sub-1_task-a_acq-x_run-2", 1),
        ("sub-1_task-a_acq-1_run-1 sub-1_task-a_acq-2_run-2", 1),
        ("sub-1_task-a_acq-x sub-2_task-a_acq-x", 0),
        ("sub-1_task-a_acq-x sub-1_task-b_acq-y", 0),
    ],
)
def test_only_differences_within_a_task_are_pooled(tmp_path, locations, stems, n_warnings):
    write_named(tmp_path, *stems.split())
    assert len(listing(locations, files="*.edf").warnings) == n_warnings
