"""Which recordings a dataset has."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from hhtcore.core.code import code_digest
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.bids import is_bids_recording
from hhtcore.recordings.recording import File, Locations, Recording
from hhtcore.recordings.settings import RecordingSettings, by_subject_number
from hhtcore.recordings.simulation.settings import Simulation
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.catalogue import SourceInfo
from hhtcore.recordings.sources.label_warnings import label_warnings
from hhtcore.recordings.sources.labels import (
    ListedRecording,
    labelled,
    meant,
    recording_of,
    selected,
)
from hhtcore.recordings.sources.local import LocalSource
from hhtcore.recordings.sources.openneuro import published_files
from hhtcore.recordings.sources.physionet import entries_from_project
from hhtcore.recordings.sources.projects import entries_among
from hhtcore.recordings.sources.urls import entries_from_urls

_BRAINVISION = ("vhdr", "eeg", "vmrk")


@dataclass(frozen=True)
class Listing:
    recordings: list[Recording]
    """In natural order."""
    excluded: Mapping[str, str] = field(default_factory=dict)
    """The reason for each subject that the config leaves out."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    used_bases: frozenset[Path] = frozenset()
    """The bases of relative paths in which its recordings were found."""


def _eegmmidb(dataset: RecordingSettings) -> list[Recording]:
    tasks = {
        run: catalogue.EEGMMIDB_TASKS[run]
        for run in map(int, map(str, dataset.runs or catalogue.EEGMMIDB_RUNS))
    }
    wanted = {
        task for label in dataset.tasks or () for task in meant("task", label, set(tasks.values()))
    }
    return [
        Recording(
            name=f"S{subject:03}R{run:02}",
            subject=str(subject),
            run=str(run),
            task=task,
            meanings=catalogue.eegmmidb_meanings(run),
            source="eegmmidb",
            project=catalogue.EEGMMIDB,
            files=(File(location=f"S{subject:03}/S{subject:03}R{run:02}.edf"),),
        )
        for subject in map(int, map(str, dataset.subjects or catalogue.EEGMMIDB_SUBJECTS))
        for run, task in tasks.items()
        if task in wanted or not wanted
    ]


def _gtn(dataset: RecordingSettings) -> list[Recording]:
    return [
        Recording(
            name=f"sub-{n}",
            subject=str(n),
            run="1",
            source="gtn",
            target=f"S{row['target']}",
            meanings=catalogue.digit_meanings(f"S{row['target']}", 9),
            files=tuple(
                File(location=f"sub-{n}/eeg/sub-{n}_eeg.{part}", sha256=row[f"sha256_{part}"])
                for part in _BRAINVISION
            ),
        )
        for n, row in catalogue.gtn_catalogue().items()
        if dataset.subjects is None or str(n) in dataset.subjects
    ]


def _simulated(dataset: RecordingSettings) -> list[Recording]:
    plan = dataset.simulation or Simulation()
    recipe = code_digest("hhtcore.recordings.simulation.files") + plan.model_dump_json()
    folder = hashlib.sha256(recipe.encode()).hexdigest()[:16]
    recordings = []
    for subject in dataset.subjects or ("1", "2", "3", "4"):
        is_edf = plan.format == "edf" or (plan.format == "alternate" and int(subject) % 2 == 1)
        for run in dataset.runs or ("1",):
            name = f"sub-{subject}" + (f"_run-{run}" if run != "1" else "")
            draw = hashlib.sha256(f"{plan.seed} {subject} {run}".encode()).digest()
            target = f"S{1 + int.from_bytes(draw) % plan.n_digits}"
            parts = ("edf",) if is_edf else _BRAINVISION
            recordings.append(
                Recording(
                    name=name,
                    subject=subject,
                    run=run,
                    source="simulated",
                    target=target,
                    meanings=catalogue.digit_meanings(target, plan.n_digits),
                    simulation=plan,
                    files=tuple(File(location=f"{folder}/{name}.{part}") for part in parts),
                )
            )
    return recordings


def _openneuro(dataset: RecordingSettings, locations: Locations) -> list[ListedRecording]:
    project = f"{dataset.project}/{dataset.version}"
    sizes = {path: file.size for path, file in published_files(project, locations).items()}
    recordings = [path for path in sizes if is_bids_recording(PurePosixPath(path))]
    if not recordings:
        raise InputError(f"{project} has no EEG recordings among its {len(sizes)} files.")
    return entries_among(recordings, sizes, dataset)


