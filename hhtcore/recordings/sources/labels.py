"""Giving recordings their names and labels, and selecting recordings by their labels.

A recording has four kinds of label: subject, session, task and run.
"""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.formats.bids import VERSION_ENTITIES, entities_of
from hhtcore.recordings.formats.sheets import Row
from hhtcore.recordings.formats.suffixes import stem_of
from hhtcore.recordings.names import natural_key
from hhtcore.recordings.recording import File, Recording
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.templates import LABELS, labels_from_template

LABEL_COLUMNS = {
    "subject": ("subject_id", "participant", "participant_id", "sub"),
    "run": ("run_id",),
    "session": ("session_id", "ses"),
    "task": ("task_id",),
}
"""For each kind of label, the other titles that its column may have in a table."""
_BIDS_ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "run": "run"}


@dataclass(frozen=True)
class ListedRecording:
    """A recording as a glob, a sheet or the list of a source gives it."""

    path: PurePosixPath
    """The path as the user wrote it, which stays the same when the project is moved."""
    find_files: Callable[[], tuple[File, ...]]
    """Finds and hashes the files. That is slow, so it is called only for selected recordings."""
    stated: dict[str, str] = field(default_factory=dict)
    """By kind: the labels that the user or a BIDS name states."""
    guessed: dict[str, str] = field(default_factory=dict)
    """By kind: the labels that are used if none is stated. They never depend on other files."""
    bads: tuple[str, ...] = ()
    member: str | None = None
    """The file to open inside a zip archive."""

    def label(self, kind: str) -> str:
        defaults = {"subject": stem_of(self.path), "run": "1"}
        return (defaults | self.guessed | self.stated).get(kind, "")

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.label(kind) for kind in LABELS)

    @property
    def name(self) -> str:
        return name_of_recording(self.path)

    def aliases(self, kind: str) -> set[str]:
        """Return the other texts by which a config may select this subject or run."""
        stem = stem_of(self.path)
        if kind == "run":
            entities = entities_of(self.path)
            versions = {f"{key}-{entities[key]}" for key in VERSION_ENTITIES if key in entities}
            return {_stem_without_subject(self.path), str(self.path), *versions}
        if kind == "subject" and "subject" not in self.stated:
            return {stem, str(self.path.with_name(stem)), str(self.path)}
        return set()


def readable_stem(stem: str) -> str:
    """Return a short form of the stem that is safe in a file name."""
    return re.sub(r"[^\w-]+", "_", stem).strip("_-")[:60] or "recording"


def name_of_recording(path: PurePosixPath) -> str:
    """Join the stem and a digest of the path, as two folders may hold files of the same name."""
    digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:8]
    return f"{readable_stem(stem_of(path))}-{digest}"


def _stem_without_subject(path: PurePosixPath) -> str:
    """Turn ``sub-01_ses-1_task-p300_eeg.edf`` into ``ses-1_task-p300``."""
    return re.sub(r"^sub-[^_]+_|_i?eeg$", "", stem_of(path), flags=re.IGNORECASE)


def labels_of_row(row: Row) -> dict[str, str]:
    return {kind: row.cells[kind] for kind in LABELS if row.cells[kind]}


def with_labels(entry: ListedRecording, template: str | None) -> ListedRecording:
    """Add the labels in the entry's path.

    A label from a sheet wins over a label from the template, which wins over a BIDS name.
    """
    entities = entities_of(entry.path)
    from_bids = {kind: entities[key] for kind, key in _BIDS_ENTITIES.items() if key in entities}
    from_template = {} if template is None else labels_from_template(entry.path, template)
    return replace(entry, stated=from_bids | from_template | entry.stated)


def _with_longer_guess(entry: ListedRecording, use_whole_path: bool) -> ListedRecording:
    """Guess the subject from more of the path or, if the subject is stated, guess the run."""
    path = entry.path
    if "subject" in entry.stated:
        run = str(path) if use_whole_path else _stem_without_subject(path)
        return replace(entry, guessed={"run": run})
    subject = path if use_whole_path else path.with_name(stem_of(path))
    return replace(entry, guessed={"subject": str(subject)})


