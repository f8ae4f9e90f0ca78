"""Whether some kinds of epoch were lost much more often than others."""

import pandas as pd
from scipy.stats import hypergeom

from hhtcore.core.messages import listed

_LEAST_GAP = 0.1
"""The shares of lost epochs must differ by this much. Smaller gaps hardly bias a mean."""
_ALPHA = 0.01
_MOST_NAMED = 6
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
