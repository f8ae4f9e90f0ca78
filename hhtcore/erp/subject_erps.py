"""One subject's ERP in one condition: the average over all runs, and its components' measures."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.erp import components as measures
from hhtcore.erp.settings import Component
from hhtcore.erp.trial_averages import TrialAverage
from hhtcore.statistics.regions import Regions, region_members


class SubjectErp(NamedTuple):
    channels: list[str]
    """The channels of any run, and the regions."""
    times: Floats
    sfreq: float
    waves: Floats
    """(n_components, n_channels, n_times), in µV."""
    amplitudes: list[Floats]
    """For each channel, (n_components, n_trials): the trials' mean amplitudes."""
    events: set[str]


def shared_times(grids: Sequence[Floats]) -> Floats:
    """The times of the finest of the `grids`, as far as all of them reach."""
    finest = min(grids, key=lambda times: times[1] - times[0])
    half_step = max(times[1] - times[0] for times in grids) / 2
    start, end = max(times[0] for times in grids), min(times[-1] for times in grids)
    return finest[(finest >= start - half_step) & (finest <= end + half_step)]


def at_times(waves: Floats, times: Floats, new_times: Floats) -> Floats:
    """Interpolate the last axis of `waves`."""
    if np.array_equal(times, new_times):
        return waves
    return np.apply_along_axis(lambda wave: np.interp(new_times, times, wave), -1, waves)


def with_regions(average: TrialAverage, regions: Regions) -> TrialAverage:
    """Add each region as one more channel: the mean of its channels in every trial."""
    members = region_members(regions, average.channels)

    def extended(values: Floats) -> Floats:
        means = [values[:, indices].mean(axis=1, keepdims=True) for indices in members.values()]
        return np.concatenate([values, *means], axis=1)

    return average._replace(
        channels=[*average.channels, *members],
        waves=extended(average.waves),
        amplitudes=extended(average.amplitudes),
    )


def subject_erp(runs: Sequence[TrialAverage]) -> SubjectErp:
    """Average the runs so that each trial counts equally."""
    times = shared_times([run.times for run in runs])
    sums: dict[str, list[Floats]] = defaultdict(list)
    amplitudes: dict[str, list[Floats]] = defaultdict(list)
    for run in runs:
        n_trials = run.amplitudes.shape[-1]
        waves = at_times(run.waves, run.times, times)
        for index, channel in enumerate(run.channels):
            sums[channel].append(n_trials * waves[:, index])
            amplitudes[channel].append(run.amplitudes[:, index])
    trials = [np.concatenate(parts, axis=-1) for parts in amplitudes.values()]
    means = [
        np.sum(parts, axis=0) / of_channel.shape[-1]
        for parts, of_channel in zip(sums.values(), trials, strict=True)
    ]
    sfreq = max(run.sfreq for run in runs)
    events = {event for run in runs for event in run.events}
    return SubjectErp(list(sums), times, sfreq, np.stack(means, axis=1), trials, events)


def component_rows(erp: SubjectErp, components: Mapping[str, Component]) -> pd.DataFrame:
    """Return the subject's rows of the table `subject_means` for one condition."""
    frames = []
    for index, (name, component) in enumerate(components.items()):
        waves = erp.waves[index]
        trials = [of_channel[index] for of_channel in erp.amplitudes]
        peaks = measures.local_peaks(waves, erp.times, erp.sfreq, component)
        columns_by_measure: dict[str, dict[str, Any]] = {
            measures.MEAN_AMPLITUDE: {
                "value": [amplitudes.mean() for amplitudes in trials],
                "standard_error": [measures.measurement_error(values) for values in trials],
            },
            measures.PEAK_AMPLITUDE: {"value": peaks.amplitude, "is_on_edge": peaks.is_on_edge},
            measures.PEAK_LATENCY: {"value": peaks.latency, "is_on_edge": peaks.is_on_edge},
            measures.HALF_AREA_LATENCY: {
                "value": measures.half_area_latencies(waves, erp.times, erp.sfreq, component)
            },
        }
        keys = {"component": name, "channel": erp.channels, "n_epochs": list(map(len, trials))}
        for measure, columns in columns_by_measure.items():
            frames.append(pd.DataFrame({"measure": measure, "band": "", **keys, **columns}))
    return pd.concat(frames, ignore_index=True).astype({"is_on_edge": "boolean"})
