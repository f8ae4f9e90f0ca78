"""Naming recordings that come as paths, and choosing among them by their labels."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from hhtcore.core.errors import InputError, unknown
from hhtcore.recordings.formats.bids import entities_of
from hhtcore.recordings.formats.sheets import Row
from hhtcore.recordings.formats.suffixes import stem_of
from hhtcore.recordings.names import natural_key
from hhtcore.recordings.recording import File, Recording
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.templates import LABELS, labels_in

LABEL_COLUMNS = {
    "subject": ("subject_id", "participant", "participant_id", "sub"),
    "run": ("run_id",),
    "session": ("session_id", "ses"),
    "task": ("task_id",),
}
_ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "run": "run"}


@dataclass(frozen=True)
class ListedRecording:
    """A recording as a glob, a sheet or a source's list gives it."""

    path: PurePosixPath
    """As the user wrote it, so that it survives moving the project."""
    files: Callable[[], tuple[File, ...]]
    """Finding and hashing them is left until the recording is chosen."""
    given: dict[str, str] = field(default_factory=dict)
    """The labels that the user or a BIDS name states."""
    guessed: dict[str, str] = field(default_factory=dict)
    """Where none is stated. They follow from the path and the config, never from other files."""
    bads: tuple[str, ...] = ()
    member: str | None = None

    def label(self, what: str) -> str:
        usual = {"subject": stem_of(self.path), "run": "1"}
        return (usual | self.guessed | self.given).get(what, "")

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(self.label, LABELS))

    @property
    def name(self) -> str:
        return name_of_recording(self.path)

    def other_labels(self, what: str) -> set[str]:
        """What else selects it: its stem or path, or for a run the rest of a BIDS name."""
        stem = stem_of(self.path)
        if what == "run":
            return {_rest_of_name(self.path), str(self.path)}
        if what == "subject" and "subject" not in self.given:
            return {stem, str(self.path.with_name(stem)), str(self.path)}
        return set()


def readable_stem(stem: str) -> str:
    return re.sub(r"[^\w-]+", "_", stem).strip("_-")[:60] or "recording"


def name_of_recording(path: PurePosixPath) -> str:
    """The stem and a digest of the path, as another folder may hold a file of the same name."""
    return f"{readable_stem(stem_of(path))}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"


def _rest_of_name(path: PurePosixPath) -> str:
    return re.sub(r"^sub-[^_]+_|_i?eeg$", "", stem_of(path), flags=re.IGNORECASE)


def labels_of_row(row: Row) -> dict[str, str]:
    return {what: row.cells[what] for what in LABELS if row.cells[what]}


def with_labels(entry: ListedRecording, template: str | None) -> ListedRecording:
    """A sheet's labels come first, then the template's, then those of a BIDS name."""
    entities = entities_of(entry.path)
    named = {what: entities[key] for what, key in _ENTITIES.items() if key in entities}
    if template is None:
        return replace(entry, given=named | entry.given)
    return replace(entry, given=named | labels_in(entry.path, template) | entry.given)


def told_apart(entries: Sequence[ListedRecording]) -> list[ListedRecording]:
    """For files that the user lists one by one: where two would share all labels, guess more."""

    def detailed(entry: ListedRecording, in_full: bool) -> ListedRecording:
        path = entry.path
        if "subject" not in entry.given:
            subject = path if in_full else path.with_name(stem_of(path))
            return replace(entry, guessed={"subject": str(subject)})
        return replace(entry, guessed={"run": str(path) if in_full else _rest_of_name(path)})

    result = list(entries)
    for in_full in False, True:
        counts = Counter(entry.labels for entry in result)
        result = [detailed(e, in_full) if counts[e.labels] > 1 else e for e in result]
    seen: dict[tuple[str, ...], ListedRecording] = {}
    for entry in result:
        other = seen.setdefault(entry.labels, entry)
        if other is not entry and entities_of(other.path) == entities_of(entry.path):
            raise InputError(
                f"{other.path} and {entry.path} are both subject '{entry.label('subject')}', "
                f"run '{entry.label('run')}'. Give them different runs."
            )
    return result


def loose_label(label: str) -> str:
    return re.sub(r"^(sub-|ses-|task-|run-)?0*(?=.)", "", label.casefold()).replace(" ", "_")


def _meant(label: str, present: Collection[str], is_any: bool) -> set[str]:
    """YAML reads ``001`` as 1, so a label also matches without its zeros."""
    matches = (
        {label}
        if label in present
        else {p for p in present if loose_label(p) == loose_label(label)}
    )
    return matches if is_any or len(matches) == 1 else set()


def meant(what: str, label: str, present: Collection[str]) -> set[str]:
    """Those of the `present` labels that one of the config's means, or a range such as ``3-6``."""
    span = re.fullmatch(r"(\d+) *- *(\d+)", label)
    found = _meant(label, present, is_any=True)
    if span and not found:
        found = {p for p in present if p.isdecimal() and int(span[1]) <= int(p) <= int(span[2])}
    if not found:
        raise InputError(unknown(what, label, sorted(set(present) - {""}, key=natural_key)))
    return found


def labelled(entries: Sequence[ListedRecording], what: str, label: str) -> list[ListedRecording]:
    """The entries that a label of the config means. Subjects 01 and 1 are two; runs are not."""
    present = {entry.label(what) for entry in entries}
    if found := _meant(label, present, is_any=what != "subject"):
        return [entry for entry in entries if entry.label(what) in found]
    others = {other for entry in entries for other in entry.other_labels(what)}
    if found := _meant(label, others, is_any=False):
        return [entry for entry in entries if entry.other_labels(what) & found]
    raise InputError(unknown(what, label, sorted(present - {""}, key=natural_key)))


def _paths(entries: Iterable[ListedRecording]) -> set[PurePosixPath]:
    return {entry.path for entry in entries}


def selected(
    entries: Sequence[ListedRecording], dataset: RecordingSettings
) -> list[ListedRecording]:
    """The dataset's subjects, sessions, tasks and runs, in natural order."""
    chosen = list(entries)
    for what in LABELS:
        if wanted := getattr(dataset, f"{what}s"):
            paths = _paths(entry for label in wanted for entry in labelled(chosen, what, label))
            chosen = [entry for entry in chosen if entry.path in paths]
    return sorted(chosen, key=lambda e: [*map(natural_key, (*e.labels, str(e.path)))])


def recording_of(entry: ListedRecording, dataset: RecordingSettings) -> Recording:
    return Recording(
        name=entry.name,
        source=dataset.source,
        files=entry.files(),
        bads=entry.bads,
        member=entry.member,
        project=dataset.project and f"{dataset.project}/{dataset.version}",
        subject=entry.label("subject"),
        session=entry.label("session"),
        task=entry.label("task"),
        run=entry.label("run"),
    )
