"""Gather one variant's measures into one value per subject and condition."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hhtcore.core.arrays import Ints
from hhtcore.measures.event_sums import summed_labels
from hhtcore.pipeline.steps.compare_cautions import (
    ChannelBands,
    bands_with_few_atoms,
)
from hhtcore.pipeline.steps.shard_spellings import shard_renamings
from hhtcore.pipeline.tasks.comparing import Compare
from hhtcore.recordings.spellings import Renaming, renamed
from hhtcore.statistics.conditions import check_conditions, check_no_shared_epochs, conditions_of
from hhtcore.statistics.region_means import region_rows
from hhtcore.statistics.regions import check_regions_have_values
from hhtcore.statistics.subject_means import ConditionRows, condition_means, mean_density
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import frame_of, read_shard, read_shard_arrays

_LABEL_ARRAYS = ("events", "excluded_from", "label_numbers", "n_epochs", "channels")
_MEASURED_ARRAYS = ("density", "duration", "good_seconds", "sfreq")


class _RecordingPart(NamedTuple):
    """The measures of one recording's epochs in one condition."""

    condition: str
    rows: ConditionRows
    duration: float
    """The length of an epoch with any gaps, in seconds."""


class Subjects(NamedTuple):
    """What the tests and their cautions need to know of all subjects."""

    means: pd.DataFrame
    """The rows of the table `subject_means`."""
    recordings: pd.DataFrame
    """The `subject`, `condition`, `duration` and `sfreq` of each `_RecordingPart`."""
    densities: Mapping[str, list[pd.DataFrame]]
    """By condition: each subject's mean spectrum, as channels by frequency bins."""
    events: Mapping[str, set[str]]
    """By condition: the events of its epochs."""
    few_atoms: Mapping[str, ChannelBands]
    """By condition: the channels and bands in which any subject's atoms hold too little power."""
    renaming: Renaming
    """The channels that were renamed in any recording."""


def _of_epochs(rows: pa.Table, epochs: Ints) -> pa.Table:
    return rows.filter(np.isin(rows["epoch"].to_numpy(), epochs))


def _parts_of_recording(
    task: Compare, subject: str, shard: str, renaming: Renaming
) -> Iterator[_RecordingPart]:
    membership = task.shards[subject][shard]
    try:
        tables = read_shard(shard, ("bands", "imf_counts"))
        arrays = read_shard_arrays(shard, _LABEL_ARRAYS + _MEASURED_ARRAYS)
    except Skipped:  # the table `skipped` lists it
        return
    estimators = tables["bands"]["estimator"]
    tables["bands"] = tables["bands"].filter(pc.equal(estimators, estimators[0]))
    channels = renamed(arrays["channels"].tolist(), renaming)
    conditions_by_label = [
        conditions_of(label.event, membership, label.excluded_from)
        for label in summed_labels(arrays)
    ]
    for question in task.questions:
        compared, recording = question.contrast.used_conditions, f"the subject {subject}"
        check_no_shared_epochs(question.name, compared, recording, conditions_by_label)
    for condition in membership:
        is_member = np.array([condition in names for names in conditions_by_label])
        if not is_member.any():
            continue
        epochs = np.flatnonzero(is_member[arrays["label_numbers"]])
        frames = {
            name: frame_of(_of_epochs(rows, epochs), renaming) for name, rows in tables.items()
        }
        rows = ConditionRows(
            frames["bands"],
            frames.get("imf_counts"),
            pd.DataFrame(arrays["density"][is_member].sum(axis=0), channels),
            int(arrays["n_epochs"][is_member].sum()),
            float(arrays["good_seconds"]),
            float(arrays["sfreq"]),
        )
        yield _RecordingPart(condition, rows, float(arrays["duration"]))


def read_subjects(task: Compare, spectrum_channels: list[str]) -> Subjects:
    by_shard = shard_renamings(task.shards, spectrum_channels)
    means, recordings = [], []
    densities = defaultdict(list)
    events: dict[str, set[str]] = defaultdict(set)
    few_atoms: dict[str, ChannelBands] = defaultdict(set)
    for subject, shards in task.shards.items():
        rows_by_condition = defaultdict(list)
        for shard in shards:
            for part in _parts_of_recording(task, subject, shard, by_shard[shard]):
                rows_by_condition[part.condition].append(part.rows)
                if of_regions := region_rows([part.rows], task.regions):
                    rows_by_condition[part.condition].append(of_regions)
                recordings.append((subject, part.condition, part.duration, part.rows.sfreq))
                events[part.condition].update(part.rows.bands["event"].unique())
        for condition in task.conditions:
            if condition not in rows_by_condition:
                continue
            rows = rows_by_condition[condition]
            values = condition_means(rows, task.limits)
            means.append(values.assign(subject=subject, condition=condition))
            densities[condition].append(mean_density(rows))
            if task.is_pursuit:
                few_atoms[condition] |= bands_with_few_atoms(rows)
    check_conditions(task.conditions, densities)
    all_means = pd.concat(means)
    channels = dict.fromkeys([*all_means["channel"].unique(), *spectrum_channels])
    check_regions_have_values(task.regions, list(channels))
    return Subjects(
        all_means,
        pd.DataFrame(recordings, columns=["subject", "condition", "duration", "sfreq"]),
        densities,
        events,
        few_atoms,
        {old: new for renaming in by_shard.values() for old, new in renaming.items()},
    )
