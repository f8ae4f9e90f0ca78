"""Cluster permutation tests on time courses. MNE runs the paired test; the group test is here.

A *series* is the time course of one channel and band. All series of a subject are *joined* end to
end for the test. `is_first` tells which subjects are in the first group, and is None for a paired
test.
"""

import math
import warnings
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from scipy import special, stats

from hhtcore.core.arrays import Bools, Floats, Ints, ratio
from hhtcore.statistics.differences import FEWEST_SUBJECTS

_FEWEST_PERMUTATIONS = 20
"""With no more than these, even the most extreme result has a p of 0.05 or more."""
_Z_THRESHOLD = float(special.ndtri(0.975))
_MOST_SD_RATIO = 1.3
_UNEQUAL_SPREAD = (
    "The standard deviation of one group is {:.1f} times that of the other. If that group is very "
    "small, or its values are skewed, p can be too low."
)


class _Cluster(NamedTuple):
    first: int
    last: int
    """The first and the last index in the joined series."""
    mass: float
    p: float


def _one_sample_t(x: Floats) -> Floats:
    return ratio(x.mean(axis=0), x.std(axis=0, ddof=1) / math.sqrt(len(x)), empty=0)


def _welch_t(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Welch's t, and the first group's share of its squared standard error."""
    squared_error_a = a.var(axis=0, ddof=1) / len(a)
    squared_error = squared_error_a + b.var(axis=0, ddof=1) / len(b)
    t = ratio(a.mean(axis=0) - b.mean(axis=0), np.sqrt(squared_error), empty=0)
    return t, ratio(squared_error_a, squared_error)


def _welch_z(a: Floats, b: Floats) -> Floats:
    """The z with the same p as Welch's t, or zero where that p is not below 0.05.

    If a small group varies more than a large one, t has few degrees of freedom, and so long tails.
    Relabelled groups lack those tails, so their t cannot be compared with the observed t, but
    their z can be compared with the observed z.
    """
    t, shares = _welch_t(a, b)
    is_large = np.abs(t) > _Z_THRESHOLD  # z is slow to compute, and is never larger than t
    share = shares[is_large]
    df = 1 / (share**2 / (len(a) - 1) + (1 - share) ** 2 / (len(b) - 1))
    tail = np.maximum(special.stdtr(df, -np.abs(t[is_large])), np.finfo(float).tiny)
    z = np.zeros(t.shape)
    z[is_large] = -special.ndtri(tail) * np.sign(t[is_large])
    return np.where(np.abs(z) > _Z_THRESHOLD, z, 0)


def _spans_of_one_sign(z: Floats) -> tuple[Ints, Floats]:
    """The start and the sum of each span in which z keeps its sign. Zeros form spans too."""
    starts = np.flatnonzero(np.diff(np.sign(z), prepend=np.inf))
    return starts, np.add.reduceat(z, starts)


def _largest_mass(joined: Floats, is_first: Bools) -> float:
    _, masses = _spans_of_one_sign(_welch_z(joined[is_first], joined[~is_first]))
    return float(np.abs(masses).max())


def _group_clusters(joined: Floats, is_first: Bools, n_permutations: int) -> list[_Cluster]:
    """Find where two groups differ. Each p is the larger one from two ways of resampling.

    Each way fails where the other holds. Relabelling the subjects is exact if the groups have the
    same distribution, even a skewed one, but it mixes their spreads. Flipping the sign of each
    subject's deviation from the overall mean (a wild bootstrap) keeps each group's spread, but it
    assumes symmetric values.
    """
    starts, masses = _spans_of_one_sign(_welch_z(joined[is_first], joined[~is_first]))
    if not masses.any():
        return []
    rng = np.random.default_rng(0)
    deviations = joined - joined.mean(axis=0)
    # The largest mass of each resample, in both ways. The first row counts the observed groups.
    largest = np.full((n_permutations, 2), np.inf)
    for row in largest[1:]:
        signs = rng.choice([-1.0, 1.0], (len(joined), 1))
        row[0] = _largest_mass(joined, rng.permutation(is_first))
        row[1] = _largest_mass(signs * deviations, is_first)
    t, _ = _welch_t(joined[is_first], joined[~is_first])
    clusters = []
    for span in np.flatnonzero(masses):
        # The margin for rounding lets a resample that equals the observed groups count as a tie.
        p = (largest >= abs(masses[span]) * (1 - 1e-9)).mean(axis=0).max()
        first, stop = int(starts[span]), int(starts[span + 1])
        clusters.append(_Cluster(first, stop - 1, t[first:stop].sum(), p))
    return clusters


def _paired_clusters(joined: Floats, n_permutations: int) -> list[_Cluster]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No clusters found")
        t, spans, p_values, _ = mne.stats.permutation_cluster_1samp_test(
            joined,
            threshold=stats.t.ppf(0.975, len(joined) - 1),
            n_permutations=n_permutations,
            tail=0,
            stat_fun=_one_sample_t,
            rng=np.random.default_rng(0),
            buffer_size=None,
            verbose="error",
        )
    clusters = []
    for span, p in zip(spans, p_values, strict=True):
        indices = np.arange(len(t))[span]
        clusters.append(_Cluster(int(indices[0]), int(indices[-1]), t[indices].sum(), p))
    return clusters


def spread_caution(courses: Floats, is_first: Bools | None) -> str:
    """Return a warning if the groups' unequal spreads may make p too low, and otherwise ''."""
    if is_first is None or not courses.size or not can_test(len(courses), is_first):
        return ""
    groups = courses[is_first], courses[~is_first]
    # Each time is scaled by the variance of all subjects, so that every series counts equally.
    overall = courses.var(axis=0)
    spreads = [ratio(group.var(axis=0, ddof=1), overall, empty=0).mean() for group in groups]
    wider = int(np.argmax(spreads))
    sd_ratio = math.sqrt(ratio(max(spreads), min(spreads), empty=np.inf))
    is_safe = len(groups[wider]) >= 2 * len(groups[1 - wider])  # many subjects even out a skew
    if max(spreads) and sd_ratio > _MOST_SD_RATIO and not is_safe:
        return _UNEQUAL_SPREAD.format(sd_ratio)
    return ""


def can_test(n_subjects: int, is_first: Bools | None, n_pairs: int = 1) -> bool:
    """Whether the subjects allow enough permutations for a p below 0.05, corrected over pairs."""
    fewest = _FEWEST_PERMUTATIONS * n_pairs
    # A two-sided test gives the same result if all signs are flipped, or the groups are swapped.
    if is_first is None:
        return 2 ** (n_subjects - 1) > fewest
    n_first = int(is_first.sum())
    n_second = n_subjects - n_first
    n_splits = math.comb(n_subjects, n_first)
    if n_first == n_second:
        n_splits //= 2  # with groups of equal size, swapping them is one of the splits
    return min(n_first, n_second) >= FEWEST_SUBJECTS and n_splits > fewest


def find_clusters(courses: Floats, is_first: Bools | None, n_permutations: int) -> pd.DataFrame:
    """Test (n_subjects, n_series, n_times) against zero, or the first group against the second.

    A cluster is a span of successive times in one series. Its mass, the sum of its t values, is
    compared with the largest mass in any series, so its p is corrected for all series. Return each
    cluster's `series`, the indices of its `first` and `last` time, its `mass` and its `p`.
    """
    n_subjects, _, n_times = courses.shape
    # A zero after each series keeps a cluster from reaching into the next series.
    joined = np.pad(courses, [(0, 0), (0, 0), (0, 1)]).reshape(n_subjects, -1)
    if is_first is None:
        clusters = _paired_clusters(joined, n_permutations)
    else:
        clusters = _group_clusters(joined, is_first, n_permutations)
    rows = []
    for cluster in clusters:
        series, first = divmod(cluster.first, n_times + 1)
        last = cluster.last % (n_times + 1)
        rows.append((series, first, last, cluster.mass, cluster.p))
    return pd.DataFrame(sorted(rows), columns=["series", "first", "last", "mass", "p"])
