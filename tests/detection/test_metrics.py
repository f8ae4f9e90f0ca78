from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from hhtcore.detection.cross_validation import Scores
from hhtcore.detection.metrics import METRICS, per_subject, roc_points, summarise
from hhtcore.detection.roc import best_threshold
from hhtcore.detection.settings import Evaluation
from tests.detection.simulate import design


def table_of(score, labels):
    unused = np.zeros(len(labels), dtype=int)
    scores = Scores(score, score > 0.5, unused, unused, labels.event, labels.is_target, "subject")
    return per_subject(scores, labels)


def rows_of(detector, aucs, *, baseline=False):
    shared = {"detector": detector, "variant": "v", "baseline": baseline, "n_averaged": 1}
    counts = {"n_targets": 5, "n_nontargets": 20, "guess_chance": 0.25}
    subjects = [f"s{number:03}" for number in range(len(aucs))]
    return pd.DataFrame({"subject": subjects, **shared, **counts, **dict.fromkeys(METRICS, aucs)})


def test_rates_equal_sklearns_with_ties_and_unscored_rows():
    labels = design(3, 60)
    score = np.round(labels.is_target + np.random.default_rng(0).normal(size=len(labels)))
    score[::7] = np.nan
    for row in table_of(score, labels).itertuples():
        is_scored = (labels.subject == row.subject) & ~np.isnan(score)
        truth, fired = labels.is_target[is_scored], score[is_scored] > 0.5
        assert (row.n_targets, row.n_nontargets) == (truth.sum(), (~truth).sum())
        assert row.auc == pytest.approx(metrics.roc_auc_score(truth, score[is_scored]))
        assert row.hit_rate == pytest.approx(metrics.recall_score(truth, fired))
        assert row.false_alarm_rate == pytest.approx(metrics.recall_score(~truth, fired))
        assert row.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(truth, fired))


@pytest.mark.parametrize(("leading", "credit"), [("a", 1), ("b", 0), ("ab", 0.5), ("abcd", 0.25)])
def test_a_tied_guess_earns_its_share(leading, credit):
    labels = design(1, 45)
    row = table_of(0.1 * np.isin(labels.event, list(leading)), labels).iloc[0]
    assert (row["guess_accuracy"], row["guess_chance"]) == (credit, 0.25)


def test_a_guess_needs_one_target_among_three_events():
    labels = design(1, 40)
    for unsuitable in labels[labels.event < "c"], replace(labels, is_target=labels.event < "c"):
        assert table_of(1.0 * unsuitable.is_target, unsuitable)["guess_accuracy"].isna().all()


def test_the_threshold_lies_midway_between_separate_classes():
    assert best_threshold(np.array([0.0, 1, 5, 9]), np.array([False, False, True, True])) == 3


def test_intervals_match_the_standard_error():
    aucs = np.random.default_rng(0).normal(0.7, 0.1, 200)
    row = summarise(rows_of("x", aucs), Evaluation()).iloc[0]
    margin = 1.96 * aucs.std() / np.sqrt(len(aucs))
    assert row["n_subjects"] == 200
    assert row["auc"] == pytest.approx(aucs.mean())
    assert row["auc_low"] == pytest.approx(aucs.mean() - margin, abs=0.1 * margin)
    assert row["auc_high"] == pytest.approx(aucs.mean() + margin, abs=0.1 * margin)
    assert pd.isna(row["best_baseline"])
    assert np.isnan(row["auc_difference"])


def test_one_subject_has_no_interval():
    row = summarise(rows_of("x", [0.8]), Evaluation()).iloc[0]
    assert row["auc"] == 0.8
    assert row[["auc_low", "auc_high"]].isna().all()


def test_differences_are_paired_and_other_rows_change_nothing():
    aucs = np.linspace(0.5, 0.9, 12)
    detector, best = rows_of("x", aucs + 0.02)[1:], rows_of("good", aucs, baseline=True)
    further_detectors = [rows_of("bad", aucs - 0.1, baseline=True), rows_of("other", aucs + 0.05)]
    few, many = (
        summarise(pd.concat(tables), Evaluation()).set_index("detector").loc["x"]
        for tables in ([detector, best], [*further_detectors, best, detector[::-1]])
    )
    pd.testing.assert_series_equal(few, many)
    assert many["best_baseline"] == "good"
    for column in "auc_difference", "auc_difference_low", "auc_difference_high":
        assert many[column] == pytest.approx(0.02)


def test_a_detector_is_paired_with_its_control_and_not_with_the_best_baseline():
    aucs = np.linspace(0.5, 0.8, 12)
    baselines = [rows_of("weak", aucs, baseline=True), rows_of("best", aucs + 0.1, baseline=True)]
    rows = pd.concat([rows_of("x", aucs + 0.03)[2:], rows_of("y", aucs), *baselines])
    summary = summarise(rows, Evaluation(), {"x": "weak", "y": "absent"}).set_index("detector")
    assert summary.loc["x", "control"] == "weak"
    assert summary.loc["x", "control_difference_low"] == pytest.approx(0.03)
    assert summary.loc["x", "auc_difference"] == pytest.approx(-0.07)
    assert summary.loc["y", ["control", "control_difference"]].isna().all()


def test_the_roc_curve_is_the_mean_over_subjects():
    labels = design(3, 40)
    score = np.where(labels.subject == "s00", labels.is_target, 0.0)
    score[labels.subject == "s02"] = np.nan
    false_alarm_rate, hit_rate = roc_points(score, labels.is_target, labels.subject)
    np.testing.assert_allclose(hit_rate, (1 + false_alarm_rate) / 2)
    assert np.isnan(roc_points([1.0], [True], ["s"])[1]).all()
