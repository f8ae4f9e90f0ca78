"""The evoked wave in each average of a dataset, and the grand averages."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Floats
from hhtcore.detection.trials import LabelledEpochs
from hhtcore.erp.peaks import erp_measures
from hhtcore.erp.settings import Erp
from hhtcore.measures.rows import rows_where


def _erp_rows(averages: LabelledEpochs, wave: Erp) -> pa.Table:
    epochs = averages.epochs
    data = epochs.data[averages.used]
    erp = erp_measures(
        data, epochs.sfreq, tmin=epochs.tmin, window=(wave.tmin, wave.tmax), polarity=wave.polarity
    )
    keys = {name: values[:, None] for name, values in averages.columns.items()}
    every = np.ones(data.shape[:2], bool)
    return rows_where(every, **keys, channel=np.array(epochs.channels), **asdict(erp))


def _grand_average(
    channel: str, is_target: bool, times: Floats, by_subject: Iterable[list[Floats]]
) -> pa.Table:
    means = np.array([np.mean(runs, axis=0) for runs in by_subject])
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
    """`recordings` gives the trials and the averages of each."""
    measured = []
    waves: dict[tuple[str, bool], dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    times = np.empty(0)
    for trials, averages in recordings:
        measured.append(_erp_rows(averages, wave))
        epochs = trials.epochs
        if not times.size:  # sampling rates may differ, and the first recording's holds for all
            times = epochs.times
        classes = trials.columns["is_target"]
        for is_target in np.unique(classes).tolist():
            mean = epochs.data[trials.used][classes == is_target].mean(axis=0)
            for channel, trace in zip(epochs.channels, mean, strict=True):
                runs = waves[channel, is_target][trials.columns["subject"][0]]
                runs.append(np.interp(times, epochs.times, trace))
    grand = [_grand_average(*key, times, found.values()) for key, found in waves.items()]
    tables = {"erp": measured, "grand_averages": grand}
    return {name: pa.concat_tables(parts) for name, parts in tables.items() if parts}
