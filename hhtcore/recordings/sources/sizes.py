"""How large a recording will be after preprocessing, without reading its samples."""

from pathlib import Path
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import format_of, read_brainvision_header, read_edf_header
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import Recording

_SECONDS_PER_EVENT = 1.5


class _Shape(NamedTuple):
    n_channels: int
    sfreq: float
    duration: float
    seconds_per_event: float = _SECONDS_PER_EVENT


_TYPICAL = _Shape(32, 256.0, 600.0)


def _local_shape(paths: list[Path]) -> _Shape:
    if format_of(paths[0]) in (".edf", ".bdf"):
        edf = read_edf_header(paths[0])
        return _Shape(len(edf.rates), max(edf.rates), edf.duration)
    n_bytes = max(path.stat().st_size for path in paths)
    if format_of(paths[0]) == ".vhdr":
        header = read_brainvision_header(paths[0])
        sfreq = 1e6 / header.number("SamplingInterval")
        n_channels = int(header.number("NumberOfChannels"))
        return _Shape(n_channels, sfreq, n_bytes / header.frame_bytes / sfreq)
    return _TYPICAL._replace(duration=n_bytes / 4 / _TYPICAL.n_channels / _TYPICAL.sfreq)


def _shape(recording: Recording) -> _Shape:
    if plan := recording.simulation:
        return _Shape(len(plan.channels), plan.sfreq, plan.duration, plan.duration / plan.n_stimuli)
    if recording.source == "eegmmidb":
        is_rest = recording.run in ("1", "2")
        return _Shape(64, 160.0, 61.0, 61.0) if is_rest else _Shape(64, 160.0, 125.0, 125 / 30)
    if recording.source == "gtn":
        return _Shape(3, 1000.0, 220.0)
    if recording.source != "files":
        return _TYPICAL
    try:
        return _local_shape([Path(file.location) for file in recording.files])
    except (InputError, OSError):  # preprocessing reports the cause, for this recording alone
        return _Shape(1, _TYPICAL.sfreq, 1.0)


def expected_size(recording: Recording, preprocessing: Preprocessing) -> tuple[int, int, int]:
    """Return a rough (n_epochs, n_channels, n_times), for estimates of memory and time."""
    shape = _shape(recording)
    crop = preprocessing.crop
    epochs = preprocessing.epochs
    duration = min(shape.duration, crop.tmax or shape.duration) - crop.tmin
    if epochs is None:
        n_epochs = 1.0
        seconds = duration
    elif epochs.length:
        seconds = epochs.length
        n_epochs = (duration - seconds) // (seconds - epochs.overlap) + 1
    else:
        seconds = (epochs.tmax or 0.0) - (epochs.tmin or 0.0)
        n_epochs = duration / shape.seconds_per_event
    n_channels = len(preprocessing.channels) if preprocessing.channels else shape.n_channels
    n_times = round(seconds * (preprocessing.resample or shape.sfreq))
    return max(round(n_epochs), 1), n_channels, max(n_times, 1)


def padded_size(recording: Recording, preprocessing: Preprocessing) -> tuple[int, int, int] | None:
    """What is sifted under `epochs.pad`. None without it."""
    pad = preprocessing.epochs and preprocessing.epochs.pad
    if not pad:
        return None
    if pad == "all":
        return expected_size(recording, preprocessing.continuous())
    n_epochs, n_channels, n_times = expected_size(recording, preprocessing)
    sfreq = preprocessing.resample or _shape(recording).sfreq
    return n_epochs, n_channels, n_times + 2 * round(float(pad) * sfreq)
