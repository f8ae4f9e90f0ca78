"""The cautions that the step `compare` writes into the column `note` of a test."""

from collections.abc import Iterable, Mapping

import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.pipeline.tasks.comparing import Compare, ListedEvents
from hhtcore.recordings.names import same_event
from hhtcore.recordings.spellings import Renaming, renaming_note
from hhtcore.statistics.cautions import count_bias, leverage_caution
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.covariate_cautions import covariate_cautions
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import noted_by_pair
from hhtcore.statistics.sides import side_names
from hhtcore.statistics.subject_means import ConditionRows, band_means

ChannelBands = set[tuple[str, str]]
"""Pairs of a channel and a band."""

_LENGTH_FACTOR = 1.5
_RATE_FACTOR = 1.1
"""The two sides of a contrast count as unequal if their lengths or rates differ by more."""
_MOST_SUBJECTS_NAMED = 10
_MOST_BIAS = 0.5
"""In standard errors. A bias of this size raises false positives from 5 % to about 7 %."""
_MEASURES_OF_MEAN_SPECTRA = ("power", "peak_frequency", "mean_frequency")
"""The number of trials biases these measures. The others are plain means over trials."""
_UNEQUAL_COUNTS = (
    "Few and unequal numbers of trials can make a difference by themselves. "
    "Compare conditions with like numbers."
)
_FEW_ATOMS = (
    "In some subjects the atoms hold under half of this band's power, which can distort a "
    "difference. Raise n_atoms."
)


def _unequal_band_limits(task: Compare, sides: pd.DataFrame) -> str:
    """Every band ends at half the sampling rate, so unequal rates can give unequal bands."""
    low, high = sides["sfreq"].min(), sides["sfreq"].max()
    cut_bands = [name for name, _, fmax in task.bands if fmax > low / 2]
    if not (cut_bands and high > _RATE_FACTOR * low):
        return ""
    return (
        f"The two sides are sampled at {low:.4g} and {high:.4g} Hz, and only one holds frequencies "
        f"above {low / 2:.4g} Hz. That alone can make a difference in {listed(cut_bands)}, in the "
        "spectrum too. Set resample."
    )


def _unequal_lengths_or_rates(sides: pd.DataFrame) -> str:
    """A signal's length and sampling rate change what sifting and pursuits find in it."""
    for column, unit, factor, remedy in (
        ("duration", "s", _LENGTH_FACTOR, "epochs.length or crop"),
        ("sfreq", "Hz", _RATE_FACTOR, "resample"),
    ):
        low, high = sides[column].min(), sides[column].max()
        if high > factor * low:
            return (
                f"The two sides' signals have {low:.4g} and {high:.4g} {unit}, which alone changes "
                f"IMFs and atoms. Set {remedy}."
            )
    return ""


def _absent_events(
    listed_events: ListedEvents, question: ContrastQuestion, events: Mapping[str, set[str]]
) -> str:
    """A misspelt event beside a right one would leave a condition with only some of its epochs."""
    sentences = []
    for condition in question.contrast.used_conditions:
        present = events[condition]
        for name, spellings in listed_events[condition].items():
            if not any(same_event(spelling, event) for spelling in spellings for event in present):
                sentences.append(f"No epoch of {condition} has the event {name}.")
    return " ".join(sentences)


def _subjects_in_other_groups(question: ContrastQuestion) -> str:
    """A misspelt group would otherwise drop its subject in silence."""
    subjects = question.subjects_in_other_groups
    if not subjects:
        return ""
    return (
        f"These subjects have another value of {question.contrast.by}, and were left out: "
        f"{listed(subjects, _MOST_SUBJECTS_NAMED)}."
    )


def caution_for_any_measure(
    question: ContrastQuestion,
    listed_events: ListedEvents,
    events: Mapping[str, set[str]],
    subjects: Iterable[str],
) -> str:
    """Return the cautions on a contrast's events and `subjects`, which hold for ERPs too."""
    subjects = list(subjects)
    cautions = [
        _absent_events(listed_events, question, events),
        _subjects_in_other_groups(question),
        leverage_caution(question, subjects),
        *covariate_cautions(question, subjects),
    ]
    return " ".join(caution for caution in cautions if caution)


def with_cautions_for_all_tests(
    tests: pd.DataFrame,
    task: Compare,
    question: ContrastQuestion,
    recordings: pd.DataFrame,
    events: Mapping[str, set[str]],
) -> pd.DataFrame:
    """Add the cautions that hold in every channel, band and measure of a contrast.

    `recordings` has a row for each recording and condition, with the columns `subject`,
    `condition`, `duration` and `sfreq`. `events` are the events of each condition's epochs.
    """

    def with_unequal_sides(rows: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        used = recordings[recordings["condition"].isin(pair.contrast.used_conditions)]
        by_side = used.groupby(side_names(pair, used, split_groups=False))
        sides = by_side[["duration", "sfreq"]].median()
        if task.depends_on_length:
            rows = with_caution(rows, _unequal_lengths_or_rates(sides))
        return with_caution(rows, _unequal_band_limits(task, sides))

    is_used = recordings["condition"].isin(question.contrast.used_conditions)
    subjects = recordings.loc[is_used, "subject"].unique()
    tests = noted_by_pair(tests, question, with_unequal_sides)
    return with_caution(tests, caution_for_any_measure(question, task.events, events, subjects))


def bands_with_few_atoms(parts: list[ConditionRows]) -> ChannelBands:
    """Return the channels and bands where the atoms hold under half of the periodogram's power."""
    means = band_means(parts, ["power", "fourier_power"])
    return set(means.index[means["power"] < means["fourier_power"] / 2])


def with_renaming_notes(rows: pd.DataFrame, renaming: Renaming) -> pd.DataFrame:
    """Say in the tests of a channel such as T7 that it is called T3 in some recordings."""
    by_channel = {new: renaming_note({old: new}) for old, new in renaming.items()}
    return with_caution(rows, [by_channel.get(channel, "") for channel in rows["channel"]])


def with_cautions_for_some_tests(
    rows: pd.DataFrame,
    question: ContrastQuestion,
    means: pd.DataFrame,
    few_atoms: Mapping[str, ChannelBands],
) -> pd.DataFrame:
    """Add the cautions that hold for only some rows of `contrasts` or of `clusters`.

    `few_atoms` has what `bands_with_few_atoms` found in any subject, by condition.
    """

    def with_unequal_counts(rows: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        tests = rows.reindex(columns=["measure", "p"])
        is_cluster = tests["measure"].isna()
        can_be_biased = is_cluster | tests["measure"].isin(_MEASURES_OF_MEAN_SPECTRA)
        if count_bias(means, pair) > _MOST_BIAS:
            return with_caution(rows, _UNEQUAL_COUNTS, where=tests["p"].notna() & can_be_biased)
        return rows

    rows = noted_by_pair(rows.reset_index(drop=True), question, with_unequal_counts)
    tests = rows.reindex(columns=["channel", "band"])
    affected: ChannelBands = set()
    for condition in question.contrast.used_conditions:
        affected |= few_atoms[condition]
    has_few_atoms = [pair in affected for pair in zip(tests["channel"], tests["band"], strict=True)]
    return with_caution(rows, _FEW_ATOMS, where=has_few_atoms)
