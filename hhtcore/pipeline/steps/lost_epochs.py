"""Counting the epochs and recordings that preprocessing lost, by event, condition and group."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.sample_spans import count_samples
from hhtcore.pipeline.tasks.comparing import ComparedRecording
from hhtcore.statistics.conditions import conditions_of
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.sides import side_names
from hhtcore.statistics.uneven_gaps import uneven_gaps_warning
from hhtcore.statistics.uneven_losses import (
    SKIPPED,
    loss_rows,
    skipped_recordings_warning,
    uneven_outcomes_warning,
)
from hhtcore.storage import hdf5
from hhtcore.storage.epoch_outcomes import read_outcomes
from hhtcore.storage.keyed_files import KeyedFile


def event_loss_warnings(epochs: Sequence[KeyedFile]) -> Iterator[tuple[str, str]]:
    """Yield each dataset whose events lost clearly unequal shares of epochs, with the warning."""
    by_dataset: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    for file in epochs:
        try:
            outcomes = read_outcomes(file.path)
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
        by_dataset[file.keys["dataset"]].update(
            (label.event, outcome) for label, outcome in outcomes
        )
    for dataset, counts in by_dataset.items():
        rows = [
            (f"the event {event}", outcome, n) for (event, outcome), n in counts.items() if event
        ]
        frame = pd.DataFrame(rows, columns=["side", "outcome", "n_epochs"])
        if warning := uneven_outcomes_warning(frame):
            yield dataset, warning


def _counts_by_condition(recording: ComparedRecording) -> Counter[tuple[str, str]]:
    """Count a recording's kept and lost epochs, by condition and outcome.

    A skipped recording has no epochs to count. It is a loss of every condition that it could be in.
    """
    try:
        outcomes = read_outcomes(recording.epochs)
    except hdf5.Skipped:
        return Counter({(condition, SKIPPED): 0 for condition in recording.membership})
    counts: Counter[tuple[str, str]] = Counter()
    for (label, outcome), n_epochs in Counter(outcomes).items():
        for condition in conditions_of(label.event, recording.membership, label.excluded_from):
            counts[condition, outcome] += n_epochs
    return counts


def _lost_share(recording: ComparedRecording) -> float:
    """The share of an uncut recording's time that is in gaps. With epochs, gaps cost epochs."""
    try:
        with hdf5.open_file(recording.epochs) as file:
            info = hdf5.read_info(file)
    except hdf5.Skipped:  # it counts as a loss of its own
        return np.nan
    if list(info["events"]) != [""]:
        return 0.0
    n_good = count_samples(info.get("stretches"), len(info["times"]))
    lost_seconds = info["counts"]["gap_seconds"]
    return lost_seconds / (lost_seconds + n_good / info["sfreq"])


def _counts_by_side(
    recordings: Sequence[ComparedRecording], questions: Sequence[ContrastQuestion]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each contrast's name, and its `n_epochs` by `recording`, `side` and `outcome`."""
    rows = [
        (recording.name, recording.subject, condition, outcome, n_epochs)
        for recording in recordings
        for (condition, outcome), n_epochs in _counts_by_condition(recording).items()
    ]
    columns = ["recording", "subject", "condition", "outcome", "n_epochs"]
    all_counts = pd.DataFrame(rows, columns=columns)
    for question in questions:
        counts = all_counts[all_counts["condition"].isin(question.contrast.used_conditions)]
        if question.contrast.by:
            counts = counts[counts["subject"].isin(list(question.covariate))]
        if not counts.empty:
            yield question.name, counts.assign(side=side_names(question, counts))


def _warning(counts: pd.DataFrame, lost_shares: dict[str, float]) -> str:
    sides = counts.drop_duplicates(["recording", "side"])
    messages = (
        uneven_outcomes_warning(counts),
        uneven_gaps_warning(sides.assign(lost_share=sides["recording"].map(lost_shares))),
        skipped_recordings_warning(counts),
    )
    return " ".join(filter(None, messages))


class ContrastLosses(NamedTuple):
    rows: list[pd.DataFrame]
    """Each contrast's rows of the table `contrast_losses`."""
    warnings: pd.DataFrame
    """A `contrast` and a `message` if it lost epochs or time unevenly, or lost a recording."""


def contrast_losses(
    recordings: Sequence[ComparedRecording], questions: Sequence[ContrastQuestion]
) -> ContrastLosses:
    lost_shares = {recording.name: _lost_share(recording) for recording in recordings}
    rows, warnings = [], []
    for name, counts in _counts_by_side(recordings, questions):
        rows.append(loss_rows(counts, "side").assign(contrast=name))
        if message := _warning(counts, lost_shares):
            warnings.append((name, message))
    return ContrastLosses(rows, pd.DataFrame(warnings, columns=["contrast", "message"]))
