"""Turning the warnings and errors of MNE's readers into notes and messages for the user."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.mne_private import UnsupportedMne
from hhtcore.recordings.formats.read_errors import unreadable_file_error

IGNORED_WARNING_WORDS = (
    # About the person. These warnings could put private details into a report.
    "patient",
    "date",
    # About things that hhtcore checks itself.
    "datapoints",
    "number of records",
    "unknown types",
    "multiple events",
    "chronologically",
    "no event information",
    # About the positions of electrodes.
    "coordinate",
    "position",
    "montage",
    "head radius",
    "fiducial",
    # About other things that do not change the samples.
    "naming conv",
    "filter",
    "pass",
    "preload",
    "fieldtrip",
)
"""A warning of MNE that contains one of these words does not become a note.

MNE gives every warning the same type, so only the text tells them apart. This is the one place
that reads MNE's wording, and tests/recordings/test_mne_messages.py fails if that wording changes.
"""


def is_ignored_warning(text: str) -> bool:
    return any(word in text.lower() for word in IGNORED_WARNING_WORDS)


@contextmanager
def through_mne(path: Path, notes: list[str]) -> Iterator[None]:
    """Turn MNE's warnings into notes, and its failures into a message that names the file."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, MemoryError, UnsupportedMne):
            raise
        except Exception as error:
            raise unreadable_file_error(path, error) from error
    for warning in caught:
        text = " ".join(str(warning.message).split())
        if warning.category is RuntimeWarning and not is_ignored_warning(text):
            notes.append(text)
