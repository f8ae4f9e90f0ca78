"""Folds, scores and p values of `classify`, on problems whose truth is known."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.model_selection import KFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

from hhtcore.classification import significance
from hhtcore.classification.evaluation import (
    confusion,
    cross_validate,
    feature_importance,
    plan_folds,
    predictions,
    scores,
    shuffle_labels,
)
from hhtcore.classification.scores import accuracy_interval, paired_interval
from hhtcore.classification.shuffling import permuted_labels
from hhtcore.core.errors import InputError
from tests.classification.simulated_units import NearestMean, conditions, groups, samples_of

WITHIN = "within_subject"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def row_of(validation, control=None):
    return scores(validation, control).iloc[0]


def random_labels(rng, *shape):
    return rng.permuted(np.broadcast_to(np.arange(shape[-1]) % 2, shape), axis=-1)


@pytest.mark.parametrize("sizes", [(14, 25), (14, 20, 31)])
def test_the_scores_are_those_of_scikit_learn(rng, sizes):
    validation = cross_validate(*groups(rng, sizes, effect=3), GaussianNB)
    row, table = row_of(validation), predictions(validation)
    true, predicted = table["true_class"], table["predicted_class"]
    assert (row["n"], row["chance"]) == (sum(sizes), 1 / len(sizes))
    assert row.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(true, predicted))
    evidence = validation.evidence[:, 1] if len(sizes) == 2 else validation.evidence
    assert row.auc == pytest.approx(metrics.roc_auc_score(true, evidence, multi_class="ovr"))
    assert list(confusion(validation)["count"]) == list(
        metrics.confusion_matrix(true, predicted).ravel()
    )
    assert row.p < 0.01
    assert row.chance < row.balanced_accuracy_low < row.balanced_accuracy


def test_signatures_with_random_groups_stay_at_chance_where_a_split_by_epochs_is_perfect(rng):
    samples, x = groups(rng, (40, 40), n_epochs=10)
    leaky = cross_val_score(
        KNeighborsClassifier(1), x, samples.label, cv=KFold(3, shuffle=True, random_state=0)
    )
    assert leaky.mean() > 0.98
    row = row_of(cross_validate(samples, x, lambda: KNeighborsClassifier(1)))
    assert row["n"] == 80
    assert row.balanced_accuracy_low < 0.5 < row.balanced_accuracy_high
    assert row.p > 0.05


def test_a_subject_with_more_epochs_weighs_no_more(rng):
    samples, x = groups(rng, (12, 12), effect=4, n_epochs=2)
    x[0, 1] = np.nan
    rows = np.concatenate([np.arange(len(x)), np.tile([0, 1], 50)])
    pd.testing.assert_frame_equal(
        scores(cross_validate(samples, x, NearestMean)),
        scores(cross_validate(samples[rows], x[rows], NearestMean)),
    )


def test_guessing_each_subjects_commonest_class_scores_at_chance():
    label = np.concatenate([np.arange(40) % 10 == 0, np.arange(40) % 10 != 0]).astype(int)
    samples = samples_of(label, np.arange(80) // 40, np.arange(80) // 20)
    x = np.ones((80, 1))
    row = row_of(cross_validate(samples, x, _Commonest, split=WITHIN))
    assert (row.balanced_accuracy, row.auc) == pytest.approx((0.5, 0.5))


class _Commonest:
    def fit(self, x, y):
        self.label = np.bincount(y).argmax()

    def predict(self, x):
        return np.full(len(x), self.label)


def test_folds_keep_subjects_whole_and_the_classes_in_proportion(rng):
    samples, _ = groups(rng, (5, 15), n_epochs=3)
    folds = plan_folds(samples).folds
    assert (sum(fold.test for fold in folds) == 1).all()
    for fold in folds:
        assert not set(samples.subject[fold.train]) & set(samples.subject[fold.test])
        assert list(np.bincount(samples.label[fold.test])) == [3, 9]


def test_few_runs_are_left_out_one_at_a_time(rng):
    samples, _ = conditions(rng, random_labels(rng, 2, 3, 10))
    plan = plan_folds(samples, WITHIN)
    assert (len(plan.folds), plan.notes) == (6, ())
    for fold in plan.folds:
        assert (fold.train.sum(), len(set(samples.recording[fold.test]))) == (20, 1)
        assert set(samples.subject[fold.train]) == set(samples.subject[fold.test])


def test_one_run_is_cut_between_stretches_with_a_margin(rng):
    samples = samples_of(np.arange(120) // 10 % 2, duration=3.5)[rng.permutation(120)]
    plan = plan_folds(samples)
    assert plan.split == WITHIN
    assert "only one subject" in plan.notes[0]
    assert "blocks of time" in plan.notes[1]
    assert plan.tested.all()
    for fold in plan.folds:
        train, test = samples.onset[fold.train], samples.onset[fold.test]
        assert np.abs(train[:, None] - test).min() >= 3.5
        assert not set(train // 10) & set(test // 10)


@pytest.mark.parametrize("order", [[0, 1, 0, 1], [1, 0, 1, 0], [2, 0, 1, 0, 2, 1, 0]])
def test_each_block_of_time_holds_every_class(order):
    assert plan_folds(samples_of(np.repeat(order, 6)), WITHIN).tested.all()


@pytest.mark.parametrize("onset", [np.nan, 0])
def test_epochs_without_onsets_are_split_in_their_order(onset):
    samples = replace(samples_of(np.arange(40) % 2), onset=onset)
    assert plan_folds(samples, WITHIN).tested.all()


def test_runs_of_one_class_are_named_as_a_risk():
    run = np.arange(40) // 10
    assert "Each run holds one class" in plan_folds(samples_of(run % 2, run=run), WITHIN).notes[0]


@pytest.mark.parametrize(
    ("samples", "split", "message"),
    [
        (samples_of([0, 0], [1, 2]), "across_subjects", "two classes or more, found: a"),
        (samples_of([0, 2], [1, 2]), "across_subjects", "'b' has no epochs"),
        (samples_of([0, 0, 1], [1, 2, 3]), "across_subjects", "'b' has only one subject, 3"),
        (samples_of([0, 0, 1, 1], [1, 2, 3, 4]), WITHIN, "each subject has only one class"),
        (samples_of([0, 0, 1, 1], run=[1, 1, 2, 2]), WITHIN, "classes and runs cannot be told"),
        (samples_of([0] * 20 + [1] * 20), WITHIN, "classes and slow drifts cannot be told"),
        (samples_of([0, 1] * 4, duration=20), WITHIN, "too few folds have every class"),
    ],
)
def test_a_problem_that_scores_nobody_says_why(samples, split, message):
    with pytest.raises(InputError, match=message):
        plan_folds(samples, split)


def test_subjects_that_cannot_be_scored_are_named(rng):
    labels = random_labels(rng, 3, 2, 10)
    labels[1] = 0
    validation = cross_validate(*conditions(rng, labels, effect=9), NearestMean, split=WITHIN)
    assert list(validation.plan.unscored) == ["1"]
    assert "Subject 1: there is no epoch of the class 'b'" in validation.plan.notes[0]
    assert row_of(validation)["n"] == 40


def test_labels_are_shuffled_at_the_level_at_which_they_were_given(rng):
    samples, _ = groups(rng, (6, 6), n_epochs=4)
    shuffled = shuffle_labels(samples)
    assert (shuffled.unit, shuffled.label.sum()) == ("subject", 24)
    assert (shuffled.label != samples.label).any()
    assert (shuffled.label == shuffle_labels(samples).label).all()
    blocks = np.broadcast_to(np.arange(40) // 5 % 2, (2, 40))
    for n_runs in (1, 8):
        samples, _ = conditions(rng, blocks.reshape(2, n_runs, -1))
        labels = np.array(list(islice(permuted_labels(samples, 0), 20))).reshape(20, 2, 8, 5)
        assert not np.ptp(labels, axis=3).any()
        assert (labels.sum(axis=(2, 3)) == 20).all()
        assert np.ptp(labels, axis=0).all()


def test_three_subjects_against_three_cannot_be_significant(rng):
    assert not cross_validate(*groups(rng, (4, 4)), NearestMean).plan.notes
    validation = cross_validate(*groups(rng, (3, 3), effect=50), NearestMean)
    assert "even a perfect score" in validation.plan.notes[0]
    row = row_of(validation)
    assert row.balanced_accuracy == row.balanced_accuracy_high == 1
    assert row.p == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("design", ["groups", "drifting blocks"])
def test_without_an_effect_p_and_the_intervals_keep_their_level(rng, monkeypatch, design):
    monkeypatch.setattr(significance, "_N_PERMUTATIONS", 39)
    outcomes = []
    for _ in range(50):
        if design == "groups":
            (samples, x), split = groups(rng, (9, 14)), "across_subjects"
        else:
            labels = np.repeat(random_labels(rng, 1, 3, 6), 6, axis=2)
            (samples, x), split = conditions(rng, labels, drift=1), WITHIN
        ours = cross_validate(samples, x[:, :3], NearestMean, split=split)
        control = cross_validate(samples, x[:, 3:], NearestMean, split=split)
        folds = (ours.fold, ours.is_within_subject)
        low, high = accuracy_interval(ours.tested, ours.is_right, *folds)
        least, most = paired_interval(ours.tested, ours.is_right - control.is_right, *folds)
        is_significant = significance.quick_p(ours) <= 0.05
        outcomes.append([is_significant, not low <= 0.5 <= high, not least <= 0 <= most])
    assert (np.mean(outcomes, axis=0) <= 0.1).all()


def test_the_interval_is_wide_when_subjects_disagree(rng):
    samples, x = conditions(rng, random_labels(rng, 4, 2, 100))
    x[:400, 0] += 9 * samples.label[:400]
    row = row_of(cross_validate(samples, x, NearestMean, split=WITHIN))
    assert row.balanced_accuracy == pytest.approx(0.75, abs=0.05)
    assert row.balanced_accuracy_low < 0.5


def test_the_difference_from_the_control_is_paired(rng):
    samples, x = groups(rng, (40, 40), effect=6)
    ours, blind = (cross_validate(samples, part, NearestMean) for part in (x, x[:, 1:]))
    assert row_of(ours, blind).control_difference_low > 0.2
    same = row_of(ours, ours)
    assert -0.1 < same.control_difference_low < same.control_difference == 0
    with pytest.raises(ValueError, match="same units"):
        scores(ours, cross_validate(samples[np.arange(70)], x[:70], NearestMean))


def test_importance_finds_the_band_the_measure_and_the_channel(rng):
    samples, x = groups(rng, (30, 30), n_features=12)
    x = x.reshape(60, 3, 4)
    x[:, 1, 2] += 5 * samples.label
    names = ["low beta size", "low beta shape", "alpha size (filter_bank)", "alpha shape"]
    table = feature_importance(cross_validate(samples, x, NearestMean), ["Fz", "Cz", "Pz"], names)
    found = table["importance"] > 0.3
    assert list(table["name"][found]) == ["alpha (all measures)", "size (all bands)", "Cz"]
    assert table["importance"][~found].abs().max() < 0.05
