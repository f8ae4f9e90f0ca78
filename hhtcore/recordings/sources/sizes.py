"""Estimating how large a recording will be after preprocessing, without reading its samples."""

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from hhtcore.core.code import code_digest
from hhtcore.core.errors import InputError
from hhtcore.core.files import files_in
from hhtcore.recordings.formats.headers import read_brainvision_header, read_edf_header
from hhtcore.recordings.formats.suffixes import EXCHANGE_FORMATS, format_of
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import LocalFiles, Locations, Recording, Survey
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.fetch import available_files
from hhtcore.recordings.sources.memos import file_stamp, save_memo

Shape = tuple[int, int, int]
"""(n_epochs, n_channels, n_times)"""

_TYPICAL_SECONDS_PER_EVENT = 1.5
_TYPICAL_BYTES_PER_SAMPLE = 4
_FORMATS_WITH_SIMPLE_HEADER = (".edf", ".bdf", ".vhdr")


class Extent(NamedTuple):
    """The size of a recording as it is stored."""

    n_channels: int
    sfreq: float
    duration: float
    seconds_per_event: float = _TYPICAL_SECONDS_PER_EVENT


_TYPICAL = Extent(n_channels=32, sfreq=256.0, duration=600.0)
_EEGMMIDB_REST = Extent(n_channels=64, sfreq=160.0, duration=61.0, seconds_per_event=61.0)
_EEGMMIDB_MOTOR = Extent(n_channels=64, sfreq=160.0, duration=125.0, seconds_per_event=125 / 30)
_GTN = Extent(n_channels=3, sfreq=1000.0, duration=220.0)


class Sizes(NamedTuple):
    """The shape of a recording's array at each stage of preprocessing."""

    read: Shape
    continuous: Shape
    epochs: Shape
    padded: Shape | None
    """The shape that is decomposed if `epochs.pad` is set, and otherwise None."""


def _memo_path(
    files: LocalFiles, recording: Recording, dataset: RecordingSettings, cache: Path
) -> Path:
    """Name the memo of a survey after everything that the survey depends on."""
    paths = [files.main, *files.sidecars]
    dependencies = [
        [[str(path), file_stamp(path) if path.exists() else ""] for path in paths],
        files.checksums,
        recording.adapt_settings(dataset.preprocessing()).model_dump(mode="json"),
        dataset.classes_of(recording),
        recording.model_dump(mode="json", include={"trial_filters"}),
        code_digest("hhtcore.recordings.survey"),
    ]
    return cache / "surveys" / hashlib.sha256(json.dumps(dependencies).encode()).hexdigest()[:32]


def cached_survey(
    recording: Recording, dataset: RecordingSettings, locations: Locations, may_read: bool = True
) -> Survey | None:
    """Return the recording's survey, from the cache or else by reading its files.

    Return None if the files are not on this machine, or if reading is needed but not allowed.
    """
    files = None if recording.simulation else available_files(recording, locations)
    if files is None:
        return None
    memo = _memo_path(files, recording, dataset, locations.cache)
    if os.access(memo, os.R_OK):
        with contextlib.suppress(ValidationError):  # A damaged memo is made again.
            return Survey.model_validate_json(memo.read_bytes())
    if not may_read:
        return None
    from hhtcore.recordings.survey import survey  # MNE is slow to import.

    settings = recording.adapt_settings(dataset.preprocessing())
    result = survey(files, settings, dataset.classes_of(recording), recording.trial_filters)
    if result.error is None:  # An error is not kept, as its cause may be a missing package.
        save_memo(memo, result.model_dump_json())
    return result


def known_extent(recording: Recording) -> Extent | None:
    """Return the extent if the source's recordings all have about the same size."""
    if simulation := recording.simulation:
        return Extent(
            n_channels=len(simulation.channels),
            sfreq=simulation.sfreq,
            duration=simulation.duration,
            seconds_per_event=simulation.duration / simulation.n_stimuli,
        )
    if recording.source == "eegmmidb":
        return _EEGMMIDB_REST if recording.run in ("1", "2") else _EEGMMIDB_MOTOR
    return _GTN if recording.source == "gtn" else None


def _extent_from_bytes(n_bytes: int) -> Extent:
    n_samples = n_bytes / _TYPICAL_BYTES_PER_SAMPLE
    return _TYPICAL._replace(duration=n_samples / _TYPICAL.n_channels / _TYPICAL.sfreq)


def _total_bytes(paths: list[Path]) -> int:
    total = 0
    for path in paths:
        files = files_in(path) if path.is_dir() else [path]
        total += sum(file.stat().st_size for file in files)
    return total


