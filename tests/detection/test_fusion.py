from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.stats import norm
from sklearn.covariance import ledoit_wolf_shrinkage

from hhtcore.detection.cross_validation import cross_validate
from hhtcore.detection.detectors import DETECTORS
from hhtcore.detection.fusion import BUILT_IN_DETECTORS, DEFAULT_MEMBERS, MEMBERS, as_fields
from hhtcore.detection.metrics import per_subject
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.toeplitz import block_toeplitz
from tests.detection.simulate import design, oddball

FUSION, SETTINGS = BUILT_IN_DETECTORS["fusion"], Evaluation(n_folds=2)


def fused(labels, settings=SETTINGS, **members):
    return cross_validate(FUSION, {"none": as_fields(members, len(labels))}, labels, settings)


def test_independent_evidence_adds_up_and_noise_earns_no_weight():
    labels = design(4, 2000)
    noise = np.random.default_rng(0).normal(size=(3, len(labels)))
    first, second = labels.is_target + noise[0], 1000 * (labels.is_target + noise[1]) + 7
    scores = fused(labels, window_mean=first, hht_rule=second, mp_shape=noise[2])
    # Two scores with d' = 1 give d' = √2 together, and the AUC is Φ(d' / √2).
    assert per_subject(scores, labels)["auc"].mean() == pytest.approx(norm.cdf(1), abs=0.015)
    for weights in scores.weights:
        assert list(weights.values()) == pytest.approx([0.5, 0.5, 0], abs=0.06)


def test_a_member_that_only_memorises_earns_no_weight():
    labels, rng = design(6, 200), np.random.default_rng(0)
    honest = 1.5 * labels.is_target + rng.normal(size=len(labels))
    scores = fused(labels, window_mean=honest, wavelet_trees=rng.normal(size=(len(labels), 30)))
    assert all(weights["wavelet_trees"] < 0.15 for weights in scores.weights)


def test_the_weights_know_nothing_of_the_scored_subjects():
    labels, rng = design(4, 100, sizes=(1, 2)), np.random.default_rng(0)
    members = {
        name: labels.is_target[:, None] + rng.normal(size=(len(labels), 3))
        for name in ("lda", "wavelet_kernel")
    }
    before = fused(labels, **members)
    is_tested = before.fold == 0
    altered = is_tested & (np.arange(len(labels)) % 2 == 0)
    members["lda"][altered] *= -50
    after = fused(replace(labels, is_target=labels.is_target ^ is_tested), **members)
    assert after.weights[0] == before.weights[0]
    assert after.weights[1] != before.weights[1]
    np.testing.assert_allclose(
        after.score[is_tested & ~altered], before.score[is_tested & ~altered]
    )
    np.testing.assert_array_equal(
        after.decision[is_tested & ~altered], before.decision[is_tested & ~altered]
    )


@pytest.mark.parametrize("name", ["fusion", "fusion_control"])
@pytest.mark.parametrize("channels", [("Pz",), ("Fz", "Cz", "Pz")])
def test_the_default_members_find_a_p300_and_nothing_in_shuffled_labels(name, channels):
    detector, labels = BUILT_IN_DETECTORS[name], design(4, 120)
    candidates = {"none": detector.features(oddball(labels.is_target, p300=60, channels=channels))}
    real, shuffled = (
        per_subject(cross_validate(detector, candidates, labels, settings), labels)["auc"].mean()
        for settings in (SETTINGS, Evaluation(n_folds=2, shuffle_labels=True))
    )
    assert real > 0.97
    assert shuffled == pytest.approx(0.5, abs=0.1)


def test_every_decomposition_has_a_control_without_one_and_with_the_same_model():
    assert set(DEFAULT_MEMBERS) <= set(MEMBERS)
    table = MEMBERS | BUILT_IN_DETECTORS
    for detector in table.values():
        assert detector.baseline == (detector.control is None)
        if detector.control:
            assert table[detector.control].baseline
            assert table[detector.control].fit is detector.fit


def test_the_block_toeplitz_covariance_is_that_of_the_cross_correlations():
    x = np.random.default_rng(0).normal(size=(40, 2, 6)).cumsum(axis=-1)

    def block(a, b):
        by_lag = np.mean([np.correlate(trial[b], trial[a], "full") for trial in x], axis=0) / 6
        return toeplitz(by_lag[5::-1], by_lag[5:])

    plain = np.block([[block(a, b) for b in range(2)] for a in range(2)])
    share = ledoit_wolf_shrinkage(x.reshape(40, -1), assume_centered=True)
    expected = (1 - share) * plain + share * plain.diagonal().mean() * np.eye(12)
    np.testing.assert_allclose(block_toeplitz(x), expected)


def test_the_folds_turn_the_latency_search_off_where_it_harms():
    labels, rng = design(4, 200), np.random.default_rng(0)
    # Non-targets hold the same wave a little later, as in a fast speller.
    lag = np.arange(50) - np.where(labels.is_target, 25, 29)[:, None]
    wave = np.exp(-((lag / 6) ** 2)) * np.cos(0.4 * np.pi * lag)
    candidates = {"only": 1.2 * wave[:, None] + rng.normal(size=(len(labels), 2, 50))}
    auto, off, default = (
        cross_validate(
            DETECTORS["xdawn_latency"].with_options(options), candidates, labels, SETTINGS
        )
        for options in ({"max_shift": "auto"}, {"max_shift": 0}, {})
    )
    np.testing.assert_array_equal(auto.score, off.score)
    assert per_subject(off, labels)["auc"].mean() > per_subject(default, labels)["auc"].mean() + 0.1


def test_a_setting_is_chosen_from_the_training_subjects_alone():
    labels, rng = design(4, 200), np.random.default_rng(0)
    is_first_subject = labels.subject == "s00"
    effects = np.column_stack([np.full(len(labels), 0.3), 10 * is_first_subject])
    features = effects * labels.is_target[:, None] + rng.normal(size=effects.shape)

    def general(features, is_target):
        return lambda rows: rows[:, 0]

    def special(features, is_target):
        return lambda rows: rows[:, 1]

    detector = replace(DETECTORS["lda"], fit=general, alternatives=(special,))
    scores = cross_validate(detector, {"only": features}, labels, Evaluation(n_folds=4))
    np.testing.assert_array_equal(
        scores.score, np.where(is_first_subject, features[:, 0], features[:, 1])
    )
