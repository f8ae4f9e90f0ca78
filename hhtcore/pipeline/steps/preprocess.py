"""Read, filter and epoch one recording."""

import logging
from collections.abc import Mapping
from pathlib import Path

from hhtcore.pipeline.tasks.recordings import Preprocess
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.sources.fetch import fetched_files
from hhtcore.storage.hdf5 import write_epochs
from hhtcore.storage.versions import versions

log = logging.getLogger(__name__)


def store_epochs(
    path: str | Path,
    epochs: Epoched,
    settings: Preprocessing,
    checksums: Mapping[str, str],
    labels: Mapping[str, str],
) -> None:
    """Write epochs with their recording's labels, and with what they were made from."""
    provenance = {
        "preprocessing": settings.model_dump(mode="json"),
        "input_files": dict(checksums),
        "input_checksum": " ".join(checksums.values()),
        "versions": versions("numpy", "scipy", "mne"),
    }
    write_epochs(path, epochs, {**labels, **provenance})


def run(task: Preprocess) -> None:
    files = fetched_files(task.recording, task.locations, task.fetched)
    epochs = preprocess(task.recording, files, task.settings, task.classes)
    log.info("%d epochs, %d channels, %d samples; %s", *epochs.data.shape, dict(epochs.counts))
    for note in epochs.notes:
        log.info("Note: %s", note)
    store_epochs(task.output, epochs, task.settings, files.checksums, task.labels)
