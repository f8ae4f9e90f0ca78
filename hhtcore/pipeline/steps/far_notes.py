"""The notes of the tests that include a recording which is far from the rest."""

from collections.abc import Sequence

import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.pipeline.steps.far_recordings import far_recordings, size_in_words
from hhtcore.pipeline.tasks.comparing import ComparedRecording
from hhtcore.recordings.names import modern_name
from hhtcore.statistics.conditions import conditions_of
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import TEST_KEYS, compared_values
from hhtcore.storage import hdf5

_COLUMNS = ["recording", "subject", "condition", "channel", "factor"]
_MOST_NAMED = 5


def far_recording_rows(recordings: Sequence[ComparedRecording]) -> pd.DataFrame:
    """Return a row for each condition and channel of each recording that is far from the rest."""
    factors = far_recordings({recording.name: recording.epochs for recording in recordings})
    rows = []
    for recording in recordings:
        if recording.name not in factors:
            continue
        with hdf5.open_file(recording.epochs) as file:
            events, channels = hdf5.read_texts(file, "events"), hdf5.read_texts(file, "channels")
        conditions = {
            name for event in set(events) for name in conditions_of(event, recording.membership)
        }
        rows += [
            (recording.name, recording.subject, condition, channel, factors[recording.name])
            for condition in sorted(conditions)
            for channel in channels
        ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _note(factors: dict[str, float]) -> str:
    if not factors:
        return ""
    names = [f"{name} ({size_in_words(factor)})" for name, factor in factors.items()]
    signal_is = "signal is" if len(names) == 1 else "signals are"
    return (
        f"This test includes {listed(names, _MOST_NAMED)}, whose {signal_is} far from the other "
        "recordings in size. A wrong gain or unit can make or hide a difference."
    )


def with_far_recording_notes(
    tests: pd.DataFrame, question: ContrastQuestion, means: pd.DataFrame, far: pd.DataFrame
) -> pd.DataFrame:
    """Name the far recordings in the `note` of each row of `contrasts` that includes them.

    `means` are the subjects' values that were tested, and `far` are the `far_recording_rows`.
    """
    contrast = question.contrast
    far = far[far["condition"].isin(contrast.used_conditions)]
    if contrast.by:
        far = far[far["subject"].isin(question.covariate)]
    if far.empty:
        return tests
    values = compared_values(means, contrast.used_conditions)
    has_value = values.reindex(far["subject"].unique()).notna()
    by_channel = {
        channel: list(rows.itertuples())
        for channel, rows in far.groupby(far["channel"].map(modern_name))
    }
    notes = []
    for measure, channel, band in tests[TEST_KEYS].itertuples(index=False):
        is_tested = has_value[measure, channel, band]
        at_channel = by_channel.get(modern_name(channel), [])
        notes.append(
            _note({row.recording: row.factor for row in at_channel if is_tested[row.subject]})
        )
    return tests.assign(note=(tests["note"] + " " + notes).str.strip())
