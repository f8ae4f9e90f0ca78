"""Selecting rows by the labels that the first release gave.

In that release, a subject was a file's stem or path (``P01``, now ``patients/P01``), and a run
could be the rest of a BIDS name (``ses-1_task-rest``, now ``1``). A recording's name has never
changed. It holds the file's stem and a checksum of its path, so it tells which recording an earlier
label means.
"""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.core.warn import warn_the_caller
from hhtcore.recordings.formats.bids import entities_of
from hhtcore.recordings.formats.suffixes import FORMATS
from hhtcore.recordings.sources.labels import name_of_recording, readable_stem
from hhtcore.storage.reading import Selection, stream_table, table_files, values_of
from hhtcore.storage.schemas import TABLES
from hhtcore.storage.tables.declaration import RECORDING_KEYS

_KEY_OF_ENTITY = {"ses": "session", "task": "task", "run": "run"}
_SUFFIXES = ("", ".zip", *FORMATS, *(suffix.upper() for suffix in FORMATS))
_IDENTIFYING_COLUMN = {"subject": "subject", "run": "recording"}
"""For each key that has earlier labels: the column that says without doubt what a label means."""
_MOST_LISTED = 6

_Recording = dict[str, str]
"""The labels of one recording, by key."""


def _recordings(folder: Path) -> list[_Recording]:
    """Return the recordings that the study used, and those that it left out."""
    distinct_labels = set()
    for table in {"recordings", "skipped"} & table_files(folder).keys():
        for row in stream_table(folder, table, {}).whole().to_pylist():
            distinct_labels.add(tuple(row.get(key) or "" for key in RECORDING_KEYS))
    recordings = [
        dict(zip(RECORDING_KEYS, labels, strict=True)) for labels in sorted(distinct_labels)
    ]
    return [recording for recording in recordings if recording["subject"]]


def _stem_of(recording: _Recording) -> str:
    """Return a recording's name without the checksum at its end."""
    return recording["recording"].rpartition("-")[0]


def _was_subject(label: str, recording: _Recording) -> bool:
    if recording["subject"].rpartition("/")[2] != label:
        return False
    if not recording["recording"]:  # an excluded subject has no recording
        return True
    # PhysioNet's subjects are folders, and never were stems.
    return _stem_of(recording) == readable_stem(label)


def _was_run(label: str, recording: _Recording) -> bool:
    possible_stems = {
        readable_stem(f"{prefix}{label}{suffix}").lower()
        for prefix in ("", f"sub-{recording['subject']}_")
        for suffix in ("", "_eeg", "_ieeg")
    }
    if _stem_of(recording).lower() not in possible_stems:
        return False
    # A long stem is cut short, so the label's parts are also compared with today's labels.
    entities = entities_of(PurePosixPath(f"{label}.edf"))
    return all(
        recording[key] in ("", entities[entity])
        for entity, key in _KEY_OF_ENTITY.items()
        if entity in entities
    )


def _by_earlier_label(key: str, label: str, recordings: Sequence[_Recording]) -> list[_Recording]:
    """Return the recordings whose subject or run had this label in the first release."""
    if not label:
        return []
    names_if_path = set()
    if "/" in label:
        names_if_path = {name_of_recording(PurePosixPath(label + suffix)) for suffix in _SUFFIXES}
    had_label = _was_subject if key == "subject" else _was_run
    return [
        recording
        for recording in recordings
        if had_label(label, recording) or recording["recording"] in names_if_path
    ]


def _scope(key: str, recording: _Recording) -> tuple[str, ...]:
    """Return where a label must have one meaning: a subject's dataset, or a run's subject."""
    if key == "run":
        return recording["dataset"], recording["subject"]
    return (recording["dataset"],)


def _described(key: str, recordings: Sequence[_Recording]) -> str:
    column = _IDENTIFYING_COLUMN[key]
    names = (
        f"the {column} '{recording[column]}' of {recording['dataset']}" for recording in recordings
    )
    return listed(dict.fromkeys(names), _MOST_LISTED)


