"""Cluster permutation tests on time courses: paired ones through MNE, and those of groups here."""

import math
import warnings

import mne
import numpy as np
import pandas as pd
from scipy import special, stats

from hhtcore.core.arrays import Bools, Floats, Ints, ratio
from hhtcore.statistics.differences import FEWEST

_FEWEST_PERMUTATIONS = 20
"""With no more than these, even the most extreme result has a p of 0.05 or more."""
_Z_THRESHOLD = float(special.ndtri(0.975))
_MOST_SD_RATIO = 1.3
_UNEQUAL_SPREAD = (
    "The standard deviation of one group is {:.1f} times that of the other. If that group is very "
    "small, or its values are skewed, p can be too low."
)
_Cluster = tuple[int, int, float, float]
"""The first and last place in the joined series, the mass and p."""


def _one_sample_t(x: Floats) -> Floats:
    return ratio(x.mean(axis=0), x.std(axis=0, ddof=1) / math.sqrt(len(x)), empty=0)


def _welch_t(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Welch's t, and the first group's share of its squared standard error."""
    of_a, of_b = (group.var(axis=0, ddof=1) / len(group) for group in (a, b))
    t = ratio(a.mean(axis=0) - b.mean(axis=0), np.sqrt(of_a + of_b), empty=0)
    return t, ratio(of_a, of_a + of_b)


def _welch_z(a: Floats, b: Floats) -> Floats:
    """The z with the same p as Welch's t, or zero where that p is not below 0.05.

    A small group that varies more leaves t few degrees of freedom, and so long tails. Relabelled
    groups do not have those tails, so their t cannot be compared with the real one. Their z can.
    """
    t, shares = _welch_t(a, b)
    may_pass = np.abs(t) > _Z_THRESHOLD  # z is never larger than t, and is slow to compute
    share = shares[may_pass]
    df = 1 / (share**2 / (len(a) - 1) + (1 - share) ** 2 / (len(b) - 1))
    tail = np.maximum(special.stdtr(df, -np.abs(t[may_pass])), np.finfo(float).tiny)
    z = np.zeros(t.shape)
    z[may_pass] = -special.ndtri(tail) * np.sign(t[may_pass])
    return np.where(np.abs(z) > _Z_THRESHOLD, z, 0)


def _runs_of_one_sign(z: Floats) -> tuple[Ints, Floats]:
    """The start and the sum of each run. Runs of zeros count too."""
    starts = np.flatnonzero(np.diff(np.sign(z), prepend=np.inf))
    return starts, np.add.reduceat(z, starts)


def _largest_mass(joined: Floats, is_first: Bools) -> float:
    _, masses = _runs_of_one_sign(_welch_z(joined[is_first], joined[~is_first]))
    return float(np.abs(masses).max())


def _group_clusters(joined: Floats, is_first: Bools, n_permutations: int) -> list[_Cluster]:
    """Each p is the larger of two, as each way of resampling fails where the other holds.

    Relabelling the subjects is exact if the groups are alike, even for skewed values, but mixes
    their spreads. Flipping each subject's deviation from the mean of all (a wild bootstrap) keeps
    each group's spread, but assumes symmetric values.
    """
    starts, masses = _runs_of_one_sign(_welch_z(joined[is_first], joined[~is_first]))
    if not masses.any():
        return []
    rng = np.random.default_rng(0)
    deviations = joined - joined.mean(axis=0)
    largest = np.full((n_permutations, 2), np.inf)  # the first row stands for the real groups
    for row in largest[1:]:
        signs = rng.choice([-1.0, 1.0], (len(joined), 1))
        row[0] = _largest_mass(joined, rng.permutation(is_first))
        row[1] = _largest_mass(signs * deviations, is_first)
    t, _ = _welch_t(joined[is_first], joined[~is_first])
    clusters = []
    for run in np.flatnonzero(masses):
        # With a margin, so that the real groups drawn again tie with themselves.
        p = (largest >= abs(masses[run]) * (1 - 1e-9)).mean(axis=0).max()
        first, stop = int(starts[run]), int(starts[run + 1])
        clusters.append((first, stop - 1, t[first:stop].sum(), p))
    return clusters


def _paired_clusters(joined: Floats, n_permutations: int) -> list[_Cluster]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No clusters found")
        t, runs, p_values, _ = mne.stats.permutation_cluster_1samp_test(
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
    for run, p in zip(runs, p_values, strict=True):
        places = np.arange(len(t))[run]
        clusters.append((int(places[0]), int(places[-1]), t[places].sum(), p))
    return clusters


def spread_caution(courses: Floats, is_first: Bools | None) -> str:
    """A warning, or nothing, for groups of which `find_clusters` may give too low a p."""
    if is_first is None or not courses.size or not can_test(len(courses), is_first):
        return ""
    groups = courses[is_first], courses[~is_first]
    # Each time is scaled by the variance of all subjects, so that no series outweighs the rest.
    overall = courses.var(axis=0)
    spreads = [ratio(group.var(axis=0, ddof=1), overall, empty=0).mean() for group in groups]
    wider = int(np.argmax(spreads))
    sd_ratio = math.sqrt(ratio(max(spreads), min(spreads), empty=np.inf))
    is_safe = len(groups[wider]) >= 2 * len(groups[1 - wider])  # many subjects even out a skew
    if max(spreads) and sd_ratio > _MOST_SD_RATIO and not is_safe:
        return _UNEQUAL_SPREAD.format(sd_ratio)
    return ""


def can_test(n_subjects: int, is_first: Bools | None) -> bool:
    """A two-sided test cannot tell a relabelling from its mirror image."""
    if is_first is None:
        return 2 ** (n_subjects - 1) > _FEWEST_PERMUTATIONS
    n_first = int(is_first.sum())
    n_splits = math.comb(n_subjects, n_first) // (1 + (2 * n_first == n_subjects))
    return min(n_first, n_subjects - n_first) >= FEWEST and n_splits > _FEWEST_PERMUTATIONS


def find_clusters(courses: Floats, is_first: Bools | None, n_permutations: int) -> pd.DataFrame:
    """Test (n_subjects, n_series, n_times) against zero, or one group against the rest.

    A cluster is a run of times in one series. Its p is against the largest of any series, and so
    is corrected for them all. Return each cluster's `series`, `first` and `last` time and `mass`,
    which is the sum of t.
    """
    n_subjects, _, n_times = courses.shape
    # End to end with a zero between them, no cluster reaches from one series into the next.
    joined = np.pad(courses, [(0, 0), (0, 0), (0, 1)]).reshape(n_subjects, -1)
    if is_first is None:
        clusters = _paired_clusters(joined, n_permutations)
    else:
        clusters = _group_clusters(joined, is_first, n_permutations)
    rows = [
        (*divmod(first, n_times + 1), last % (n_times + 1), mass, p)
        for first, last, mass, p in clusters
    ]
    return pd.DataFrame(sorted(rows), columns=["series", "first", "last", "mass", "p"])
