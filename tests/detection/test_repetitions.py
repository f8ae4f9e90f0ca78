import numpy as np
import pytest

from hhtcore.detection.cross_validation import Scores
from hhtcore.detection.repetitions import by_repetitions
from hhtcore.detection.trials import Labels


def choices(events, is_target, score):
    n, onsets = len(events), 0.1 * np.arange(len(events))
    labels = Labels(["s"] * n, ["r"] * n, events, is_target, [1] * n, onsets, onsets)
    unused = np.zeros(n, bool), np.zeros(n, int), np.full(n, "")
    scores = Scores(np.array(score, float), *unused, labels.event, labels.is_target, "time")
    return by_repetitions(scores, labels).set_index("n_repetitions")


def test_scores_are_summed_over_successive_repetitions_and_a_tie_earns_its_share():
    rounds = [[3, 0, 0], [0, 2, 0], [1, 1, 0], [0, 0, 5]]
    table = choices(list("abc") * 4, [True, False, False] * 4, np.ravel(rounds))
    assert table["n_choices"].tolist() == [4, 2, 1, 1]
    assert table["accuracy"].tolist() == [1.5 / 4, 0.5, 1, 0]
    assert table["chance"].tolist() == [1 / 3] * 4


def test_a_speller_must_get_the_row_and_the_column():
    rng = np.random.default_rng(0)
    letters = [(0, 6), (1, 7), (2, 6), (0, 11)] * 15
    codes = np.array([[rng.permutation(12) for _ in range(4)] for _ in letters])
    is_target = np.array(
        [np.isin(shown, letter) for shown, letter in zip(codes, letters, strict=True)]
    )
    score = 1.5 * is_target + rng.normal(size=codes.shape)
    names = np.where(is_target, "target/", "nontarget/").ravel()
    events = [f"{name}{code + 1}" for name, code in zip(names, codes.ravel(), strict=True)]
    table = choices(events, is_target.ravel(), score.ravel())

    totals = np.take_along_axis(score, codes.argsort(), -1).sum(axis=1)
    picked = np.column_stack([totals[:, :6].argmax(1), 6 + totals[:, 6:].argmax(1)])
    assert 0.5 < table.loc[4, "accuracy"] < 1
    assert table.loc[4, "accuracy"] == pytest.approx((picked == letters).all(axis=1).mean())
    assert table["n_choices"].tolist() == [240, 120, 60, 60]
    np.testing.assert_allclose(table["chance"], 1 / 36)


@pytest.mark.parametrize(
    ("events", "targets"), [("ab", "a"), ("abc", "ab")], ids=["two events", "a class of events"]
)
def test_a_design_without_a_choice_has_no_rows(events, targets):
    events = list(events) * 10
    assert choices(events, np.isin(events, list(targets)), range(len(events))).empty
