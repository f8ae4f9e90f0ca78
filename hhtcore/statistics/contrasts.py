"""From the subjects' means to the rows of the table `contrasts`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.statistics import differences
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.notes import with_caution

TEST_KEYS = ["measure", "channel", "band"]
"""The columns that identify one test of a contrast."""
_ROUNDING = 1e-12  # relative to the value


def compared_values(means: pd.DataFrame, conditions: Sequence[str]) -> pd.DataFrame:
    """Return the values to test, with a row for each subject and a column for each test.

    With one condition they are its values, and with two they are the first minus the second.
    """
    tests = pd.MultiIndex.from_frame(means[TEST_KEYS].drop_duplicates())

    def values_in(condition: str) -> pd.DataFrame:
        rows = means[means["condition"] == condition]
        return rows.pivot(index="subject", columns=TEST_KEYS, values="value").reindex(columns=tests)

    first = values_in(conditions[0])
    if len(conditions) == 1:
        return first.astype(float)
    difference = (first - values_in(conditions[1])).astype(float)
    # A test would take rounding errors for an effect.
    is_rounding = difference.abs() < _ROUNDING * first.abs().reindex_like(difference)
    return difference.mask(is_rounding, 0)


def run_tests(values: pd.DataFrame, question: ContrastQuestion) -> pd.DataFrame:
    """Run the kind of test that the contrast asks for on each column of `values`."""
    contrast = question.contrast
    if not contrast.by:
        return differences.paired(values.to_numpy()).assign(test="paired t")
    covariate = np.array([question.covariate.get(subject, np.nan) for subject in values.index])
    known = np.where(np.isfinite(covariate)[:, None], values.to_numpy(), np.nan)
    if contrast.groups:
        return differences.independent(known, covariate == 1).assign(test="Welch t")
    return differences.correlated(known, covariate).assign(test="Pearson r")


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
        without_value = [name for name in subjects if name not in question.covariate]
        by_reason[f"no value of {question.contrast.by}"] = without_value
    has_reason = subjects.isin([name for names in by_reason.values() for name in names])
    texts = []
    for has_value in np.isfinite(values.to_numpy()).T:
        # A subject with epochs may still lack a channel, a peak or any power.
        by_reason["no value of this measure"] = list(subjects[~has_value & ~has_reason])
        parts = [f"{', '.join(names)} ({reason})" for reason, names in by_reason.items() if names]
        texts.append("; ".join(parts))
    return texts


def contrast_rows(
    means: pd.DataFrame, question: ContrastQuestion, subjects: Sequence[str], caution: str = ""
) -> pd.DataFrame:
    """Test one contrast on the subjects' `means` of one variant, and correct each family's p.

    `subjects` are all subjects of the dataset, including any without means. `caution` is added to
    the note of every test.
    """
    subjects = question.subjects_among(subjects)
    values = compared_values(means, question.contrast.used_conditions).reindex(subjects)
    rows = values.columns.to_frame(index=False).join(run_tests(values, question))
    rows["family"] = question.families(rows["channel"], rows["band"])
    families = rows.groupby(["measure", "family"], sort=False)["p"]
    rows["n_tests"] = families.transform("count")
    rows["p_adjusted"] = families.transform(differences.corrected, question.contrast.correction)
    rows = with_caution(rows, caution)
    return rows.assign(contrast=question.name, pair="", missing=_missing_subjects(means, question, values))
