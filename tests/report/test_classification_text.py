"""What the report and the terminal say about the problems of `classify`."""

from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.neighbors import NearestCentroid

from hhtcore.classification import evaluation
from hhtcore.classification.settings import FILTER_BANK, Problem, union_of
from hhtcore.cli import summary
from hhtcore.report.class_answers import BETTER, ProblemAnswer, problems_in, problems_of
from hhtcore.report.class_wording import brief_sentences, problem_sentences, unscored_sentences
from hhtcore.report.figures import classes
from hhtcore.report.html.class_tables import class_tables
from hhtcore.report.html.findings import answers
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.results import StudyResults
from tests.pipeline.running import run_here, up_to_the_tables
from tests.pipeline.test_classify import groups_study, plan_of, write_groups

BY_GROUP = Problem(by="group")
EMD, VMD = "emd_stop-fixed", "vmd"
COUNTS = {("a", "a"): 27, ("a", "b"): 3, ("b", "a"): 2, ("b", "b"): 8}


def row(variant, score, p, gain=np.nan, *, half=0.05, **more):
    return {
        "classifier": "features",
        "method": "none",
        "variant": variant,
        "split": "across_subjects",
        "unit": "subject",
        "n": 40,
        "n_subjects": 40,
        "chance": 0.5,
        "balanced_accuracy": score,
        "balanced_accuracy_low": score - half,
        "balanced_accuracy_high": score + half,
        "auc": score,
        "p": p,
        "control_difference": gain,
        "control_difference_low": gain - half,
        "control_difference_high": gain + half,
        "is_shuffled": False,
        "note": "",
    } | more


def answer_of(*rows, is_simulated=False):
    scores = pd.DataFrame(rows)
    models = scores[["classifier", "variant"]]
    cells = [(*pair, n) for pair, n in COUNTS.items()]
    cells = pd.DataFrame(cells, columns=["true_class", "predicted_class", "n"])
    features = pd.DataFrame({"feature": ["alpha amplitude"], "importance": [0.1]})
    tables = (models.merge(table, how="cross") for table in (cells, features))
    return ProblemAnswer("diagnosis", scores, *tables, is_simulated)


def text_of(answer):
    return " ".join(problem_sentences(answer, BY_GROUP))


WORKING_CONTROL = row(FILTER_BANK, 0.85, 0.001)


def test_the_control_is_the_answer_even_if_a_variant_scores_higher():
    answer = answer_of(
        row(EMD, 0.87, 0.001, 0.02), row(union_of(EMD), 0.86, 0.001, 0.01), WORKING_CONTROL
    )
    text = text_of(answer)
    assert "By the column group, the 40 subjects are a (30) and b (10)." in text
    assert (
        "Above chance: the filter bank, which uses no decomposition, has a balanced accuracy of "
        "0.850 (95 % interval 0.800 to 0.900; chance 0.500; AUC 0.850; p = 0.001)."
    ) in text
    assert "a (90 % hits, 20 % false alarms) and b (80 % hits, 10 % false alarms)" in text
    assert "No decomposition clearly beats the filter bank." in text
    assert "Adding a decomposition to the filter bank gives no clear gain." in text
    assert "The highest score is 0.870" in text
    assert "optimistic" in text


def test_a_gain_must_allow_for_the_number_of_variants():
    lucky = row(EMD, 0.91, 0.001, 0.06)
    assert "Better than the filter bank: EMD" in text_of(answer_of(WORKING_CONTROL, lucky))
    others = [row(f"vmd_n_modes-{n}", 0.85, 0.001, 0) for n in range(2, 9)]
    answer = answer_of(WORKING_CONTROL, lucky, *others)
    assert BETTER not in set(answer.rows["verdict"])
    half = 0.05 * stats.t.isf(0.025 / 8, 39) / stats.t.isf(0.025, 39)
    assert answer.rows["corrected_low"][1] == pytest.approx(0.06 - half)


def test_a_worse_variant_can_still_add_to_the_filter_bank():
    text = text_of(
        answer_of(
            WORKING_CONTROL, row(VMD, 0.7, 0.01, -0.15), row(union_of(VMD), 0.97, 0.001, 0.12)
        )
    )
    assert "Clearly worse than the filter bank: VMD (−0.150" in text
    assert "A decomposition adds to what the filter bank holds: VMD + filter bank (+0.120" in text


def test_beating_a_control_that_is_below_chance_is_no_finding():
    answer = answer_of(row(FILTER_BANK, 0.3, 0.99), row(EMD, 0.55, 0.3, 0.25))
    assert "No decomposition clearly beats the filter bank." in text_of(answer)
    assert classes.features(answer) is None


