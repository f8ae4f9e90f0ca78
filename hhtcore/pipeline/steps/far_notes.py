"""The notes of the tests that include a recording which is far from the rest."""

import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.pipeline.steps.far_recordings import size_in_words
from hhtcore.recordings.names import modern_name
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import TEST_KEYS, compared_values
from hhtcore.statistics.notes import with_caution

_MOST_NAMED = 5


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
    tests: pd.DataFrame, question: ContrastQuestion, means: pd.DataFrame, parts: pd.DataFrame
) -> pd.DataFrame:
    """Name the far recordings in the `note` of each row of `contrasts` that includes them.

    `means` are the subjects' values that were tested. `parts` has a row for each recording and used
    condition.
    """
    contrast = question.contrast
    far = parts.dropna(subset="far_factor").explode("channels")
    if contrast.by:
        far = far[far["subject"].isin(question.covariate)]
    if far.empty:
        return tests
    values = compared_values(means, contrast.used_conditions)
    has_value = values.reindex(far["subject"].unique()).notna()
    by_channel = {
        channel: list(rows.itertuples())
        for channel, rows in far.groupby(far["channels"].map(modern_name))
    }
    notes = []
    for measure, channel, band in tests[TEST_KEYS].itertuples(index=False):
        is_tested = has_value[measure, channel, band]
        at_channel = by_channel.get(modern_name(channel), [])
        notes.append(
            _note({row.recording: row.far_factor for row in at_channel if is_tested[row.subject]})
        )
    return with_caution(tests, notes)