def with_distinct_labels(entries: Sequence[ListedRecording]) -> list[ListedRecording]:
    """Lengthen the guessed labels of entries that would otherwise have the same labels.

    This is only for files that the user lists one by one. For the matches of a pattern, a new file
    would change the labels of the others.
    """
    entries = list(entries)
    for use_whole_path in False, True:
        counts = Counter(entry.labels for entry in entries)
        entries = [
            _with_longer_guess(entry, use_whole_path) if counts[entry.labels] > 1 else entry
            for entry in entries
        ]
    first_by_labels: dict[tuple[str, ...], ListedRecording] = {}
    for entry in entries:
        first = first_by_labels.setdefault(entry.labels, entry)
        if first is not entry and entities_of(first.path) == entities_of(entry.path):
            raise InputError(
                f"{first.path} and {entry.path} are both subject '{entry.label('subject')}', "
                f"run '{entry.label('run')}'. Give them different runs."
            )
    return entries


def loose_label(label: str) -> str:
    """Return the label without case, BIDS prefix and leading zeros: ``Sub-007`` becomes ``7``."""
    return re.sub(r"^(sub-|ses-|task-|run-)?0*(?=.)", "", label.casefold()).replace(" ", "_")


def _equivalent_labels(label: str, present: Collection[str]) -> set[str]:
    """Return the label itself if it is present, or else all its other spellings.

    YAML reads ``001`` as 1, so a config's label must also match without its zeros.
    """
    if label in present:
        return {label}
    return {spelling for spelling in present if loose_label(spelling) == loose_label(label)}


def _unknown_label_error(kind: str, label: str, present: Collection[str]) -> InputError:
    known = sorted(set(present) - {""}, key=natural_key)
    if not known:
        return InputError(
            f"unknown {kind} '{label}': no recording has a {kind}. For your own files, the key "
            f"`labels` says where {{{kind}}} is in their names."
        )
    return InputError(unknown_name_message(kind, label, known))


def matching_labels(kind: str, label: str, present: Collection[str]) -> set[str]:
    """Return the `present` labels that a config's label means. It may be a range, as ``3-6``."""
    matches = _equivalent_labels(label, present)
    if not matches and (label_range := re.fullmatch(r"(\d+) *- *(\d+)", label)):
        first, last = int(label_range[1]), int(label_range[2])
        matches = {text for text in present if text.isdecimal() and first <= int(text) <= last}
    if not matches:
        raise _unknown_label_error(kind, label, present)
    return matches


def entries_with_label(
    entries: Sequence[ListedRecording], kind: str, label: str
) -> list[ListedRecording]:
    """Return the entries that a config's label selects, by their labels or else their aliases."""
    present = {entry.label(kind) for entry in entries}
    matches = _equivalent_labels(label, present)
    # The runs 01 and 1 are the same run, but the subjects 01 and 1 are two people.
    is_ambiguous = kind == "subject" and len(matches) > 1
    if matches and not is_ambiguous:
        return [entry for entry in entries if entry.label(kind) in matches]
    aliases = {alias for entry in entries for alias in entry.aliases(kind)}
    matches = _equivalent_labels(label, aliases)
    if len(matches) == 1:
        return [entry for entry in entries if entry.aliases(kind) & matches]
    raise _unknown_label_error(kind, label, present)


def _natural_order(entry: ListedRecording) -> list[tuple[list[str | int], str]]:
    return [natural_key(text) for text in (*entry.labels, str(entry.path))]


def select_entries(
    entries: Sequence[ListedRecording], dataset: RecordingSettings
) -> list[ListedRecording]:
    """Keep the entries of the dataset's subjects, sessions, tasks and runs, in natural order."""
    selected = list(entries)
    for kind in LABELS:
        wanted_labels = getattr(dataset, f"{kind}s")
        if not wanted_labels:
            continue
        wanted_paths: set[PurePosixPath] = set()
        for label in wanted_labels:
            wanted_paths.update(entry.path for entry in entries_with_label(selected, kind, label))
        selected = [entry for entry in selected if entry.path in wanted_paths]
    return sorted(selected, key=_natural_order)


def recording_of(entry: ListedRecording, dataset: RecordingSettings) -> Recording:
    return Recording(
        name=entry.name,
        source=dataset.source,
        files=entry.find_files(),
        bads=entry.bads,
        member=entry.member,
        project=f"{dataset.project}/{dataset.version}" if dataset.project else None,
        subject=entry.label("subject"),
        session=entry.label("session"),
        task=entry.label("task"),
        run=entry.label("run"),
    )
