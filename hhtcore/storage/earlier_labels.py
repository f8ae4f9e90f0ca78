"""Selecting rows by the labels that the first release gave.

There a subject was a file's stem or path (``P01``, now ``patients/P01``), and a run could be the
rest of a BIDS name (``ses-1_task-rest``, now ``1``). A recording's name has never changed. It holds
the stem and a checksum of the path, so it tells which recording such a label means.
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

_LABELS = ("dataset", "subject", "session", "task", "run", "recording")
_ENTITIES = {"ses": "session", "task": "task", "run": "run"}
_SUFFIXES = ("", ".zip", *FORMATS, *(suffix.upper() for suffix in FORMATS))

_Labels = dict[str, str]
"""Those of one recording."""


def _recordings(folder: Path) -> list[_Labels]:
    """Those that were used, and those that were left out."""
    found = {}
    for name in {"recordings", "skipped"} & table_files(folder).keys():
        for row in stream_table(folder, name, {}).whole().to_pylist():
            labels = {key: row.get(key) or "" for key in _LABELS}
            found[tuple(labels.values())] = labels
    return [labels for _, labels in sorted(found.items()) if labels["subject"]]


def _was_subject(label: str, recording: _Labels) -> bool:
    if recording["subject"].rpartition("/")[2] != label:
        return False
    # An excluded subject has no recording. PhysioNet's subjects are folders, and never were stems.
    name = recording["recording"]
    return not name or name.rpartition("-")[0] == readable_stem(label)


def _was_run(label: str, recording: _Labels) -> bool:
    stems = {
        readable_stem(f"{start}{label}{end}").lower()
        for start in ("", f"sub-{recording['subject']}_")
        for end in ("", "_eeg", "_ieeg")
    }
    if recording["recording"].rpartition("-")[0].lower() not in stems:
        return False
    # A long name is cut short, so its end is compared with the labels that it gives today.
    entities = entities_of(PurePosixPath(f"{label}.edf"))
    return all(
        recording[key] in ("", entities[entity])
        for entity, key in _ENTITIES.items()
        if entity in entities
    )


def _by_earlier_label(key: str, label: str, recordings: Sequence[_Labels]) -> list[_Labels]:
    if not label:
        return []
    as_paths = {name_of_recording(PurePosixPath(label + suffix)) for suffix in _SUFFIXES}
    was_label = _was_subject if key == "subject" else _was_run
    return [
        recording
        for recording in recordings
        if was_label(label, recording) or ("/" in label and recording["recording"] in as_paths)
    ]


def _scope(key: str, recording: _Labels) -> tuple[str, ...]:
    """Where a label must have one meaning: a subject in its dataset, a run in its subject."""
    return (recording["dataset"], recording["subject"]) if key == "run" else (recording["dataset"],)


def _meanings(key: str, recordings: Sequence[_Labels]) -> str:
    column = "recording" if key == "run" else "subject"
    names = (f"the {column} '{r[column]}' of {r['dataset']}" for r in recordings)
    return listed(dict.fromkeys(names), 6)


def _meant(key: str, label: str, recordings: Sequence[_Labels]) -> list[_Labels]:
    """Today's meaning comes first, as nothing else could select it."""
    current = [recording for recording in recordings if recording[key] == label]
    earlier = _by_earlier_label(key, label, recordings)
    if current:
        scopes = {_scope(key, recording) for recording in current}
        if others := [recording for recording in earlier if _scope(key, recording) not in scopes]:
            warn_the_caller(
                f"{key}: '{label}' is taken as today's label. In an earlier release it also meant "
                f"{_meanings(key, others)}. Give the dataset and today's labels to choose."
            )
        return current
    column = "recording" if key == "run" else "subject"
    first: dict[tuple[str, ...], str] = {}
    for recording in earlier:
        if first.setdefault(_scope(key, recording), recording[column]) != recording[column]:
            rivals = [other for other in earlier if _scope(key, other) == _scope(key, recording)]
            raise InputError(
                f"{key}: '{label}' is the spelling of an earlier release, and is ambiguous: it "
                f"fits {_meanings(key, rivals)}. Give one of those as `{column}`."
            )
    return earlier


def _narrowed(recordings: list[_Labels], where: Selection, but: str) -> list[_Labels]:
    """By the other labels, as far as they are spelt as today."""
    for key in _LABELS:
        if key in where and key != but:
            recordings = [r for r in recordings if r[key] in where[key]] or recordings
    return recordings


def _translated(folder: Path, table: str, where: Selection, key: str) -> Selection:
    recordings = _narrowed(_recordings(folder), where, but=key)
    by_label = {label: _meant(key, label, recordings) for label in where[key]}
    chosen = [recording for meant in by_label.values() for recording in meant]
    if all(recording[key] in by_label for recording in chosen):
        return where
    if unknown := [label for label, meant in by_label.items() if not meant]:
        return {**where, key: unknown}  # the reader's own check then names them
    today = list(dict.fromkeys(recording[key] for recording in chosen))
    names = {recording["recording"] for recording in chosen}
    if key == "subject" and all(r["recording"] in names for r in recordings if r[key] in today):
        return {**where, key: today}

    # Today's labels cover more recordings than were meant, so the recordings are named.
    if "recording" not in TABLES[table].keys.split():
        raise InputError(
            f"{key}: {listed(where[key])} is the spelling of an earlier release, for a part of "
            f"{_meanings(key, chosen)}. The table {table} has only whole subjects."
        )
    if "recording" in where:
        names &= set(where["recording"])
    # The reader refuses a value that has no rows among those that the keys before it leave.
    with_rows = [name for name in values_of(folder, table, "recording", {}) if name in names]
    others = {other: labels for other, labels in where.items() if other not in (key, "recording")}
    return {"recording": with_rows, **others} if with_rows else where


def with_todays_labels(folder: Path, table: str, where: Selection) -> Selection:
    """The selection of a table's rows, with the first release's subjects and runs translated."""
    for key in "subject", "run":
        if key in where and key in TABLES[table].keys.split():
            where = _translated(folder, table, where, key)
    return where
