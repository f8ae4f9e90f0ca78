"""Counting the epochs that preprocessing lost, by event, condition and group."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from hhtcore.pipeline.tasks.comparing import ComparedRecording
from hhtcore.statistics.conditions import conditions_of
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.uneven_losses import uneven_loss_warning
from hhtcore.storage import hdf5
from hhtcore.storage.keyed_files import KeyedFile

_COUNTS = ["n_kept", "n_lost"]


def _counts_by_event(path: str) -> list[tuple[str, int, int]]:
    """Return each event of a file of epochs, with its numbers of kept and of lost epochs."""
    try:
        with hdf5.open_file(path) as file:
            kept = Counter(hdf5.read_texts(file, "events"))
            drops = hdf5.read_logs(file).get("drop_log", {"onset": [], "event": []})
    except hdf5.Skipped:  # the table `skipped` lists it
        return []
    lost_epochs = set(zip(drops["onset"], drops["event"], strict=True))  # one row for each channel
    lost = Counter(event for _, event in lost_epochs)
    return [(event, kept[event], lost[event]) for event in sorted(kept | lost)]


def event_loss_warnings(epochs: Sequence[KeyedFile]) -> Iterator[tuple[str, str]]:
    """Yield each dataset whose events lost clearly unequal shares of epochs, with the warning."""
    by_dataset: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    for file in epochs:
        by_dataset[file.keys["dataset"]] += _counts_by_event(file.path)
    for dataset, rows in by_dataset.items():
        counts = pd.DataFrame([row for row in rows if row[0]], columns=["event", *_COUNTS])
        if warning := uneven_loss_warning(counts, counts["event"].map("the event {}".format)):
            yield dataset, warning


def _side_names(counts: pd.DataFrame, question: ContrastQuestion) -> pd.Series:
    """Name the side of each row. A correlation is split at the mean of its covariate."""
    contrast = question.contrast
    if not contrast.by:
        return counts["condition"]
    covariate = counts["subject"].map(question.covariate)
    if contrast.groups:
        first, second = (f"the group {group}" for group in contrast.groups)
    else:
        first, second = (f"the subjects with {level} {contrast.by}" for level in ("high", "low"))
    is_first = covariate == 1 if contrast.groups else covariate > covariate.mean()
    groups = is_first.map({True: first, False: second})
    return counts["condition"] + " of " + groups if contrast.conditions else groups


def contrast_loss_warnings(
    recordings: Sequence[ComparedRecording], questions: Sequence[ContrastQuestion]
) -> pd.DataFrame:
    """Return the `contrast` and a `message` for each contrast whose sides lost unequal shares."""
    rows = [
        (recording.subject, condition, n_kept, n_lost)
        for recording in recordings
        for event, n_kept, n_lost in _counts_by_event(recording.epochs)
        for condition in conditions_of(event, recording.membership)
    ]
    all_counts = pd.DataFrame(rows, columns=["subject", "condition", *_COUNTS])
    warnings = []
    for question in questions:
        counts = all_counts[all_counts["condition"].isin(question.contrast.used_conditions)]
        if question.contrast.by:
            counts = counts[counts["subject"].isin(list(question.covariate))]
        if counts.empty:
            continue
        if warning := uneven_loss_warning(counts, _side_names(counts, question)):
            warnings.append((question.name, warning))
    return pd.DataFrame(warnings, columns=["contrast", "message"])


def with_loss_notes(
    tests: pd.DataFrame, question: ContrastQuestion, warnings: pd.DataFrame
) -> pd.DataFrame:
    """Add a contrast's row of the `contrast_loss_warnings`, if it has one, to each `note`."""
    for message in warnings.loc[warnings["contrast"] == question.name, "message"]:
        tests = tests.assign(note=(tests["note"] + " " + message).str.strip())
    return tests
