"""Cluster tests against an enumeration of all relabellings, and against chance."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, stats

from hhtcore.statistics.clusters import can_test, find_clusters
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.courses import SubjectCourses, change_from
from hhtcore.statistics.differences import TOO_FEW
from hhtcore.statistics.settings import Contrast


def smooth_noise(*shape, seed=0):
    x = ndimage.gaussian_filter1d(
        np.random.default_rng(seed).standard_normal(shape), 2, mode="wrap"
    )
    return x / x.std()


def clusters_of(t, df):
    clusters = []
    for series, sign in itertools.product(range(len(t)), (1, -1)):
        labels, _ = ndimage.label(sign * t[series] > stats.t.ppf(0.975, df))
        for (span,) in ndimage.find_objects(labels):
            clusters.append((series, span.start, span.stop - 1, t[series, span].sum()))
    return sorted(clusters)


def enumerated(maps, df):
    """The clusters of the first of the maps of t, each with its p among all the maps."""
    largest = [max((abs(mass) for *_, mass in clusters_of(t, df)), default=0) for t in maps]
    rows = []
    for series, first, last, mass in clusters_of(maps[0], df):
        p = np.mean(np.array(largest) >= abs(mass) - 1e-9)
        rows.append((series, first, last, mass, p))
    return np.array(rows)


def with_effects(x, subjects):
    """One ends a series and another begins the next, and they must stay apart."""
    x[subjects, 0, 24:] += 2.5
    x[subjects, 1, :8] += 4
    x[subjects, 2, 10:16] -= 2.5
    return x


def test_paired_clusters_agree_with_all_flips_of_sign():
    x = with_effects(smooth_noise(8, 3, 30), np.s_[:])
    flips = np.array(list(itertools.product((1, -1), repeat=8)))[:, :, None, None]
    expected = enumerated(stats.ttest_1samp(flips * x, 0, axis=1).statistic, 7)
    assert len(expected) >= 3
    assert_allclose(find_clusters(x, None, 1024), expected)


def welch_z(x, is_first):
    test = stats.ttest_ind(x[is_first], x[~is_first], equal_var=False)
    return np.sign(test.statistic) * stats.norm.isf(test.pvalue / 2)


def test_the_clusters_of_groups_agree_with_all_splits_and_all_flips_of_sign():
    is_first = np.arange(9) < 4
    x = with_effects(smooth_noise(9, 3, 30), is_first)
    splits = [np.isin(range(9), first) for first in itertools.combinations(range(9), 4)]
    flips = np.array(list(itertools.product((1, -1), repeat=9)))[:256, :, None, None]
    relabelled = enumerated([welch_z(x, split) for split in splits], np.inf)
    flipped = enumerated([welch_z(y, is_first) for y in flips * (x - x.mean(axis=0))], np.inf)
    expected, clusters = (
        np.maximum(relabelled, flipped),
        find_clusters(x, is_first, 4000).to_numpy(),
    )
    t = stats.ttest_ind(x[is_first], x[~is_first], equal_var=False).statistic
    places = expected[:, :3].astype(int)
    expected[:, 3] = [t[series, first : last + 1].sum() for series, first, last in places]
    assert expected[:, 3].min() < 0 < expected[:, 3].max()
    assert_allclose(clusters[:, :4], expected[:, :4], rtol=1e-5)
    error = np.sqrt(expected[:, 4] * (1 - expected[:, 4]) / 4000)
    assert (abs(clusters[:, 4] - expected[:, 4]) <= 3 * error).all()


def test_a_small_group_that_varies_more_gives_no_more_false_clusters():
    is_first = np.arange(16) < 5
    studies = smooth_noise(200, 16, 2, 40) * np.where(is_first, 3, 1)[:, None, None]
    is_found = [(find_clusters(x, is_first, 60)["p"] <= 0.05).any() for x in studies]
    assert np.mean(is_found) == pytest.approx(0.05, abs=0.035)


@pytest.mark.parametrize("is_first", [None, np.arange(12) < 6], ids=["paired", "groups"])
def test_false_clusters_come_at_the_stated_rate(is_first):
    """At a level of 0.25, where few repeats tell the rate from twice as much."""
    clusters = [find_clusters(x, is_first, 40) for x in smooth_noise(160, 12, 3, 30)]
    assert np.mean([(rows["p"] <= 0.25).any() for rows in clusters]) == pytest.approx(
        0.25, abs=0.08
    )
    assert np.mean([(rows["p"] <= 0.05).any() for rows in clusters]) == pytest.approx(
        0.05, abs=0.035
    )


def test_there_is_no_test_where_no_result_could_reach_five_per_cent():
    assert [can_test(n, None) for n in (0, 5, 6)] == [False, False, True]
    sizes = [(3, 3), (3, 4), (2, 30)]
    assert [can_test(a + b, np.arange(a + b) < a) for a, b in sizes] == [False, True, False]


def test_change_is_from_the_baselines_mean_and_missing_where_that_is_empty():
    power = np.array([[9, 1, 3, 1, 4], [0, 0, 0, 1, 1], [1e-40, 1e-30, 1e-12, 1, 1]])
    change = change_from((-1, 0.5), power, np.arange(-2.0, 3))
    assert_allclose(change[0], [350, -50, 50, -50, 100])
    assert np.isnan(change[1:]).all()


def test_the_value_that_straddles_the_event_is_no_part_of_the_baseline():
    times, power = np.arange(-4, 3) / 4, np.array([4, 4, 4, 4, 2.5, 1, 1])
    assert_allclose(change_from((-1, 0), power, times)[[0, -1]], [0, -75])
    assert change_from((-0.1, 0), power, times)[4] == 0  # unless it is the only one


def courses(n_subjects):
    """In the first condition, and in all but the first subject, Pz falls from 1.0 to 1.9 s."""
    change = smooth_noise(n_subjects, 2, 2, 1, 30)
    change[1:, 0, 1, 0, 10:20] -= 50
    n_epochs = np.full(change.shape[:3], 9)
    n_epochs[0, 1], change[0, 1] = 0, np.nan
    axes = list(map(str, range(n_subjects))), ["a", "b"], ["Cz", "Pz"], ["alpha"]
    return SubjectCourses(*axes, np.arange(30) / 10, n_epochs, change, change, change)


def rows_of(courses, **contrast):
    return courses.cluster_rows(
        ContrastQuestion("q", Contrast(conditions=("a", "b"), **contrast), {}), 1024
    )


def test_a_cluster_is_named_by_its_family_channel_and_times():
    (row,) = rows_of(courses(9), channels=["pz"]).query("p < 0.05").itertuples()
    assert (row.channel, row.band, row.start, row.end, row.n) == ("Pz", "alpha", 1.0, 1.9, 8)
    assert (row.family, row.p, row.note) == ("the named channels and bands", 1 / 2**7, "")
    assert row.mass < 0


def test_too_few_subjects_are_said_to_be_so():
    assert rows_of(courses(6))[["n", "note"]].to_numpy().tolist() == [[5, TOO_FEW]]


def test_a_series_that_one_subject_lacks_is_named():
    lacking = courses(9)
    lacking.change[3, :, 1] = np.nan
    assert rows_of(lacking)["note"].str.contains("no value.*Pz alpha").all()


@pytest.mark.parametrize(("sd_ratio", "warns"), [(3, True), (1, False), (0.3, False)])
def test_the_note_warns_if_the_smaller_group_varies_more(sd_ratio, warns):
    study = courses(21)
    study.change[:] = smooth_noise(*study.change.shape)
    study.change[:7] *= sd_ratio
    contrast = Contrast(by="group", groups=("few", "many"), condition="a")
    groups = {name: float(int(name) < 7) for name in study.subjects}
    notes = study.cluster_rows(ContrastQuestion("q", contrast, groups), 100)["note"]
    assert set(notes.str.contains("p can be too low")) == {warns}
