"""From the subjects' means to the rows of the table `contrasts`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.statistics import anova, differences, linear_models
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import TEST_KEYS, gated_p

_NO_OVERALL_EFFECT = "Without a significant overall test, this pair does not count as an effect."
_ROUNDING = 1e-12  # relative to the value


def compared_values(means: pd.DataFrame, conditions: Sequence[str]) -> pd.DataFrame:
    """Return the values to test, with a row for each subject and a column for each test.

    With one condition they are its values, and with two they are the first minus the second.
    """
    tests = pd.MultiIndex.from_frame(means[TEST_KEYS].drop_duplicates())
    # Numbered tests are much quicker to align than the three keys.
    numbers = means.groupby(TEST_KEYS, sort=False, dropna=False).ngroup().to_numpy()
    numbered = means[["subject", "value"]].assign(test=numbers)

    def values_in(condition: str) -> pd.DataFrame:
        rows = numbered[(means["condition"] == condition).to_numpy()]
        values = rows.pivot(index="subject", columns="test", values="value")
        return values.reindex(columns=range(len(tests))).astype(float)

    values = values_in(conditions[0])
    if len(conditions) > 1:
        (second,) = conditions[1:]
        difference = values - values_in(second)
        # A test would take rounding errors for an effect.
        is_rounding = difference.abs() < _ROUNDING * values.abs().reindex_like(difference)
        values = difference.mask(is_rounding, 0)
    return values.set_axis(tests, axis="columns")


def _with_known_by(values: pd.DataFrame, question: ContrastQuestion) -> tuple[Floats, Floats]:
    """Return the values, with NaN for subjects who take no part, and each subject's `by`."""
    by = np.array([question.covariate.get(subject, np.nan) for subject in values.index])
    return np.where(np.isfinite(by)[:, None], values.to_numpy(), np.nan), by


def run_tests(values: pd.DataFrame, question: ContrastQuestion) -> pd.DataFrame:
    """Run the test that a contrast of two sides asks for on each column of `values`."""
    contrast = question.contrast
    if contrast.has_pairs:
        raise ValueError(f"{question.name} has more than two sides. Test each of its pairs.")
    if not contrast.by:
        return differences.paired(values.to_numpy()).assign(test="paired t")
    known, by = _with_known_by(values, question)
    if contrast.covariates:
        rows = linear_models.adjusted(known, question, list(values.index))
        return rows.assign(test="least-squares t" if contrast.groups else "partial r")
    if contrast.groups:
        return differences.independent(known, by == 1).assign(test="Welch t")
    return differences.correlated(known, by).assign(test="Pearson r")


def _overall_tests(values: Sequence[pd.DataFrame], question: ContrastQuestion) -> pd.DataFrame:
    """Test whether any of three or more sides differ.

    `values` are the first condition minus each later one, or the values of the only condition.
    """
    contrast, subjects = question.contrast, list(values[0].index)
    if len(values) == 1:
        known, by = _with_known_by(values[0], question)
        if contrast.covariates:
            rows = linear_models.overall_effect(known[..., None], question, subjects)
            return rows.assign(test="ANCOVA")
        return anova.welch_anova(known, by, len(contrast.groups or ())).assign(test="Welch ANOVA")
    arrays = [
        _with_known_by(part, question)[0] if contrast.by else part.to_numpy() for part in values
    ]
    contrasts = anova.within_subject(np.dstack([np.zeros(values[0].shape), *arrays]))
    if not contrast.by:
        return anova.repeated_measures(contrasts).assign(test="repeated-measures ANOVA")
    rows = linear_models.overall_effect(contrasts, question, subjects)
    is_plain = contrast.groups and not contrast.covariates
    return rows.assign(test="mixed ANOVA" if is_plain else "mixed ANCOVA")


def _missing_subjects(
    means: pd.DataFrame, question: ContrastQuestion, values: pd.DataFrame
) -> list[str]:
    """For each test, the text of the column `missing`: which subjects were left out, and why."""
    subjects = values.index
    by_reason = {}
    for condition in question.contrast.used_conditions:
        present = set(means.loc[means["condition"] == condition, "subject"])
        by_reason[f"no epochs in {condition}"] = [name for name in subjects if name not in present]
    if question.contrast.by:
        with_value = {*question.covariate, *question.incomplete}
        without_value = [name for name in subjects if name not in with_value]
        by_reason[f"no value of {question.contrast.by}"] = without_value
    for title, names in question.subjects_without_covariates().items():
        by_reason[f"no value of {title}"] = names
    has_reason = subjects.isin([name for names in by_reason.values() for name in names])
    patterns, numbers = np.unique(np.isfinite(values.to_numpy()), axis=1, return_inverse=True)
    texts = []
    for has_value in patterns.T:
        # A subject with epochs may still lack a channel, a peak or any power.
        by_reason["no value of this measure"] = list(subjects[~has_value & ~has_reason])
        parts = [f"{', '.join(names)} ({reason})" for reason, names in by_reason.items() if names]
        texts.append("; ".join(parts))
    return [texts[number] for number in numbers.ravel()]


def _uncorrected_rows(
    means: pd.DataFrame, question: ContrastQuestion, subjects: Sequence[str]
) -> pd.DataFrame:
    """The rows of a contrast of two sides, or else only those of the overall test."""
    subjects = question.subjects_among(subjects)
    first, *later = question.contrast.used_conditions
    compared: list[tuple[str, ...]] = [(first, second) for second in later] or [(first,)]
    values = [compared_values(means, conditions).reindex(subjects) for conditions in compared]
    if question.contrast.has_pairs:
        tests = _overall_tests(values, question)
    else:
        tests = run_tests(values[0], question)
    rows = values[0].columns.to_frame(index=False).join(tests)
    return rows.assign(
        family=question.families(rows["channel"], rows["band"]),
        contrast=question.name,
        pair=question.pair,
        missing=_missing_subjects(means, question, sum(values)),  # the sum keeps every NaN
    )


def _with_correction(rows: pd.DataFrame, correction: str) -> pd.DataFrame:
    families = rows.groupby(["measure", "family"], sort=False)["p"]
    return rows.assign(
        n_tests=families.transform("count"),
        p_adjusted=families.transform(differences.corrected, correction),
    )


def contrast_rows(
    means: pd.DataFrame, question: ContrastQuestion, subjects: Sequence[str], caution: str = ""
) -> pd.DataFrame:
    """Test one contrast on the subjects' `means` of one variant, and correct each family's p.

    With three or more sides, the rows of the overall test come first. The rows of each pair
    follow, and a family then holds the tests of all pairs.

    `subjects` are all subjects of the dataset, including any without means. `caution` is added to
    the note of every test.
    """
    correction = question.contrast.correction
    rows = _with_correction(_uncorrected_rows(means, question, subjects), correction)
    if question.contrast.has_pairs:
        by_pair = [_uncorrected_rows(means, pair, subjects) for pair in question.pairs().values()]
        alone = pd.concat([_with_correction(one, correction) for one in by_pair], ignore_index=True)
        of_pairs = _with_correction(alone, correction)
        # Many true effects in other pairs would raise the false discovery rate's limit for all.
        of_pairs["p_adjusted"] = np.maximum(of_pairs["p_adjusted"], alone["p_adjusted"])
        rows = pd.concat([rows, of_pairs], ignore_index=True)
        limit = differences.P_LIMIT
        is_alone = (rows["p_adjusted"] < limit) & ~(gated_p(rows) < limit)
        rows = with_caution(rows, _NO_OVERALL_EFFECT, where=is_alone)
    return with_caution(rows, caution)
