from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from hhtcore.core.errors import InputError
from hhtcore.detection.averaging import plan_averages
from hhtcore.detection.cross_validation import cross_validate
from hhtcore.detection.detectors import DETECTORS
from hhtcore.detection.folds import make_folds
from hhtcore.detection.metrics import per_subject
from hhtcore.detection.settings import Evaluation
from tests.detection.simulate import design, oddball

RULE, SETTINGS = DETECTORS["window_mean"], Evaluation(n_folds=4)


def noisy(labels, effect, seed=0):
    return effect * labels.is_target + np.random.default_rng(seed).normal(size=len(labels))


def test_sizes_of_averages_have_one_normal_form():
    settings = Evaluation(n_averaged=["All", 5.0, "2", 5])
    assert settings.n_averaged == (0, 1, 2, 5)
    assert Evaluation(**settings.model_dump(mode="json")) == settings
    assert Evaluation(n_averaged=[1, 2, 5, 10, "all"]) == Evaluation()
    assert Evaluation(n_averaged=3).n_averaged == (1, 3)


@pytest.mark.parametrize("value", [-1, 2.5, "every", True, None])
def test_a_bad_size_is_named(value):
    with pytest.raises(ValidationError, match="numbers of trials or 'all'"):
        Evaluation(n_averaged=[value])


@pytest.mark.parametrize(
    ("events", "size", "groups"),
    [
        ("aba", 1, [[0], [1], [2]]),
        ("abaabaa", 2, [[0, 2], [1, 4], [3, 5]]),
        ("abaabaa", 0, [[0, 2], [1, 4], [3, 5]]),
        ("ababxab", 0, [[0, 2, 5], [1, 3, 6]]),
        ("ab", 0, [[0], [1]]),
        ("abab", 10, []),
        ("", 0, []),
    ],
)
def test_averages_are_disjoint_and_equal_in_size(events, size, groups):
    assert [group.tolist() for group in plan_averages(list(events), size)] == groups


@pytest.mark.parametrize("name", ["window_mean", "lda", "xdawn_latency"])
def test_nothing_is_learned_from_the_scored_subject(name):
    detector, labels = DETECTORS[name], design(4, 40, sizes=(1, 2))
    candidates = {
        variant: detector.features(oddball(labels.is_target, p300=10, seed=seed))
        for seed, variant in enumerate("xy")
    }
    before = cross_validate(detector, candidates, labels, SETTINGS)
    is_first_subject = labels.subject == "s00"
    altered = is_first_subject & (np.arange(len(labels)) % 2 == 0)
    for features in candidates.values():
        features[altered] = 5 * features[altered] + 30
    flipped = replace(labels, is_target=labels.is_target ^ is_first_subject)
    after = cross_validate(detector, candidates, flipped, SETTINGS)
    kept = is_first_subject & ~altered
    np.testing.assert_allclose(after.score[kept], before.score[kept], rtol=1e-9)
    np.testing.assert_array_equal(after.decision[kept], before.decision[kept])
    np.testing.assert_array_equal(after.chosen[is_first_subject], before.chosen[is_first_subject])
    assert (after.decision[~is_first_subject] != before.decision[~is_first_subject]).any()


@pytest.mark.parametrize(("n_subjects", "n_folds"), [(2, 2), (3, 3), (9, 4)])
def test_the_informative_variant_is_chosen_and_subjects_stay_whole(n_subjects, n_folds):
    labels = design(n_subjects, 60)
    candidates = {"a": noisy(labels, 0), "b": noisy(labels, 3), "c": noisy(labels, 0.5)}
    scores = cross_validate(RULE, candidates, labels, SETTINGS)
    assert scores.split == "subject"
    assert set(scores.chosen) == {"b"}
    assert set(scores.fold) == set(range(n_folds))
    assert len(set(zip(labels.subject, scores.fold, strict=True))) == n_subjects


def test_a_variant_that_suits_only_the_scored_subject_is_not_chosen_for_it():
    labels = design(4, 200)
    is_first_subject = labels.subject == "s00"
    candidates = {"general": noisy(labels, 0.2), "special": noisy(labels, 10 * is_first_subject)}
    scores = cross_validate(RULE, candidates, labels, SETTINGS)
    assert set(scores.chosen[is_first_subject]) == {"general"}
    assert set(scores.chosen[~is_first_subject]) == {"special"}


