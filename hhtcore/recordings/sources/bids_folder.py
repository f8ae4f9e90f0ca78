"""Listing the recordings of the source `bids`: a BIDS dataset on this machine."""

import os
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.bids import is_bids_recording
from hhtcore.recordings.sources.labels import ListedRecording, with_labels
from hhtcore.recordings.sources.local import LocalSource, describe_bases


def _find_root(written_root: str, source: LocalSource) -> Path:
    for base in source.bases:
        root = (base / os.path.expanduser(written_root)).absolute()
        if os.path.isdir(root):
            source.used_bases.add(base)
            return root
    raise InputError(
        f"root: there is no folder '{written_root}' in {describe_bases(source.bases)}."
    )


def entries_from_bids(written_root: str, source: LocalSource) -> list[ListedRecording]:
    root = _find_root(written_root, source)
    eeg_files = [*root.glob("sub-*/eeg/sub-*"), *root.glob("sub-*/ses-*/eeg/sub-*")]
    paths = source.recordings_among(
        path for path in eeg_files if is_bids_recording(path.relative_to(root))
    )
    if not paths:
        raise InputError(
            f"root: {root} holds no recording like sub-01/eeg/sub-01_task-rest_eeg.edf. Name "
            "the folder that holds the subjects, or use the source `files`."
        )
    entries = [source.entry(path.relative_to(root).as_posix(), path) for path in paths]
    return [with_labels(entry, source.dataset.labels) for entry in entries]
