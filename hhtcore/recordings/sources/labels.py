"""Naming recordings that come as paths, and choosing among them by subject and run."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from hhtcore.core.errors import InputError, unknown
from hhtcore.recordings.formats.headers import stem_of
from hhtcore.recordings.names import natural_key
from hhtcore.recordings.recording import File, Recording
from hhtcore.recordings.settings import RecordingSettings

LABEL_COLUMNS = {
    "subject": ("subject_id", "participant", "participant_id", "sub"),
    "run": ("run_id",),
}


@dataclass(frozen=True)
class ListedRecording:
    """A recording as a glob, a sheet or a table of URLs gives it."""

    path: PurePosixPath
    """As the user wrote it, so that it survives moving the project."""
    files: tuple[File, ...]
    subject: str = ""
    run: str = ""
    member: str | None = None


def bids_entity(path: PurePosixPath, key: str) -> str:
    match = re.search(rf"(?:^|_){key}-([^_]+)", stem_of(path), flags=re.IGNORECASE)
    return match[1] if match else ""


def _name(path: PurePosixPath) -> str:
    """The stem and a digest of the path, as another folder may hold a file of the same name."""
    stem = re.sub(r"[^\w-]+", "_", stem_of(path)).strip("_-")[:60] or "recording"
    return f"{stem}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"


def _labelled(entry: ListedRecording, detail: int) -> ListedRecording:
    """Fill in the subject and run; more `detail` tells apart entries that would share both."""
    path = entry.path
    stem = stem_of(entry.path)
    subject = entry.subject or bids_entity(path, "sub")
    if not subject:
        subject = (stem, str(path.with_name(stem)), str(path))[detail]
        return replace(entry, subject=subject, run=entry.run or bids_entity(path, "run") or "1")
    entities = re.sub(r"^sub-[^_]+_|_i?eeg$", "", stem, flags=re.IGNORECASE)
    run = entry.run or (bids_entity(path, "run") or "1", entities, str(path))[detail]
    return replace(entry, subject=subject, run=run)


def _distinct(entries: Sequence[ListedRecording]) -> list[ListedRecording]:
    """Tables are keyed by subject and run, so no two recordings may share both."""
    labelled = [_labelled(entry, 0) for entry in entries]
    for detail in (1, 2):
        counts = Counter((entry.subject, entry.run) for entry in labelled)
        labelled = [
            entry if counts[entry.subject, entry.run] == 1 else _labelled(given, detail)
            for given, entry in zip(entries, labelled, strict=True)
        ]
    seen: dict[tuple[str, str], ListedRecording] = {}
    for entry in labelled:
        other = seen.setdefault((entry.subject, entry.run), entry)
        if other is not entry:
            raise InputError(
                f"{other.path} and {entry.path} are both subject '{entry.subject}', "
                f"run '{entry.run}'. Give them different runs."
            )
    return labelled


def _loose(label: str) -> str:
    return re.sub(r"^(sub-|run-)?0*(?=.)", "", label.casefold())


def _choose(what: str, wanted: Sequence[str] | None, present: set[str]) -> set[str]:
    """YAML reads ``001`` as 1, so a label also matches without its zeros if that is unambiguous."""
    chosen = set()
    for label in wanted or present:
        matches = {label} & present or {p for p in present if _loose(p) == _loose(label)}
        if len(matches) != 1:
            raise InputError(unknown(what, label, sorted(present, key=natural_key)))
        chosen |= matches
    return chosen


def recordings_of(
    entries: Sequence[ListedRecording], dataset: RecordingSettings
) -> list[Recording]:
    """Label the entries and keep the dataset's subjects and runs, in natural order."""
    labelled = _distinct(entries)
    subjects = _choose("subject", dataset.subjects, {entry.subject for entry in labelled})
    labelled = [entry for entry in labelled if entry.subject in subjects]
    runs = _choose("run", dataset.runs, {entry.run for entry in labelled})
    labelled.sort(key=lambda entry: (natural_key(entry.subject), natural_key(entry.run)))
    return [
        Recording(
            name=_name(entry.path),
            subject=entry.subject,
            run=entry.run,
            source=dataset.source,
            files=entry.files,
            member=entry.member,
            project=dataset.project and f"{dataset.project}/{dataset.version}",
        )
        for entry in labelled
        if entry.run in runs
    ]
