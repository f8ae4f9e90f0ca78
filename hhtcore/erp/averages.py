"""The evoked wave in each average of a dataset, and the grand averages."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Floats
from hhtcore.detection.trials import LabelledEpochs
from hhtcore.erp.peaks import measure_wave
from hhtcore.erp.settings import Erp
from hhtcore.measures.rows import rows_where
from hhtcore.recordings.spellings import renamings


class _RecordingMean(NamedTuple):
    """The mean of one recording's trials of one class, at one channel."""

    subject: str
    channel: str
    is_target: bool
    waveform: Floats
    n_trials: int


def _class_means(trials: LabelledEpochs, times: Floats) -> list[_RecordingMean]:
    """The means of one recording, interpolated to `times`."""
    epochs, classes = trials.epochs, trials.columns["is_target"]
    means = []
    for is_target in np.unique(classes).tolist():
        subject = trials.columns["subject"][0]
        of_class = epochs.data[trials.used][classes == is_target]
        for channel, trace in zip(epochs.channels, of_class.mean(axis=0), strict=True):
            waveform = np.interp(times, epochs.times, trace)
            means.append(_RecordingMean(subject, channel, is_target, waveform, len(of_class)))
    return means


def _subject_mean(recordings: list[_RecordingMean]) -> Floats:
    """The mean over all trials of a subject's recordings."""
    n_trials = np.array([recording.n_trials for recording in recordings])
    waveforms = [recording.waveform for recording in recordings]
    return np.average(waveforms, axis=0, weights=n_trials / n_trials.max())


def _erp_rows(averages: LabelledEpochs, wave: Erp) -> pa.Table:
    """The rows of the table `erp`: one for each average and channel of a recording."""
    epochs = averages.epochs
    data = epochs.data[averages.used]
    erp = measure_wave(data, epochs.times, epochs.sfreq, (wave.tmin, wave.tmax), wave.polarity)
    keys = {name: values[:, None] for name, values in averages.columns.items()}
    every_signal = np.ones(data.shape[:2], bool)
    return rows_where(every_signal, **keys, channel=np.array(epochs.channels), **asdict(erp))


def _grand_average(
    channel: str, is_target: bool, times: Floats, by_subject: Iterable[list[_RecordingMean]]
) -> pa.Table:
    """The rows of `grand_averages` for one channel and class.

    `by_subject` has, for each subject, the mean waveform of each of the subject's recordings.
    """
    means = np.array([_subject_mean(recordings) for recordings in by_subject])
    error = means.std(axis=0, ddof=1) / np.sqrt(len(means)) if len(means) > 1 else np.nan
    return rows_where(
        np.ones(len(times), bool),
        channel=channel,
        is_target=is_target,
        time=times,
        n_subjects=len(means),
        amplitude=means.mean(axis=0),
        standard_error=error,
    )


def evoked_tables(
    recordings: Iterable[tuple[LabelledEpochs, LabelledEpochs]], wave: Erp
) -> dict[str, pa.Table]:
    """Return the tables `erp` and `grand_averages` of one dataset.

    `recordings` gives the single trials and the averages of each recording.
    """
    erp_rows = []
    recording_means = []
    times = np.empty(0)
    for trials, averages in recordings:
        erp_rows.append(_erp_rows(averages, wave))
        if not times.size:  # all recordings are interpolated to the times of the first one
            times = trials.epochs.times
        recording_means.append(_class_means(trials, times))

    # By channel and class, and then by subject: the mean waveform of each recording.
    waveforms: dict[tuple[str, bool], dict[str, list[_RecordingMean]]] = defaultdict(
        lambda: defaultdict(list)
    )
    channel_lists = [{mean.channel for mean in means} for means in recording_means]
    for means, renaming in zip(recording_means, renamings(channel_lists), strict=True):
        for mean in means:
            channel = renaming.get(mean.channel, mean.channel)
            waveforms[channel, mean.is_target][mean.subject].append(mean)
    grand_averages = [
        _grand_average(channel, is_target, times, by_subject.values())
        for (channel, is_target), by_subject in waveforms.items()
    ]
    tables = {"erp": erp_rows, "grand_averages": grand_averages}
    return {name: pa.concat_tables(parts) for name, parts in tables.items() if parts}
