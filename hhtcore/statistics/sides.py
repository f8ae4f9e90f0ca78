"""The sides of a contrast: the conditions or groups that it compares, however many there are."""

import pandas as pd

from hhtcore.statistics.contrast_question import ContrastQuestion


def side_names(
    question: ContrastQuestion, rows: pd.DataFrame, *, split_groups: bool = True
) -> pd.Series:
    """Name the side of each row, from its `subject` and `condition`.

    A correlation is split at the mean of its covariate. A subject without a value has no side. If
    a contrast has both groups and conditions, `split_groups` gives each group a side for each
    condition.
    """
    contrast = question.contrast
    if not contrast.by:
        return rows["condition"]
    covariate = rows["subject"].map(question.covariate).dropna()
    if contrast.groups:  # the covariate counts down to 0 for the last group
        names = dict(enumerate(f"the group {group}" for group in reversed(contrast.groups)))
        groups = covariate.map(names)
    else:
        mean = covariate.groupby(rows["subject"]).first().mean()
        levels = (covariate > mean).map({True: "high", False: "low"})
        groups = levels.map(lambda level: f"the subjects with {level} {contrast.by}")
    groups = groups.astype(object).reindex(rows.index)
    if contrast.conditions and split_groups:
        return rows["condition"] + " of " + groups
    return groups