def _refuse_if_ambiguous(key: str, label: str, matches: Sequence[_Recording]) -> None:
    column = _IDENTIFYING_COLUMN[key]
    by_scope: dict[tuple[str, ...], list[_Recording]] = {}
    for recording in matches:
        by_scope.setdefault(_scope(key, recording), []).append(recording)
    for candidates in by_scope.values():
        if len({recording[column] for recording in candidates}) > 1:
            raise InputError(
                f"{key}: '{label}' is the spelling of an earlier release, and is ambiguous: it "
                f"fits {_described(key, candidates)}. Give one of those as `{column}`."
            )


def _recordings_meant(key: str, label: str, recordings: Sequence[_Recording]) -> list[_Recording]:
    """Today's meaning of a label wins, as no other label could select those recordings."""
    todays_matches = [recording for recording in recordings if recording[key] == label]
    earlier_matches = _by_earlier_label(key, label, recordings)
    if not todays_matches:
        _refuse_if_ambiguous(key, label, earlier_matches)
        return earlier_matches
    scopes = {_scope(key, recording) for recording in todays_matches}
    passed_over = [match for match in earlier_matches if _scope(key, match) not in scopes]
    if passed_over:
        warn_the_caller(
            f"{key}: '{label}' is taken as today's label. In an earlier release it also meant "
            f"{_described(key, passed_over)}. Give the dataset and today's labels to choose."
        )
    return todays_matches


def _narrowed(recordings: list[_Recording], where: Selection, ignored_key: str) -> list[_Recording]:
    """Keep the recordings that fit the selection. A key that fits none of them is ignored."""
    for key in RECORDING_KEYS:
        if key in where and key != ignored_key:
            fitting = [recording for recording in recordings if recording[key] in where[key]]
            if fitting:
                recordings = fitting
    return recordings


def _selected_by_name(
    folder: Path, table: str, where: Selection, key: str, meant: Sequence[_Recording]
) -> Selection:
    """Replace `key` in a selection by the names of the recordings that are meant."""
    if "recording" not in TABLES[table].keys:
        raise InputError(
            f"{key}: {listed(where[key])} is the spelling of an earlier release, for a part of "
            f"{_described(key, meant)}. The table {table} has only whole subjects."
        )
    names = {recording["recording"] for recording in meant}
    if "recording" in where:
        names &= set(where["recording"])
    # The reader refuses a value that has no rows, so only the names that have rows are given.
    names_with_rows = [name for name in values_of(folder, table, "recording", {}) if name in names]
    if not names_with_rows:
        return where
    other_keys = {name: where[name] for name in where if name not in (key, "recording")}
    return {"recording": names_with_rows, **other_keys}


def _translated(folder: Path, table: str, where: Selection, key: str) -> Selection:
    recordings = _narrowed(_recordings(folder), where, ignored_key=key)
    by_label = {label: _recordings_meant(key, label, recordings) for label in where[key]}
    meant = [recording for matches in by_label.values() for recording in matches]
    if all(recording[key] in by_label for recording in meant):  # the labels are today's
        return where
    if unknown_labels := [label for label, matches in by_label.items() if not matches]:
        return {**where, key: unknown_labels}  # the reader's error then names these labels
    if key == "subject":
        subjects = list(dict.fromkeys(recording["subject"] for recording in meant))
        names_meant = {recording["recording"] for recording in meant}
        of_subjects = [recording for recording in recordings if recording["subject"] in subjects]
        if all(recording["recording"] in names_meant for recording in of_subjects):
            return {**where, "subject": subjects}
    # Today's labels could select more recordings than are meant.
    return _selected_by_name(folder, table, where, key, meant)


def with_todays_labels(folder: Path, table: str, where: Selection) -> Selection:
    """Return a selection of a table's rows, with the first release's labels translated."""
    for key in _IDENTIFYING_COLUMN:
        if key in where and key in TABLES[table].keys:
            where = _translated(folder, table, where, key)
    return where
