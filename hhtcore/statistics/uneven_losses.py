"""Whether some kinds of epoch were lost much more often than others."""

from collections.abc import Sequence

import pandas as pd
from scipy.stats import hypergeom

from hhtcore.core.messages import counted, listed

KEPT, SKIPPED = "kept", "skipped"
"""The outcomes besides the reasons of the drop log. A recording is `SKIPPED` as a whole."""

_LEAST_GAP = 0.1
"""The shares of lost epochs must differ by this much. Smaller gaps hardly bias a mean."""
_ALPHA = 0.01
_MOST_NAMED = 6
_MOST_RECORDINGS_NAMED = 12
_ROUNDING = 1e-9


def _are_uneven(lost: pd.Series, total: pd.Series) -> bool:
    """Compare each kind with all the others, by Fisher's exact test and Bonferroni's correction."""
    if len(total) < 2:
        return False
    gap = lost / total - (lost.sum() - lost) / (total.sum() - total)
    by_chance = hypergeom(total.sum(), lost.sum(), total.to_numpy())
    p = by_chance.sf(lost.to_numpy() - 1)
    is_more = (gap + _ROUNDING >= _LEAST_GAP) & (p < _ALPHA / len(total))
    p = by_chance.cdf(lost.to_numpy())
    is_less = (_ROUNDING - gap >= _LEAST_GAP) & (p < _ALPHA / len(total))
    return bool((is_more | is_less).any())


def uneven_loss_warning(counts: pd.DataFrame, kinds: pd.Series) -> str:
    """Return a warning if the `kinds` clearly differ in their share of lost epochs, or else "".

    `counts` has the columns `n_kept` and `n_lost`, and `kinds` has a name for each of its rows.
    """
    sums = counts.groupby(kinds)[["n_kept", "n_lost"]].sum()
    lost, total = sums["n_lost"], sums["n_kept"] + sums["n_lost"]
    if not lost.any() or not _are_uneven(lost, total):
        return ""
    shares = (lost / total).sort_values(ascending=False, kind="stable")
    parts = [
        f"{lost[kind]:,} of {total[kind]:,} ({100 * share:.0f} %) in {kind}"
        for kind, share in shares.items()
    ]
    return (
        f"Epochs were lost unevenly: {listed(parts, _MOST_NAMED)}. The epochs that remain may not "
        "be typical, which can make or hide a difference. The table drop_log gives the causes."
    )


def uneven_outcomes_warning(counts: pd.DataFrame) -> str:
    """Like `uneven_loss_warning`, for rows with a `side`, an `outcome` and its `n_epochs`."""
    counts = counts[counts["outcome"] != SKIPPED]
    n_epochs = counts["n_epochs"].astype(int)
    n_kept = n_epochs.where(counts["outcome"] == KEPT, 0)
    kept_and_lost = pd.DataFrame({"n_kept": n_kept, "n_lost": n_epochs - n_kept})
    return uneven_loss_warning(kept_and_lost, counts["side"])


def _skipped_sentence(recordings: Sequence[str]) -> str:
    return (
        f"Preprocessing skipped {counted(len(recordings), 'whole recording')}: "
        f"{listed(recordings, _MOST_RECORDINGS_NAMED)}."
    )


def skipped_recordings_warning(counts: pd.DataFrame) -> str:
    """Name any skipped recordings, and count them by side. No test is needed for so large a loss.

    `counts` has the columns `recording`, `side` and `outcome`.
    """
    skipped = counts[counts["outcome"] == SKIPPED]
    if skipped.empty:
        return ""
    total = counts.groupby("side")["recording"].nunique()
    lost = skipped.groupby("side")["recording"].nunique().reindex(total.index, fill_value=0)
    sides = (lost / total).sort_values(ascending=False, kind="stable").index
    parts = [f"{lost[side]:,} of {counted(total[side], 'recording')} in {side}" for side in sides]
    return (
        f"{_skipped_sentence(list(skipped['recording'].unique()))} That is {listed(parts)}. The "
        "table skipped gives the causes."
    )


def loss_rows(counts: pd.DataFrame, key: str) -> pd.DataFrame:
    """Sum `n_epochs` over each `recording`, by `key` and `outcome`, for a table of losses."""
    groups = counts.groupby([key, "outcome"])
    rows = groups.agg(
        n_epochs=("n_epochs", "sum"),
        n_recordings=("recording", "nunique"),
        skipped=("recording", "\n".join),
    ).reset_index()
    is_skipped = rows["outcome"] == SKIPPED
    return rows.assign(
        n_epochs=rows["n_epochs"].astype("Int64").mask(is_skipped),
        skipped=rows["skipped"].where(is_skipped, ""),
    )


def class_loss_warnings(losses: pd.DataFrame, target: str, nontarget: str) -> list[str]:
    """Warn of uneven classes and of skipped recordings, from a dataset's `class_losses`."""
    sides = losses["is_target"].map({True: target, False: nontarget})
    warnings = []
    if warning := uneven_outcomes_warning(losses.assign(side=sides)):
        warnings.append(warning)
    for names in losses.loc[losses["outcome"] == SKIPPED, "skipped"].unique():
        warnings.append(f"{_skipped_sentence(names.splitlines())} No detector was scored there.")
    return warnings
