"""Which recordings a dataset has."""

import hashlib
from dataclasses import replace

from hhtcore.core.code import code_digest
from hhtcore.recordings.recording import File, Locations, Recording
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.simulation.settings import Simulation
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.catalogue import SourceInfo
from hhtcore.recordings.sources.labels import recordings_of
from hhtcore.recordings.sources.local import entries_from_globs, entries_from_sheet
from hhtcore.recordings.sources.physionet import entries_from_project
from hhtcore.recordings.sources.urls import entries_from_urls

_BRAINVISION = ("vhdr", "eeg", "vmrk")


def _eegmmidb(dataset: RecordingSettings) -> list[Recording]:
    return [
        Recording(
            name=f"S{subject:03}R{run:02}",
            subject=str(subject),
            run=str(run),
            source="eegmmidb",
            project=catalogue.EEGMMIDB,
            files=(File(location=f"S{subject:03}/S{subject:03}R{run:02}.edf"),),
        )
        for subject in map(int, map(str, dataset.subjects or catalogue.EEGMMIDB_SUBJECTS))
        for run in map(int, map(str, dataset.runs or catalogue.EEGMMIDB_RUNS))
    ]


def _gtn(dataset: RecordingSettings) -> list[Recording]:
    return [
        Recording(
            name=f"sub-{n}",
            subject=str(n),
            run="1",
            source="gtn",
            target=f"S{row['target']}",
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
            parts = ("edf",) if is_edf else _BRAINVISION
            recordings.append(
                Recording(
                    name=name,
                    subject=subject,
                    run=run,
                    source="simulated",
                    target=f"S{1 + int.from_bytes(draw) % plan.n_digits}",
                    simulation=plan,
                    files=tuple(File(location=f"{folder}/{name}.{part}") for part in parts),
                )
            )
    return recordings


def list_recordings(dataset: RecordingSettings, locations: Locations) -> list[Recording]:
    """Return the recordings in natural order. Only `physionet` may need the network, once."""
    if dataset.source == "eegmmidb":
        return _eegmmidb(dataset)
    if dataset.source == "gtn":
        return _gtn(dataset)
    if dataset.source == "simulated":
        return _simulated(dataset)
    if dataset.files:
        entries = entries_from_globs(dataset.files, locations)
    elif dataset.sheet:
        entries = entries_from_sheet(dataset.sheet, locations)
    elif dataset.urls:
        entries = entries_from_urls(dataset.urls, locations)
    else:
        project = f"{dataset.project}/{dataset.version}"
        entries = entries_from_project(project, dataset.pattern or ("*.edf",), locations)
    return recordings_of(entries, dataset)


def describe_source(dataset: RecordingSettings) -> SourceInfo:
    """Return the title, licence and citations that a report owes the dataset's source."""
    info = catalogue.SOURCES[dataset.source]
    if dataset.project:
        return replace(info, title=f"{info.title} project {dataset.project} {dataset.version}")
    return info
