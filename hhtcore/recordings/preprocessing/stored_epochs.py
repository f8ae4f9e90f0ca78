"""Choosing among the epochs of a file that holds epochs. They are read end to end."""

from collections.abc import Sequence

import numpy as np

from hhtcore.recordings.events.selection import select_events
from hhtcore.recordings.formats.reading import OpenFile
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.band_changes import Excerpt, choose_excerpt
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.epoching import Windows, drop_epochs_in_gaps
from hhtcore.recordings.preprocessing.filters import (
    is_too_short_to_settle,
    resampled_index,
    resampling_ratio,
)
from hhtcore.recordings.preprocessing.gaps import Gap, gap_mask
from hhtcore.recordings.preprocessing.missing import MISSING
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import Filter, Gaps
from hhtcore.recordings.preprocessing.steps import check_keys_for_stored_epochs
from hhtcore.recordings.preprocessing.timeline import find_gaps
from hhtcore.recordings.preprocessing.traces import Traces


def _file_sfreq(file: OpenFile) -> float:
    return file.stored.raw.info["sfreq"]


def _resampled_length(file: OpenFile, sfreq: float) -> int:
    """Return how many samples each of the file's epochs has at the rate `sfreq`."""
    assert file.stored.epochs is not None
    return resampled_index(file.stored.epochs.n_times, resampling_ratio(_file_sfreq(file), sfreq))


def _samples_to_keep(file: OpenFile, epochs: Epochs | None, sfreq: float) -> tuple[int, int]:
    """Return the start and the stop, within each resampled epoch, that `tmin` and `tmax` give."""
    stored = file.stored.epochs
    assert stored is not None
    length = _resampled_length(file, sfreq)
    if epochs is None:
        return 0, length
    tmin, tmax = epochs.window
    start = round((tmin - stored.tmin) * sfreq)
    stop = round((tmax - stored.tmin) * sfreq) + 1
    # One sample may be missing, because EEGLAB leaves out the sample at the end of an epoch.
    if start < -1 or stop > length + 1:
        stored_tmax = stored.tmin + (stored.n_times - 1) / _file_sfreq(file)
        raise epochs.does_not_fit(
            f"epochs from {tmin:g} to {tmax:g} s cannot be cut from the file's epochs, which run "
            f"from {stored.tmin:g} to {stored_tmax:g} s."
        )
    return max(start, 0), min(stop, length)


def place_stored_epochs(
    file: OpenFile, settings: Preprocessing, classes: Sequence[str], notes: list[str]
) -> Windows:
    """Return where the chosen epochs lie in the file's resampled epochs, laid end to end."""
    stored = file.stored.epochs
    assert stored is not None and file.events is not None
    check_keys_for_stored_epochs(settings, notes)
    sfreq = settings.resample or _file_sfreq(file)
    start, stop = _samples_to_keep(file, settings.epochs, sfreq)
    # Each epoch is used by default, even if its event is a response.
    events = [event._replace(is_stimulus=True) for event in file.events]
    labels = select_events(events, settings.wanted_events, classes, notes)
    numbers = np.array(list(labels))
    return Windows(
        starts=numbers * _resampled_length(file, sfreq) + start,
        n_times=stop - start,
        sfreq=sfreq,
        tmin=stored.tmin + start / sfreq,
        events=tuple(labels.values()),
        onsets=stored.onsets[numbers],
    )


def _finder_of(gap: Gap) -> str:
    return "the test for NaN" if gap.test == MISSING else f"gaps.{gap.test}"


def drop_stored_epochs_with_gaps(
    file: OpenFile, traces: Traces, windows: Windows, settings: Gaps, notes: list[str]
) -> Windows:
    """Drop each window whose epoch in the file holds a gap, even outside the window."""
    assert file.stored.epochs is not None
    stored_length = file.stored.epochs.n_times
    length = _resampled_length(file, windows.sfreq)
    gaps = find_gaps(file, traces, settings, notes)
    is_gap_by_epoch = gap_mask(gaps, traces.span.n_times).reshape(-1, stored_length)
    has_gap = np.asarray(is_gap_by_epoch.any(axis=1))
    is_clear = ~has_gap[windows.starts // length]
    resampled_gaps = [gap.rescaled(length / stored_length) for gap in gaps]
    windows = drop_epochs_in_gaps(windows, is_clear, resampled_gaps)
    if has_gap.any():
        tests = ", ".join(sorted({_finder_of(gap) for gap in gaps}))
        notes.append(f"{has_gap.sum()} of the file's epochs hold gaps, found by {tests}.")
    return windows


def excerpt_of_stored_epochs(file: OpenFile, windows: Windows) -> Excerpt | None:
    """Choose an excerpt among the file's epochs that `windows` lie in."""
    assert file.stored.epochs is not None
    numbers = windows.starts // _resampled_length(file, windows.sfreq)
    seconds = file.stored.epochs.n_times / _file_sfreq(file)
    return choose_excerpt(np.tile([0.0, seconds], (len(numbers), 1)), numbers.tolist())


def note_short_epochs(file: OpenFile, settings: Filter, notes: list[str]) -> None:
    assert file.stored.epochs is not None
    if is_too_short_to_settle(file.stored.epochs.n_times / _file_sfreq(file), settings):
        notes.append(WarningNote("the file's epochs are too short for the high-pass to settle."))