def _entries(
    dataset: RecordingSettings, local: LocalSource, locations: Locations, notes: list[str]
) -> list[ListedRecording]:
    if dataset.files:
        return local.from_globs(dataset.files)
    if dataset.sheet:
        return local.from_sheet(dataset.sheet)
    if dataset.root:
        return local.from_bids(dataset.root)
    if dataset.urls:
        return entries_from_urls(dataset, locations, notes)
    if dataset.source == "openneuro":
        return _openneuro(dataset, locations)
    return entries_from_project(dataset, locations)


def _with_bads(recording: Recording, bads: Sequence[str]) -> Recording:
    return recording.model_copy(update={"bads": (*recording.bads, *bads)}) if bads else recording


def _of_subject(entries: list[ListedRecording], label: str, key: str) -> list[ListedRecording]:
    try:
        return labelled(entries, "subject", label)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error


def _from_files(dataset: RecordingSettings, locations: Locations) -> Listing:
    notes: list[str] = []
    local = LocalSource(dataset, locations, notes)
    entries = _entries(dataset, local, locations, notes)
    reasons = {
        entry.path: reason
        for label, reason in (dataset.exclude or {}).items()
        for entry in _of_subject(entries, label, "exclude")
    }
    bads: dict[PurePosixPath, list[str]] = {}
    for label, names in dataset.bads.items() if isinstance(dataset.bads, dict) else ():
        named = [e for e in entries if label in (e.name, e.name.rpartition("-")[0], e.path.name)]
        for entry in named or _of_subject(entries, label, "bads"):
            bads.setdefault(entry.path, []).extend(names)
    chosen = selected(entries, dataset)
    kept = [entry for entry in chosen if entry.path not in reasons]
    return Listing(
        [_with_bads(recording_of(entry, dataset), bads.get(entry.path, ())) for entry in kept],
        {entry.label("subject"): reasons[entry.path] for entry in chosen if entry.path in reasons},
        notes,
        list(label_warnings(kept)),
        frozenset(local.used_bases),
    )


def _from_catalogue(recordings: list[Recording], dataset: RecordingSettings) -> Listing:
    reasons = dataset.exclude or {}
    bads = dict(dataset.bads) if isinstance(dataset.bads, dict) else {}
    by_name = {r.name: bads.pop(r.name) for r in recordings if r.name in bads}
    by_subject = by_subject_number(bads, dataset.source)
    return Listing(
        [
            _with_bads(r, by_subject.get(r.subject, ()) + by_name.get(r.name, ()))
            for r in recordings
            if r.subject not in reasons
        ],
        {r.subject: reasons[r.subject] for r in recordings if r.subject in reasons},
    )


def list_dataset(dataset: RecordingSettings, locations: Locations) -> Listing:
    """Only `physionet` and `openneuro` may need the network, once."""
    numbered = {"eegmmidb": _eegmmidb, "gtn": _gtn, "simulated": _simulated}
    if dataset.source in numbered:
        listing = _from_catalogue(numbered[dataset.source](dataset), dataset)
    else:
        listing = _from_files(dataset, locations)
    if not listing.recordings:
        raise InputError("exclude: no subject is left.")
    return listing


def list_recordings(dataset: RecordingSettings, locations: Locations) -> list[Recording]:
    return list_dataset(dataset, locations).recordings


def describe_source(dataset: RecordingSettings) -> SourceInfo:
    """Return the title, licence and citations that a report owes the dataset's source."""
    info = catalogue.SOURCES[dataset.source]
    name, version = dataset.project, dataset.version
    if dataset.source == "openneuro":
        doi = f"doi:10.18112/openneuro.{name}.v{version}"
        return replace(info, title=f"OpenNeuro dataset {name} {version} ({doi})")
    if name is None:
        return info
    own = (catalogue.PROJECT_CITATIONS[name],) if name in catalogue.PROJECT_CITATIONS else ()
    title = f"{info.title} project {name} {version}"
    return replace(info, title=title, citations=own + info.citations)