def test_one_of_many_variants_can_be_above_chance_where_the_control_is_not():
    others = [row(f"vmd_n_modes-{n}", 0.5, 0.5, 0) for n in range(2, 30)]
    answer = answer_of(row(FILTER_BANK, 0.5, 0.5), row(EMD, 0.95, 0.001, 0.45), *others)
    assert "But EMD (fixed sift count) is above chance" in text_of(answer)
    assert "But EMD" in " ".join(brief_sentences(answer))


@pytest.mark.parametrize("p", [0.002, 0.02, 0.04])
def test_a_lucky_variant_is_not_above_chance(p):
    others = [row(f"vmd_n_modes-{n}", 0.5, 0.5, 0) for n in range(2, 12)]
    answer = answer_of(row(FILTER_BANK, 0.5, 0.5), row(EMD, 0.7, p, 0.2), *others)
    assert not answer.rows["is_above_chance"].any()
    assert "No decomposition is clearly above chance either" in text_of(answer)


def test_two_classifiers_share_the_limit():
    answer = answer_of(row(FILTER_BANK, 0.7, 0.04), row(FILTER_BANK, 0.5, 0.5, classifier="csp"))
    assert not answer.rows["is_above_chance"].any()
    assert "With 2 classifiers, p must be below 0.025." in text_of(answer)


def test_shuffled_labels_and_simulated_data_are_called_so():
    answer = answer_of(row(FILTER_BANK, 0.7, 0.01, is_shuffled=True), is_simulated=True)
    for text in text_of(answer), " ".join(brief_sentences(answer)):
        assert "on simulated data with shuffled labels" in text
    assert classes.scores(answer).words["problem"] == "diagnosis (shuffled labels)"
    assert classes.features(answer) is None


@pytest.mark.parametrize("n_rows", [0, 1])
def test_a_problem_without_its_control_has_no_answer(n_rows):
    scores = pd.DataFrame([row(VMD, 0.9, 0.001, 0, problem="diagnosis")]).head(n_rows)
    assert problems_in(scores, scores, scores, is_simulated=False) == []
    assert "no answer for features" in next(unscored_sentences(None, BY_GROUP))


def test_every_note_is_said_once_and_names_its_rows():
    answer = answer_of(
        row(FILTER_BANK, 0.9, 0.001, note="The rates differ."),
        row(VMD, 0.9, 0.001, 0, note="The rates differ. Two recordings are missing."),
    )
    assert list(answer.notes()) == ["The rates differ.", "For VMD: Two recordings are missing."]
    assert text_of(answer).count("The rates differ.") == 1


@pytest.mark.parametrize(("shift", "opening"), [(3, "Above chance"), (0, "Not clearly above")])
def test_from_features_to_the_sentence(shift, opening):
    n = 202  # too many for the slow p, which refits
    label = np.arange(n) % 2
    names = np.arange(n).astype(str)
    samples = evaluation.Samples(names, names, "", 0.0, 1.0, label, ("a", "b"))
    # Both classes get the same noise, so that they cannot differ by luck.
    noise = np.random.default_rng(0).standard_normal((n // 2, 3)).repeat(2, axis=0)
    values = noise + shift * label[:, None]
    validation = evaluation.cross_validate(samples, values, NearestCentroid, n_folds=3)
    scores = evaluation.scores(validation).iloc[0].to_dict()
    assert opening in text_of(answer_of(row(FILTER_BANK, 0, 1) | scores))


def test_from_recordings_to_the_report_and_the_terminal(tmp_path):
    write_groups(tmp_path, n_times=800, sfreq=200)
    with chdir(tmp_path):
        plan = plan_of(tmp_path, groups_study({}))
        run_here(up_to_the_tables(plan))
        (dataset,) = StudyResults(plan.root).datasets
        page = " ".join(finding.sentence for finding in answers(dataset))
        terminal = " ".join(summary._classification_lines(plan))
        for text in page, terminal:
            assert "the filter bank, which uses no decomposition, has a balanced accuracy" in text
            assert dataset.table("classification")["note"].item() in text
        assert "the 8 subjects are control (4) and patient (4)" in page
        assert "we classified 8 subjects into control and patient" in methods_paragraph(dataset)
        assert [len(table.rows) for table in class_tables(dataset)] == [1, 2]
        (answer,) = problems_of(dataset)
        assert len(classes.confusion(answer).figure.axes) == 1