def _extent_from_files(paths: list[Path]) -> Extent:
    """Read the extent from a simple header, or else guess it from the size of the files."""
    main_file = paths[0]
    suffix = format_of(main_file)
    if suffix not in _FORMATS_WITH_SIMPLE_HEADER:
        return _extent_from_bytes(_total_bytes(paths))
    if suffix == ".vhdr":
        header = read_brainvision_header(main_file)
        sfreq = 1e6 / header.number("SamplingInterval")  # The interval is in microseconds.
        data_bytes = max(path.stat().st_size for path in paths)
        n_times = data_bytes / header.frame_bytes
        return Extent(int(header.number("NumberOfChannels")), sfreq, n_times / sfreq)
    edf = read_edf_header(main_file)
    return Extent(len(edf.rates), max(edf.rates, default=1), edf.duration)


def _guess_extent(recording: Recording) -> Extent:
    if recording.member and (n_bytes := recording.files[0].size):
        return _extent_from_bytes(n_bytes)
    if recording.is_local:
        try:
            return _extent_from_files([Path(file.location) for file in recording.files])
        except (InputError, OSError):  # Preprocessing reports this, and fails only this recording.
            return Extent(n_channels=1, sfreq=_TYPICAL.sfreq, duration=1.0)
    if n_bytes := max(file.size or 0 for file in recording.files):
        return _extent_from_bytes(n_bytes)
    return known_extent(recording) or _TYPICAL


def _preprocessed_shape(extent: Extent, settings: Preprocessing) -> Shape:
    crop, epochs = settings.crop, settings.epochs
    duration = min(extent.duration, crop.tmax or extent.duration) - crop.tmin
    if epochs is None:
        n_epochs = 1.0
        epoch_seconds = duration
    elif epochs.length:
        epoch_seconds = epochs.length
        n_epochs = (duration - epoch_seconds) // (epoch_seconds - epochs.overlap) + 1
    else:
        epoch_seconds = (epochs.tmax or 0.0) - (epochs.tmin or 0.0)
        n_epochs = duration / extent.seconds_per_event
    n_channels = len(settings.channels) if settings.channels else extent.n_channels
    n_times = round(min(epoch_seconds, extent.duration) * (settings.resample or extent.sfreq))
    return max(round(n_epochs), 1), n_channels, max(n_times, 1)


def _is_worth_reading(recording: Recording, settings: Preprocessing) -> bool:
    """Whether to open a recording for an estimate, because a simple header cannot give it."""
    suffix = format_of(Path(recording.files[0].location))
    # The other formats may be read whole, by libraries that a damaged file can crash.
    if not recording.is_local or suffix not in EXCHANGE_FORMATS:
        return False
    needs_events = bool(settings.epochs and settings.epochs.by_event)
    return needs_events or suffix not in _FORMATS_WITH_SIMPLE_HEADER


def expected_sizes(recording: Recording, dataset: RecordingSettings, locations: Locations) -> Sizes:
    """Estimate the shapes of a recording's arrays, from which its memory and time are planned."""
    settings = dataset.preprocessing()
    survey = cached_survey(recording, dataset, locations, _is_worth_reading(recording, settings))
    if survey is None:
        extent = _guess_extent(recording)
        if numeric := settings.numeric_files:
            n_channels = len(numeric.channel_names or settings.channels or ()) or 1
            n_values = extent.n_channels * extent.sfreq * extent.duration
            extent = Extent(n_channels, numeric.sfreq, n_values / n_channels / numeric.sfreq)
    else:
        extent = Extent(max(len(survey.channels), 1), survey.sfreq or 1, survey.duration or 1)
    continuous = _preprocessed_shape(extent, settings.continuous())
    if survey and survey.error is None:
        n_epochs = sum(survey.epochs.values())
        n_channels = len(survey.channels)
        n_times = survey.n_times
        n_channels_read = survey.n_read
    else:
        n_epochs, n_channels, n_times = _preprocessed_shape(extent, settings)
        n_channels_read = extent.n_channels if settings.reference else n_channels

    pad = settings.epochs.pad if settings.epochs else None
    padded = None
    if pad == "all":
        padded = continuous
    elif pad:
        n_pad = round(float(pad) * (settings.resample or extent.sfreq))
        padded = (n_epochs, n_channels, n_times + 2 * n_pad)
    return Sizes(
        read=(1, n_channels_read, max(round(extent.duration * extent.sfreq), 1)),
        continuous=continuous,
        epochs=(n_epochs, n_channels, n_times),
        padded=padded,
    )
