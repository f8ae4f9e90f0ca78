"""Writing a continuous recording as EDF+ or FIF, with its events and nothing about the person."""

import math
import tempfile
from pathlib import Path
from typing import Literal

import edfio
import mne
import numpy as np

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.files import atomic
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.events.event import FILLING_MARKER, Marker

_EDF_NUMBER_WIDTH = 8
"""The number of characters that an EDF header has for a number."""
_EDF_LABEL_WIDTH = 16
_MAX_FIF_SAMPLES = 500_000_000
"""The number of float32 values that fit in one file of 2 GB."""


def _shifted_markers(recording: Epoched) -> list[Marker]:
    """Return the markers that overlap the recording, clipped and timed from its first sample."""
    first_time = float(recording.onsets[0]) + recording.tmin
    recording_seconds = recording.data.shape[-1] / recording.sfreq
    markers = []
    for onset, duration, text in recording.annotations:
        start = round(onset - first_time, 9)
        stop = round(onset + duration - first_time, 9)
        if start < recording_seconds and (start >= 0 or stop > 0):
            start = max(start, 0.0)
            stop = min(stop, recording_seconds)
            markers.append((start, round(stop - start, 9), text))
    return markers


def _choose_edf_record(n_times: int, sfreq: float) -> tuple[int, float]:
    """Choose the number of samples and the seconds of a data record, between 0.1 and 10 s.

    The header gives the sampling rate only as the ratio of the two, so an exact ratio matters most.
    Next, the last record should need no padding. Last, a record should be close to 1 s.
    """
    choices = []
    for n_samples in range(math.ceil(sfreq / 10), math.ceil(sfreq * 10) + 1):
        exact_seconds = n_samples / sfreq
        n_decimals = _EDF_NUMBER_WIDTH - len(f"{int(exact_seconds)}.")
        seconds = round(exact_seconds, n_decimals)
        rate_error = round(abs(seconds / exact_seconds - 1), 12)
        needs_padding = n_times % n_samples > 0
        distance_from_1_s = abs(math.log(exact_seconds))
        choices.append((rate_error, needs_padding, distance_from_1_s, n_samples, seconds))
    *_, n_samples, seconds = min(choices)
    return n_samples, seconds


def _write_edf(path: Path, recording: Epoched) -> None:
    for name in recording.channels:
        if len(name) > _EDF_LABEL_WIDTH or not (name.isascii() and name.isprintable()):
            raise InputError(
                f"EDF cannot hold the channel name '{name}' (at most {_EDF_LABEL_WIDTH} ASCII "
                "characters). Write FIF instead."
            )
    n_times = recording.data.shape[-1]
    record_samples, record_seconds = _choose_edf_record(n_times, recording.sfreq)
    sfreq = record_samples / record_seconds
    n_padded = -n_times % record_samples
    # Events keep their sample even where the stored rate is a rounded one.
    time_scale = recording.sfreq / sfreq
    markers = [
        (onset * time_scale, duration * time_scale, text)
        for onset, duration, text in _shifted_markers(recording)
    ]
    if n_padded:
        markers.append((n_times / sfreq, n_padded / sfreq, FILLING_MARKER))
    signals = []
    for name, trace in zip(recording.channels, recording.data[0], strict=True):
        unit, scale = ("uV", 1.0) if np.abs(trace).max() < 1e6 else ("V", 1e-6)
        padded = np.pad(trace * scale, (0, n_padded), mode="edge")
        # Whole thousandths keep the limits free of exponents, which many readers refuse.
        lowest = math.floor(padded.min() * 1000) / 1000
        highest = math.floor(padded.max() * 1000 + 1) / 1000
        signals.append(
            edfio.EdfSignal(
                padded, sfreq, label=name, physical_dimension=unit, physical_range=(lowest, highest)
            )
        )
    annotations = [edfio.EdfAnnotation(*marker) for marker in markers]
    edfio.Edf(signals, data_record_duration=record_seconds, annotations=annotations).write(path)


def _write_fif(path: Path, recording: Epoched) -> None:
    if recording.data.size > _MAX_FIF_SAMPLES:
        raise InputError("the recording is too large for one FIF file (2 GB). Write EDF instead.")
    with mne.use_log_level("error"), tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        info = mne.create_info(list(recording.channels), recording.sfreq, "eeg")
        raw = mne.io.RawArray(recording.data[0] * 1e-6, info)
        if markers := _shifted_markers(recording):
            onsets, durations, texts = zip(*markers, strict=True)
            raw.set_annotations(mne.Annotations(onsets, durations, texts))
        fif_path = Path(scratch, "raw.fif")  # MNE writes to no other ending.
        raw.save(fif_path)
        fif_path.replace(path)


def write_recording(
    path: str | Path, recording: Epoched, file_format: Literal["edf", "fif"]
) -> None:
    """Write a one-epoch recording. EDF keeps 16 bits of each channel's range, FIF float32."""
    writers = {"edf": _write_edf, "fif": _write_fif}
    if file_format not in writers:
        raise InputError(unknown_name_message("file format", file_format, writers))
    if len(recording.data) != 1:
        raise InputError(f"{path}: needs a continuous recording, not {len(recording.data)} epochs.")
    if not np.isfinite(recording.data).all():
        raise InputError(f"{path}: the recording holds NaN or infinity.")
    with atomic(path) as partial:
        writers[file_format](partial, recording)
