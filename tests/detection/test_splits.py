from dataclasses import replace

import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.detection.cross_validation import cross_validate
from hhtcore.detection.detectors import DETECTORS
from hhtcore.detection.folds import make_folds
from hhtcore.detection.metrics import per_subject
from hhtcore.detection.settings import Evaluation
from tests.detection.simulate import design

LDA = DETECTORS["lda"]


def aucs(features, labels, split):
    scores = cross_validate(LDA, {"only": features}, labels, Evaluation(n_folds=4, split=split))
    return per_subject(scores, labels).set_index("subject")["auc"]


def in_sessions(labels):
    """Runs 0 and 1 are one session, and the others another."""
    return replace(labels, session=[str(int(name[-1]) // 2) for name in labels.recording])


@pytest.mark.parametrize("split", ["across_subjects", "within_subject"])
@pytest.mark.parametrize("n_runs", [1, 3])
def test_overlapping_epochs_share_no_sample_between_training_and_test(split, n_runs):
    n_subjects = 1 if split == "across_subjects" else 2
    labels = replace(design(n_subjects, 200, sizes=(1, 2), n_runs=n_runs), duration=14.0)
    reaches = labels.first_onset[:, None] < labels.last_onset + 14
    overlap = (labels.recording[:, None] == labels.recording) & reaches & reaches.T
    folds = list(make_folds(labels, 4, split))
    for fold in folds:
        assert not overlap[fold.train][:, fold.test].any()
        assert fold.train.sum() > len(labels) / n_subjects / 2
        assert len(set(labels.subject[fold.train | fold.test])) == 1
    times_tested = sum(fold.test for fold in folds)
    assert (times_tested[labels.n_averaged == 1] == 1).all()
    assert times_tested.max() == 1


def test_enough_runs_stay_whole():
    labels = design(2, 20, sizes=(0, 1), n_runs=5)
    folds = list(make_folds(labels, 4, "within_subject"))
    assert len(folds) == 8
    assert (sum(fold.test for fold in folds) == 1).all()
    for fold in folds:
        assert not set(labels.recording[fold.train]) & set(labels.recording[fold.test])


def test_an_effect_that_differs_by_subject_is_found_only_within_subjects():
    labels = design(4, 80)
    is_subjects_channel = labels.subject[:, None] == np.unique(labels.subject)
    features = np.random.default_rng(0).normal(size=is_subjects_channel.shape)
    features += 4 * is_subjects_channel * labels.is_target[:, None]
    assert aucs(features, labels, "within_subject").min() > 0.97
    assert aucs(features, labels, "across_subjects").mean() < 0.7


def test_an_effect_that_turns_between_sessions_is_missed_across_them():
    labels = in_sessions(design(2, 40, n_runs=4))
    sign = np.where((labels.session == "1") & (labels.subject == "s01"), -1, 1)
    features = 5 * sign * labels.is_target + np.random.default_rng(0).normal(size=len(labels))
    by_subject = aucs(features[:, None], labels, "across_sessions")
    assert by_subject["s00"] > 0.99
    assert by_subject["s01"] < 0.05


def test_a_subject_with_one_session_is_not_scored_across_sessions():
    labels = in_sessions(design(2, 40, n_runs=4))
    labels = labels[(labels.subject == "s00") | (labels.session == "0")]
    by_subject = aucs(1.0 * labels.is_target[:, None], labels, "across_sessions")
    assert by_subject.dropna().index.tolist() == ["s00"]


def with_too_little_to_train_on(case):
    """The labels, their split, and the rows for which no fold has two targets to train on."""
    labels = in_sessions(design(2, 40, sizes=(1, 2), n_runs=4))
    if case == "one session":
        labels = labels[(labels.subject == "s00") | (labels.session == "0")]
        return labels, "across_sessions", labels.subject == "s01"
    if case == "targets in one subject":
        labels = labels[(labels.subject == "s00") | ~labels.is_target]
        return labels, "across_subjects", labels.subject == "s00"
    labels = labels[(labels.subject == "s00") | (labels.recording == "s1-0") | ~labels.is_target]
    return labels, "within_subject", labels.recording == "s1-0"


@pytest.mark.parametrize("case", ["one session", "targets in one subject", "targets in one run"])
def test_a_fixed_threshold_scores_the_same_rows_as_its_control(case):
    labels, split, is_unscored = with_too_little_to_train_on(case)
    features, settings = {"only": 1.0 * labels.is_target}, Evaluation(n_folds=4, split=split)
    for name in "mp_rule", DETECTORS["mp_rule"].control:
        scores = cross_validate(DETECTORS[name], features, labels, settings)
        np.testing.assert_array_equal(np.isnan(scores.score), is_unscored)


def test_only_a_fixed_threshold_scores_the_average_of_all_trials_of_a_lone_subject():
    labels = design(1, 80, sizes=(0, 1))
    features, settings = {"only": 1.0 * labels.is_target}, Evaluation(n_folds=4)
    rule, control = (
        cross_validate(DETECTORS[name], features, labels, settings).score
        for name in ("mp_rule", DETECTORS["mp_rule"].control)
    )
    np.testing.assert_array_equal(rule, features["only"])
    np.testing.assert_array_equal(np.isnan(control), labels.n_averaged == 0)


def test_a_fixed_threshold_is_refused_across_sessions_if_nobody_has_two():
    labels, settings = design(2, 40), Evaluation(split="across_sessions")
    with pytest.raises(InputError, match="too few trials to cross-validate by across_sessions"):
        cross_validate(DETECTORS["mp_rule"], {"only": 1.0 * labels.is_target}, labels, settings)
