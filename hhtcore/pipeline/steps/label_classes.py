"""Find the epochs of one problem, their classes and their shared channels, for all classifiers."""

import logging
import math
from collections.abc import Sequence

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.classification.nuisances import positions, same_person_caution, signal_facts
from hhtcore.classification.problem_question import ProblemQuestion
from hhtcore.classification.shared_channels import shared_channels
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.core.sample_spans import count_samples
from hhtcore.pipeline.steps.class_cautions import class_cautions
from hhtcore.pipeline.tasks.classifying import LabelClasses, errors_of_problem
from hhtcore.pipeline.tasks.comparing import ComparedRecording
from hhtcore.statistics.conditions import check_one_class_each
from hhtcore.storage import hdf5
from hhtcore.storage.epoch_conditions import kept_conditions
from hhtcore.storage.shard_files import write_shard

log = logging.getLogger(__name__)

_MOST_NAMED = 10
_MOST_SAMPLED_EPOCHS = 16
_MOST_SAMPLED_SECONDS = 30


def _facts_by_condition(
    file: h5py.File, by_epoch: Sequence[Sequence[str]], sfreq: float
) -> dict[str, dict[str, float]]:
    """Return the `signal_facts` of a sample of each condition's epochs."""
    facts = {}
    for condition in {names[0] for names in by_epoch if names}:
        epochs = [epoch for epoch, names in enumerate(by_epoch) if condition in names]
        sample = epochs[:: math.ceil(len(epochs) / _MOST_SAMPLED_EPOCHS)]
        x = file["data"][sample, :, : round(_MOST_SAMPLED_SECONDS * sfreq)]
        facts[condition] = signal_facts(np.nan_to_num(x), sfreq)
    return facts


def _epoch_rows(
    task: LabelClasses, recording: ComparedRecording
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return a row for each of the recording's epochs that has a class, and its channels."""
    with hdf5.open_file(recording.epochs) as file:
        info = hdf5.read_info(file)
        by_epoch = kept_conditions(file, recording.membership)
        pooled = kept_conditions(file, task.pooled.get(recording.name, {}))
        padding = hdf5.read_padding(file)
        check_one_class_each(recording.name, by_epoch)
        facts = _facts_by_condition(file, by_epoch, info["sfreq"])
    used = [epoch for epoch, conditions in enumerate(by_epoch) if conditions]
    n_good = count_samples(info.get("stretches"), len(info["times"]))
    rows = {
        "recording": recording.name,
        "subject": recording.subject,
        "epoch": np.array(used, int),
        "class": [task.question.class_of(recording.subject, by_epoch[epoch][0]) for epoch in used],
        "onset": info["onsets"][used],
        "duration": n_good / info["sfreq"],
        # A method also sees the padding, so folds must not share those samples either.
        "extent": (len(info["times"]) + 2 * (padding.n_pad if padding else 0)) / info["sfreq"],
        "pooled": [pooled[epoch] for epoch in used],
        "sfreq": info["sfreq"],
        "setup": info["setup"],
        "checksum": info[hdf5.SIGNAL_CHECKSUM],
        "position": positions(info["onsets"][used]),
        "facts": [facts[by_epoch[epoch][0]] for epoch in used],
    }
    return pd.DataFrame(rows), info["channels"]


def _check_classes(question: ProblemQuestion, frames: Sequence[pd.DataFrame]) -> None:
    present = {name for rows in frames for name in rows["class"]}
    if empty := [name for name in question.classes if name not in present]:
        raise InputError(
            f"no epoch is left in the class {listed(empty)}. `hht check` counts the epochs before "
            "rejection. A recording's log names the epochs that it lost."
        )


def _without_epochs_note(task: LabelClasses, epochs: pd.DataFrame) -> list[str]:
    present = set(epochs["subject"])
    subjects = dict.fromkeys(recording.subject for recording in task.recordings)
    lacking = [subject for subject in subjects if subject not in present]
    if not lacking:
        return []
    return [
        f"Left out for lack of epochs: {counted(len(lacking), 'subject')} "
        f"({listed(lacking, _MOST_NAMED)})."
    ]


def _label(task: LabelClasses) -> None:
    question = task.question
    frames = []
    channels: dict[str, Sequence[str]] = {}
    for recording in task.recordings:
        try:
            rows, names = _epoch_rows(task, recording)
        except hdf5.Skipped as skipped:  # the note on losses names it
            log.info("Without %s: %s", recording.name, skipped.cause)
            continue
        if len(rows):
            frames.append(rows)
            channels[recording.name] = names
    _check_classes(question, frames)
    epochs = pd.concat(frames, ignore_index=True)
    shared = shared_channels(channels, question.channels)

    notes = [*question.notes, *_without_epochs_note(task, epochs), shared.note]
    notes += class_cautions(task, epochs, shared.names)
    notes.append(same_person_caution(epochs["subject"]))
    indices = shared.indices
    tables = {
        "epochs": pa.Table.from_pandas(epochs.drop(columns=["setup", "sfreq", "pooled", "facts"])),
        "shared_channels": pa.table({"name": shared.names}),
        "channel_indices": pa.table(
            {"recording": list(indices), "indices": list(indices.values())}
        ),
        "notes": pa.table({"note": pa.array(filter(None, notes), pa.string())}),
    }
    has_same_channels = np.array(shared.are_alike)
    write_shard(task.output, tables, arrays={"has_same_channels": has_same_channels})


def run(task: LabelClasses) -> None:
    with errors_of_problem(task.question.name):
        _label(task)
