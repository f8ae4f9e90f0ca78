"""The rules of BIDS for names and folders."""

import re
from pathlib import PurePath

from hhtcore.recordings.formats.suffixes import has_recording_suffix, stem_of

NON_RAW_FOLDERS = ("derivatives", "sourcedata", "code", "stimuli")
"""The folders of a dataset that hold no raw recordings, though they may hold copies."""
VERSION_ENTITIES = ("acq", "rec", "proc", "desc")
"""The BIDS entities that tell ways of recording or processing apart. They give no label."""

_RECORDING = re.compile(r"sub-[^/]+/(ses-[^/]+/)?eeg/sub-[^/]+[_-](eeg|epo|raw)", re.IGNORECASE)


def entities_of(path: PurePath) -> dict[str, str]:
    """Turn ``sub-01_task-rest_eeg.edf`` into ``{"sub": "01", "task": "rest"}``."""
    pairs = re.findall(r"(?:^|_)([A-Za-z]+)-([^_]+)", stem_of(path))
    # Reversed, so that the first value of a repeated key is kept.
    return {key.lower(): value for key, value in reversed(pairs)}


def is_bids_recording(relative: PurePath) -> bool:
    """Whether a path below a dataset's root is one of its EEG recordings."""
    without_suffix = relative.with_name(stem_of(relative)).as_posix()
    return has_recording_suffix(relative) and bool(_RECORDING.fullmatch(without_suffix))


def inheritance_folders(path: PurePath) -> list[PurePath]:
    """Return the folders that a recording inherits tables from, the nearest first.

    They end with the dataset's root, which holds the subject's folder. A file that is not in its
    subject's folder inherits only from the folder that it is in.
    """
    subject_folder = f"sub-{entities_of(path).get('sub')}".lower()
    folders = list(path.parents[:4])  # At most eeg, the session, the subject and the root.
    for depth, folder in enumerate(folders[:3]):
        if folder.name.lower() == subject_folder:
            return folders[: depth + 2]
    return folders[:1]
