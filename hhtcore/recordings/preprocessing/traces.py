"""Reading the usable samples of the chosen channels, and noting what is wrong with them."""

from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.channel import Channel
from hhtcore.recordings.channels.choice import ChannelChoice
from hhtcore.recordings.channels.interpolation import spline_weights
from hhtcore.recordings.channels.signatures import OUTSIZED_FACTOR
from hhtcore.recordings.events.event import FILLING_MARKER
from hhtcore.recordings.formats.reading import OpenFile, read_microvolts
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.gaps import Gap
from hhtcore.recordings.preprocessing.missing import bridge_missing, check_missing
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import Crop
from hhtcore.recordings.units import LARGEST_PLAUSIBLE_RANGE, SMALLEST_PLAUSIBLE_RANGE

# The range of EEG within a typical second, in µV peak to peak.
_FEWEST_FILLING_VALUES = 4
"""Fewer final zeros than this, counted over all channels, may well be signal."""
_END_TOLERANCE = 1.5
"""A marker that ends within this many samples of the file's end reaches the end."""


@dataclass(frozen=True)
class FileSpan:
    """Consecutive samples of a file, at the file's rate."""

    start: int
    stop: int
    sfreq: float

    @property
    def samples(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def n_times(self) -> int:
        return self.stop - self.start

    @property
    def origin(self) -> float:
        """The time of the span's first sample, in seconds from the start of the file."""
        return self.start / self.sfreq


@dataclass(frozen=True, eq=False)
class Traces:
    """The samples that were read, and the role of each row."""

    data: Floats
    """In µV. The rows are the analysed channels, then the helpers, then the other channels read."""
    span: FileSpan
    """The file's samples that `data` holds."""
    n_trimmed: int
    """The number of samples that only fill up the end of the file, and were left out."""
    missing: list[Gap]
    """Where the file has NaN or infinity. `data` holds straight lines there."""
    flat: list[int]
    """The file's channels that hold no signal."""
    picks: list[int]
    """For each row, the number of its channel in the file."""
    analysed_names: tuple[str, ...]
    helper_names: tuple[str, ...]
    """The channels that only the removal of blinks needs."""
    reference_rows: list[int]
    """The rows whose mean is the new reference."""
    takes_reference: list[bool]
    """For each analysed channel and helper, whether the new reference is subtracted from it."""
    gap_test_rows: list[int]
    """The rows that are searched for gaps."""
    eye_rows: list[int]
    """The rows that show the blinks."""
    rows_to_clean: list[int]
    """The rows that blinks are removed from."""


def _count_final_zeros(data: Floats) -> int:
    return data.shape[1] - len(np.trim_zeros(np.asarray(data.any(axis=0)), "b"))


def _count_filling(file: OpenFile, data: Floats, sfreq: float) -> int:
    """Count the final samples that are marked as filling, or are zero on every EEG channel."""
    n_times = data.shape[1]
    for onset, duration, name in file.marks:
        reaches_end = (onset + duration) * sfreq > n_times - _END_TOLERANCE
        if name == FILLING_MARKER and onset > 0 and reaches_end:
            return max(n_times - round(onset * sfreq), 0)

    n_zeros = _count_final_zeros(data)
    if not n_zeros:
        return 0
    eeg = [i for i, channel in enumerate(file.channels) if channel.is_good_eeg]
    for rate in {file.channels[i].sfreq for i in eeg}:
        picks = [i for i in eeg if file.channels[i].sfreq == rate]
        tail, _ = read_microvolts(file, picks, None, [], last=n_zeros / sfreq)
        n_zeros = min(n_zeros, round(_count_final_zeros(tail) * sfreq / rate))
    n_values = n_zeros * max(len(eeg), len(data))
    if n_zeros == n_times or n_values < _FEWEST_FILLING_VALUES:
        return 0
    return n_zeros


def nothing_left_message(crop: Crop, duration: float) -> str:
    return f"nothing is left after crop.tmin ({crop.tmin:g} s); the recording lasts {duration:g} s."


def _span_to_read(
    file: OpenFile, data: Floats, picks: list[int], sfreq: float, crop: Crop, notes: list[str]
) -> FileSpan:
    """Return the part that `crop` keeps, widened on each side up to any NaN or infinity."""
    n_times = data.shape[1]
    duration = n_times / sfreq
    crop_start = round(crop.tmin * sfreq)
    crop_stop = min(round((crop.tmax or duration) * sfreq), n_times)
    if crop_start >= n_times - 1:
        raise InputError(f"{file.path}: {nothing_left_message(crop, duration)}")
    is_missing = ~np.isfinite(data)
    in_crop = is_missing[:, crop_start:crop_stop]
    if in_crop.any():
        check_missing(file.path, in_crop, [file.channels[i] for i in picks], sfreq, notes)
    missing = np.flatnonzero(is_missing.any(axis=0))
    start = int(missing[missing < crop_start].max(initial=-1)) + 1
    stop = int(missing[missing >= crop_stop].min(initial=n_times))
    return FileSpan(start, stop, sfreq)


def _note_amplitudes(data: Floats, channels: list[Channel], sfreq: float, notes: list[str]) -> None:
    n_channels, n_times = data.shape
    block_size = min(max(round(sfreq), 2), n_times)
    n_blocks = n_times // block_size
    blocks = data[:, : n_blocks * block_size].reshape(n_channels, n_blocks, block_size)
    measured = [row for row, channel in enumerate(channels) if not channel.is_online_reference]
    names = [channels[row].name for row in measured]
    ranges = np.ptp(blocks, axis=-1)[measured]
    typical_range = float(np.median(ranges))
    if not typical_range:
        return
    if not SMALLEST_PLAUSIBLE_RANGE <= typical_range <= LARGEST_PLAUSIBLE_RANGE:
        notes.append(
            f"The amplitude is implausible for EEG: {typical_range:.3g} µV peak to peak in a "
            "typical second. If the file's unit is wrong, set `unit`."
        )
    ratios = np.median(ranges, axis=1) / typical_range
    is_eeg = np.array([channels[row].is_good_eeg for row in measured])
    # Channels of other kinds may be small by nature, or so large that the EEG seems small.
    is_tiny = is_eeg & (ratios > 0) & (ratios < 1 / OUTSIZED_FACTOR) & (is_eeg.mean() > 0.5)
    for is_odd, size in (ratios > OUTSIZED_FACTOR, "large"), (is_tiny, "small"):
        if is_odd.any():
            notes.append(
                WarningNote(
                    f"over {OUTSIZED_FACTOR} times as {size} as the other channels: "
                    f"{', '.join(np.array(names)[is_odd])}. List a broken channel under `bads`."
                )
            )


def _interpolate_bads(file: OpenFile, choice: ChannelChoice, data: Floats) -> None:
    """Replace the bad rows of `data` in place, from the good channels that are not dead."""
    varying_donors = [
        channel
        for channel, row in zip(choice.donors, choice.rows_of(choice.donors), strict=True)
        if np.ptp(data[row]) != 0 or file.channels[channel].is_online_reference
    ]
    donors = varying_donors or choice.donors
    weights = spline_weights(
        [file.channels[i] for i in choice.interpolated], [file.channels[i] for i in donors]
    )
    data[choice.rows_of(choice.interpolated)] = weights @ data[choice.rows_of(donors)]


def _are_dead(file: OpenFile, choice: ChannelChoice, data: Floats) -> Bools:
    """Whether each row is flat. The online reference is flat too, but is not dead."""
    is_electrode = [not file.channels[i].is_online_reference for i in choice.picks]
    return (np.ptp(data, axis=1) == 0) & is_electrode


def _reference_rows(
    file: OpenFile, choice: ChannelChoice, data: Floats, settings: Preprocessing, notes: list[str]
) -> list[int]:
    """Return the rows of the new reference, and note the dead channels, which no average uses."""
    channels = [file.channels[i] for i in choice.picks]
    names = [channel.name for channel in channels]
    is_flat = np.ptp(data, axis=1) == 0
    is_dead = _are_dead(file, choice, data)
    flat_names = ", ".join(np.array(names)[is_dead])
    rows = choice.rows_of(choice.reference)
    if settings.has_average_reference:
        rows = [row for row in rows if not is_dead[row]]
    if is_flat.all() or (choice.reference and not rows):
        raise InputError(f"{file.path}: every channel used is flat: {', '.join(names)}.")
    if flat_names and settings.has_average_reference:
        notes.append(f"Flat, so left out of the average: {flat_names}.")
    elif flat_names:
        notes.append(f"Flat: {flat_names}.")
    dead_eeg = [names[row] for row in np.flatnonzero(is_dead) if channels[row].is_good_eeg]
    if dead_eeg and rows:
        notes.append(
            WarningNote(
                f"flat in the file: {', '.join(dead_eeg)}. With a new reference, a dead electrode "
                "only seems to hold EEG. List a dead electrode under `bads`, and name the online "
                "reference under `add_reference`."
            )
        )
    elif dead_eeg and settings.interpolate_bads:
        notes.append(
            WarningNote(
                f"flat, but not marked bad, and so not interpolated: {', '.join(dead_eeg)}. List "
                "a dead electrode under `bads`, or set `find_bads`."
            )
        )
    if len(rows) == 1 and rows[0] < len(choice.analysed):
        notes.append(f"{names[rows[0]]} is the reference, so it is zero throughout.")
    return rows


def load_traces(
    file: OpenFile, choice: ChannelChoice, settings: Preprocessing, notes: list[str]
) -> Traces:
    """Read the chosen channels, interpolate the bad channels, and trim the file's filling."""
    picks = choice.picks
    data, sfreq = read_microvolts(file, picks, settings.unit, notes)
    if choice.interpolated:
        _interpolate_bads(file, choice, data)
    n_trimmed = 0
    if settings.gaps.padding and not file.stored.epochs:
        n_trimmed = _count_filling(file, data, sfreq)
    without_filling = data[:, : data.shape[1] - n_trimmed]
    span = _span_to_read(file, without_filling, picks, sfreq, settings.crop, notes)
    data = data[:, span.samples]
    missing = bridge_missing(data, [file.channels[i] for i in picks])
    reference_rows = _reference_rows(file, choice, data, settings, notes)
    _note_amplitudes(data, [file.channels[i] for i in picks], sfreq, notes)

    eeg = [i for i in picks if file.channels[i].is_good_eeg or i in choice.interpolated]
    # A trigger channel is flat by nature, and a heartbeat can exceed any limit for EEG.
    tested_for_gaps = [i for i in picks if i in eeg or i in choice.eyes] or picks
    processed = choice.analysed + choice.helpers
    to_clean = [i for i in processed if i in eeg] or choice.analysed
    if not settings.uses_ica:  # regression on itself would leave nothing of an eye channel
        to_clean = [i for i in to_clean if i not in choice.eyes]
    return Traces(
        data=data,
        span=span,
        n_trimmed=n_trimmed,
        missing=missing,
        picks=picks,
        flat=np.array(picks)[_are_dead(file, choice, data)].tolist(),
        analysed_names=tuple(file.channels[i].name for i in choice.analysed),
        helper_names=tuple(file.channels[i].name for i in choice.helpers),
        reference_rows=reference_rows,
        takes_reference=[i in choice.analysed or i in eeg for i in processed],
        gap_test_rows=choice.rows_of(tested_for_gaps),
        eye_rows=choice.rows_of(choice.eyes),
        rows_to_clean=choice.rows_of(to_clean),
    )