def test_each_size_of_average_has_its_own_threshold():
    labels = design(4, 40, sizes=(0, 1, 2))
    features = labels.is_target + 10.0 * labels.n_averaged
    scores = cross_validate(RULE, {"only": features}, labels, SETTINGS)
    np.testing.assert_array_equal(scores.decision, labels.is_target)


def test_a_size_that_training_lacks_takes_the_next_smaller_threshold():
    labels = design(3, 40, sizes=(1, 2, 10))
    labels = labels[(labels.n_averaged < 10) | (labels.subject == "s00")]
    features = labels.is_target + 10.0 * (labels.n_averaged > 1)
    scores = cross_validate(RULE, {"only": features}, labels, SETTINGS)
    np.testing.assert_array_equal(scores.decision, labels.is_target)


def test_the_published_rule_is_never_fitted():
    labels = design(2, 20)
    features = 1.0 * ~labels.is_target
    scores = cross_validate(DETECTORS["mp_rule"], {"only": features}, labels, SETTINGS)
    np.testing.assert_array_equal(scores.decision, ~labels.is_target)


@pytest.mark.parametrize("n_runs", [1, 3])
def test_folds_in_time_share_no_trial_even_through_averages(n_runs):
    labels = design(1, 60, sizes=(0, 1, 2, 5), n_runs=n_runs)
    folds = list(make_folds(labels, 4))
    same_run = labels.recording[:, None] == labels.recording
    reaches = labels.first_onset[:, None] <= labels.last_onset + 1.5
    touch = same_run & reaches & reaches.T
    assert (sum(fold.test for fold in folds) == 1).all()
    assert not any(touch[fold.train][:, fold.test].any() for fold in folds)


@pytest.mark.parametrize(("n_runs", "sizes"), [(1, [1, 2]), (3, [0, 1, 2])])
def test_one_subject_is_split_by_time(n_runs, sizes):
    labels = design(1, 80, sizes=(0, 1, 2), n_runs=n_runs)
    candidates = {"a": noisy(labels, 0)[:, None], "b": noisy(labels, 5)[:, None]}
    scores = cross_validate(DETECTORS["lda"], candidates, labels, SETTINGS)
    table = per_subject(scores, labels)
    assert scores.split == "time"
    assert table["n_averaged"].tolist() == sizes
    assert (table["auc"] > 0.95).all()
    np.testing.assert_array_equal(np.isnan(scores.score), scores.fold == -1)


def test_a_subject_with_one_class_has_only_that_class_rate():
    labels = design(3, 40)
    labels = labels[(labels.subject != "s00") | ~labels.is_target]
    scores = cross_validate(RULE, {"only": 1.0 * labels.is_target}, labels, SETTINGS)
    first = per_subject(scores, labels).iloc[0]
    assert first["false_alarm_rate"] == 0
    assert first[["hit_rate", "auc", "guess_accuracy"]].isna().all()


def test_shuffling_is_seeded_and_keeps_each_subjects_counts():
    labels = design(3, 40, sizes=(1, 2))
    first, again, reseeded = (
        cross_validate(
            RULE, {"only": noisy(labels, 1)}, labels, Evaluation(shuffle_labels=True, seed=seed)
        )
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first.is_target, again.is_target)
    np.testing.assert_array_equal(first.is_target, first.event == "a")
    assert (first.is_target != reseeded.is_target).any()
    assert per_subject(first, labels)["n_targets"].tolist() == [10, 5] * 3


def test_unusable_input_is_refused():
    labels = design(2, 20)
    ones = np.ones(len(labels))
    cases = [
        ({}, labels, "candidates is empty"),
        ({"v": ones[1:]}, labels, "'v' has 39 rows"),
        ({"v": ones * np.nan}, labels, "'v' hold NaN"),
        ({"v": ones}, replace(labels, is_target=ones == 0), "0 of the 40 single trials"),
        ({"v": ones}, replace(labels, is_target=labels.subject == "s00"), "too few trials"),
    ]
    for candidates, bad_labels, message in cases:
        with pytest.raises(InputError, match=message):
            cross_validate(RULE, candidates, bad_labels, SETTINGS)
    with pytest.raises(InputError, match="event must have one entry for each of the 40 rows"):
        replace(labels, event=["a"])
