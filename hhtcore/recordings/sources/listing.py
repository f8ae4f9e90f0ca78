"""Listing the recordings of a dataset, whatever its source."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from hhtcore.core.errors import InputError
from hhtcore.recordings.notes import warning_messages, without_warnings
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.settings import RecordingSettings, by_subject_number
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.bids_folder import entries_from_bids
from hhtcore.recordings.sources.catalogue import SourceInfo
from hhtcore.recordings.sources.copies import copy_warnings
from hhtcore.recordings.sources.globs import entries_from_globs
from hhtcore.recordings.sources.label_warnings import label_warnings
from hhtcore.recordings.sources.labels import (
    ListedRecording,
    entries_with_label,
    recording_of,
    select_entries,
)
from hhtcore.recordings.sources.local import LocalSource
from hhtcore.recordings.sources.numbered import NUMBERED_SOURCES
from hhtcore.recordings.sources.openneuro import entries_from_openneuro
from hhtcore.recordings.sources.physionet import entries_from_physionet
from hhtcore.recordings.sources.sample_sheet import entries_from_sheet
from hhtcore.recordings.sources.urls import entries_from_urls


@dataclass(frozen=True)
class Listing:
    recordings: list[Recording]
    """The selected recordings, in natural order."""
    excluded: Mapping[str, str] = field(default_factory=dict)
    """The reason for each subject that the config leaves out."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    used_bases: frozenset[Path] = frozenset()
    """The bases of relative paths in which the recordings were found."""


def _all_entries(
    dataset: RecordingSettings, local: LocalSource, locations: Locations, notes: list[str]
) -> list[ListedRecording]:
    if dataset.files:
        return entries_from_globs(dataset.files, local)
    if dataset.sheet:
        return entries_from_sheet(dataset.sheet, local)
    if dataset.root:
        return entries_from_bids(dataset.root, local)
    if dataset.urls:
        return entries_from_urls(dataset, locations, notes)
    if dataset.source == "openneuro":
        return entries_from_openneuro(dataset, locations)
    return entries_from_physionet(dataset, locations)


def _with_bads(recording: Recording, bads: Sequence[str]) -> Recording:
    return recording.model_copy(update={"bads": (*recording.bads, *bads)}) if bads else recording


def _entries_of_subject(
    entries: list[ListedRecording], subject: str, config_key: str
) -> list[ListedRecording]:
    try:
        return entries_with_label(entries, "subject", subject)
    except InputError as error:
        raise InputError(f"{config_key}: {error}") from error


def _exclusion_reasons(
    entries: list[ListedRecording], dataset: RecordingSettings
) -> dict[PurePosixPath, str]:
    reasons = {}
    for subject, reason in (dataset.exclude or {}).items():
        for entry in _entries_of_subject(entries, subject, "exclude"):
            reasons[entry.path] = reason
    return reasons


def _is_named(entry: ListedRecording, name: str) -> bool:
    """Whether `name` is the recording's name, with or without its digest, or its file's name."""
    without_digest = entry.name.rpartition("-")[0]
    return name in (entry.name, without_digest, entry.path.name)


def _bads_by_path(
    entries: list[ListedRecording], dataset: RecordingSettings
) -> dict[PurePosixPath, list[str]]:
    """Return the bad channels that the config lists for single recordings or subjects."""
    bads: dict[PurePosixPath, list[str]] = defaultdict(list)
    if isinstance(dataset.bads, dict):
        for name, channels in dataset.bads.items():
            named_entries = [entry for entry in entries if _is_named(entry, name)]
            for entry in named_entries or _entries_of_subject(entries, name, "bads"):
                bads[entry.path].extend(channels)
    return bads


def _list_by_paths(dataset: RecordingSettings, locations: Locations) -> Listing:
    """List a source whose recordings are found as files, and labelled from their paths."""
    notes: list[str] = []
    local = LocalSource(dataset, locations, notes)
    entries = _all_entries(dataset, local, locations, notes)
    reasons = _exclusion_reasons(entries, dataset)
    bads = _bads_by_path(entries, dataset)
    kept, recordings, excluded = [], [], {}
    for entry in select_entries(entries, dataset):
        if entry.path in reasons:
            excluded[entry.label("subject")] = reasons[entry.path]
        else:
            kept.append(entry)
            recordings.append(_with_bads(recording_of(entry, dataset), bads.get(entry.path, ())))
    by_path = {entry.path: recording for entry, recording in zip(kept, recordings, strict=True)}
    warnings = warning_messages(notes)
    return Listing(
        recordings=recordings,
        excluded=excluded,
        notes=without_warnings(notes, warnings),
        warnings=[*warnings, *label_warnings(kept), *copy_warnings(by_path, locations.cache)],
        used_bases=frozenset(local.used_bases),
    )


def _list_by_numbers(dataset: RecordingSettings) -> Listing:
    """List a source whose subjects are numbered and known in advance."""
    recordings = NUMBERED_SOURCES[dataset.source](dataset)
    reasons = dataset.exclude or {}
    listed_bads = dataset.bads if isinstance(dataset.bads, dict) else {}
    names = {recording.name for recording in recordings}
    bads_by_name = {key: bads for key, bads in listed_bads.items() if key in names}
    bads_by_subject = by_subject_number(
        {key: bads for key, bads in listed_bads.items() if key not in names}, dataset.source
    )
    kept, excluded = [], {}
    for recording in recordings:
        if recording.subject in reasons:
            excluded[recording.subject] = reasons[recording.subject]
        else:
            bads = bads_by_subject.get(recording.subject, ()) + bads_by_name.get(recording.name, ())
            kept.append(_with_bads(recording, bads))
    return Listing(kept, excluded)


def list_dataset(dataset: RecordingSettings, locations: Locations) -> Listing:
    """List the selected recordings. Only `physionet` and `openneuro` may need the network, once."""
    if dataset.source in NUMBERED_SOURCES:
        listing = _list_by_numbers(dataset)
    else:
        listing = _list_by_paths(dataset, locations)
    if not listing.recordings:
        raise InputError("exclude: no subject is left.")
    return listing


def list_recordings(dataset: RecordingSettings, locations: Locations) -> list[Recording]:
    return list_dataset(dataset, locations).recordings


def describe_source(dataset: RecordingSettings) -> SourceInfo:
    """Return the title, licence and citations that a report gives for the dataset's source."""
    info = catalogue.SOURCES[dataset.source]
    project, version = dataset.project, dataset.version
    if dataset.source == "openneuro":
        doi = f"doi:10.18112/openneuro.{project}.v{version}"
        return replace(info, title=f"OpenNeuro dataset {project} {version} ({doi})")
    if project is None:
        return info
    citations = info.citations
    if project in catalogue.PROJECT_CITATIONS:
        citations = (catalogue.PROJECT_CITATIONS[project], *citations)
    return replace(info, title=f"{info.title} project {project} {version}", citations=citations)
