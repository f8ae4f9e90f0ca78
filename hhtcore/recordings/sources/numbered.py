"""Listing the sources with numbered subjects, known in advance: eegmmidb, gtn and simulated."""

import hashlib

from hhtcore.core.code import code_digest
from hhtcore.recordings.recording import File, Recording
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.simulation.settings import Simulation
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.labels import matching_labels

_BRAINVISION_ENDINGS = ("vhdr", "eeg", "vmrk")
_DEFAULT_SIMULATED_SUBJECTS = ("1", "2", "3", "4")


def _eegmmidb_runs(dataset: RecordingSettings) -> list[int]:
    """Return the runs that the keys `runs` and `tasks` select."""
    runs = list(dict.fromkeys(int(run) for run in dataset.runs or catalogue.EEGMMIDB_RUNS))
    if not dataset.tasks:
        return runs
    present_tasks = {catalogue.EEGMMIDB_TASKS[run] for run in runs}
    wanted_tasks: set[str] = set()
    for label in dataset.tasks:
        wanted_tasks |= matching_labels("task", label, present_tasks)
    return [run for run in runs if catalogue.EEGMMIDB_TASKS[run] in wanted_tasks]


def _eegmmidb_recordings(dataset: RecordingSettings) -> list[Recording]:
    subjects = [int(subject) for subject in dataset.subjects or catalogue.EEGMMIDB_SUBJECTS]
    runs = _eegmmidb_runs(dataset)
    return [
        Recording(
            name=f"S{subject:03}R{run:02}",
            subject=str(subject),
            run=str(run),
            task=catalogue.EEGMMIDB_TASKS[run],
            meanings=catalogue.eegmmidb_meanings(run),
            source="eegmmidb",
            project=catalogue.EEGMMIDB,
            files=(File(location=f"S{subject:03}/S{subject:03}R{run:02}.edf"),),
        )
        for subject in subjects
        for run in runs
    ]


def _gtn_recording(subject: int, row: dict[str, str]) -> Recording:
    target = f"S{row['target']}"
    stem = f"sub-{subject}/eeg/sub-{subject}_eeg"
    return Recording(
        name=f"sub-{subject}",
        subject=str(subject),
        run="1",
        source="gtn",
        target=target,
        meanings=catalogue.digit_meanings(target, n_digits=len(catalogue.GTN_EVENTS)),
        files=tuple(
            File(location=f"{stem}.{ending}", sha256=row[f"sha256_{ending}"])
            for ending in _BRAINVISION_ENDINGS
        ),
    )


def _gtn_recordings(dataset: RecordingSettings) -> list[Recording]:
    return [
        _gtn_recording(subject, row)
        for subject, row in catalogue.gtn_catalogue().items()
        if dataset.subjects is None or str(subject) in dataset.subjects
    ]


def _simulated_recording(subject: str, run: str, simulation: Simulation, folder: str) -> Recording:
    name = f"sub-{subject}" if run == "1" else f"sub-{subject}_run-{run}"
    random_bytes = hashlib.sha256(f"{simulation.seed} {subject} {run}".encode()).digest()
    target = f"S{1 + int.from_bytes(random_bytes) % simulation.n_digits}"
    if simulation.format == "alternate":
        is_edf = int(subject) % 2 == 1
    else:
        is_edf = simulation.format == "edf"
    endings = ("edf",) if is_edf else _BRAINVISION_ENDINGS
    return Recording(
        name=name,
        subject=subject,
        run=run,
        source="simulated",
        target=target,
        meanings=catalogue.digit_meanings(target, simulation.n_digits),
        simulation=simulation,
        files=tuple(File(location=f"{folder}/{name}.{ending}") for ending in endings),
    )


def _simulated_recordings(dataset: RecordingSettings) -> list[Recording]:
    simulation = dataset.simulation or Simulation()
    # Other settings or other code give other files, so they get another folder in the cache.
    recipe = code_digest("hhtcore.recordings.simulation.files") + simulation.model_dump_json()
    folder = hashlib.sha256(recipe.encode()).hexdigest()[:16]
    return [
        _simulated_recording(subject, run, simulation, folder)
        for subject in dataset.subjects or _DEFAULT_SIMULATED_SUBJECTS
        for run in dataset.runs or ("1",)
    ]


NUMBERED_SOURCES = {
    "eegmmidb": _eegmmidb_recordings,
    "gtn": _gtn_recordings,
    "simulated": _simulated_recordings,
}
"""By source: the function that lists a dataset's recordings."""
