"""How often the right stimulus is picked after every stimulus was shown a number of times.

A *choice* is a sequence of trials in which the subject attends to the same stimuli, such as the row
and the column of one letter in a speller. A *round* shows every stimulus once.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.detection.cross_validation import Scores
from hhtcore.detection.intervals import rate_interval
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels, Texts

MOST_REPETITIONS = 30
_FEWEST_STIMULI = 3
_PAUSE = 5
"""An interval between trials is a pause if it is over this many times the median interval."""
_MOST_TARGETS = 2
_COLUMNS = ["subject", "n_repetitions", "n_choices", "accuracy", "chance"]


class _Choice(NamedTuple):
    subject: str
    scores: Floats
    """(n_stimuli, n_repetitions)."""
    is_target: Bools
    """(n_stimuli,)."""


def stimuli_of(events: Texts, is_target: Bools) -> Ints:
    """Give each trial the number of its stimulus.

    Usually each event is one stimulus. But if all events end in a number, and some number occurs
    in both classes, as in ``target/7`` and ``nontarget/7``, then that number is the stimulus.
    """
    names, index = np.unique(events, return_inverse=True)
    endings = [re.search(r"\d{1,9}$", name) for name in names]
    if all(endings):
        codes = np.array([int(ending[0]) for ending in endings if ending])[index]
        if np.intersect1d(codes[is_target], codes[~is_target]).size:
            return codes
    return index


def _round_start(stimuli: Ints, first: int, trial: int, n_stimuli: int) -> int:
    """Find the first trial of the round that holds `trial`, in a choice that began at `first`.

    A new choice is only noticed at the first stimulus whose class changes, which can be in the
    middle of a round. If the earlier rounds were not all complete, `trial` itself is returned.
    """
    n_rounds = (trial - first) // n_stimuli
    start = first + n_rounds * n_stimuli
    counts = np.unique(stimuli[first:start], return_counts=True)[1]
    return start if n_rounds and (counts == n_rounds).all() else trial


def _split_into_choices(stimuli: Ints, is_target: Bools, onsets: Floats) -> list[Ints]:
    """Return the indices of the trials of each choice in a recording.

    If no stimulus ever changes its class, the recording is one choice. Otherwise a new choice
    starts after each pause, and with each round in which a stimulus changes its class.
    """
    if not np.intersect1d(stimuli[is_target], stimuli[~is_target]).size:
        return [np.arange(len(stimuli))]
    intervals = np.diff(onsets, prepend=onsets[0])
    after_pause = intervals > _PAUSE * np.median(intervals)
    n_stimuli = len(np.unique(stimuli))
    starts = [0]
    classes: dict[int, bool] = {}  # whether each stimulus is a target in the current choice
    for trial, stimulus in enumerate(stimuli.tolist()):
        if after_pause[trial]:
            starts.append(trial)
            classes = {}
        elif stimulus in classes and classes[stimulus] != is_target[trial]:
            start = _round_start(stimuli, starts[-1], trial, n_stimuli)
            starts.append(start)
            classes = dict(zip(stimuli[start:trial].tolist(), is_target[start:trial], strict=True))
        classes[stimulus] = is_target[trial]
    return np.split(np.arange(len(stimuli)), starts[1:])


def _rows_and_columns(n_stimuli: int) -> list[slice]:
    """The stimuli of a speller: the first half are its rows, and the second half its columns."""
    return [slice(n_stimuli // 2), slice(n_stimuli // 2, None)]


def _is_speller(is_target: Bools) -> bool:
    """Whether a choice has one target among the rows, and one among the columns."""
    if len(is_target) % 2:
        return False
    return all(is_target[half].sum() == 1 for half in _rows_and_columns(len(is_target)))


def _credit(totals: Floats, is_target: Bools) -> float:
    """Return 1 if the targets have the highest total scores, and 0 if a non-target beats one.

    A tie gives the probability that a random pick among the tied stimuli is right.
    """
    weakest_target = totals[is_target].min()
    is_tied = np.isclose(totals, weakest_target, rtol=1e-12, atol=0)
    if (~is_target & ~is_tied & (totals > weakest_target)).any():
        return 0.0
    return 1 / math.comb(is_tied.sum(), (is_tied & is_target).sum())


def _choices_in(scores: Scores, labels: Labels, rows: Ints) -> Iterator[_Choice]:
    """The choices of one recording. `rows` are its single trials, in time order."""
    subject = str(labels.subject[rows[0]])
    stimuli = stimuli_of(scores.event[rows], scores.is_target[rows])
    _, index, counts = np.unique(stimuli, return_inverse=True, return_counts=True)
    # A marker that occurs once, among stimuli that are repeated, is not a stimulus.
    is_stray = (counts[index] == 1) & (counts.max() > 2)
    rows, stimuli = rows[~is_stray], stimuli[~is_stray]
    shown = np.unique(stimuli)
    for trials in _split_into_choices(stimuli, scores.is_target[rows], labels.first_onset[rows]):
        scored = trials[~np.isnan(scores.score[rows[trials]])]
        by_stimulus = [rows[scored[stimuli[scored] == stimulus]] for stimulus in shown]
        n_repetitions = min(map(len, by_stimulus))
        if len(shown) >= _FEWEST_STIMULI and n_repetitions:
            table = np.array([repetitions[:n_repetitions] for repetitions in by_stimulus])
            yield _Choice(subject, scores.score[table], scores.is_target[table[:, 0]])


def _has_few_targets(choice: _Choice) -> bool:
    """Whether the targets are few enough to be picked. Many are a class, such as "any movement"."""
    n_stimuli = len(choice.is_target)
    return 1 <= choice.is_target.sum() <= min(_MOST_TARGETS, n_stimuli / _FEWEST_STIMULI)


def _outcomes(choice: _Choice, is_speller: bool) -> Iterator[tuple[str, int, int, float, float]]:
    """Yield a row of `_COLUMNS` for each set of successive repetitions, of each length."""
    n_stimuli, n_available = choice.scores.shape
    is_target = choice.is_target
    # The stimuli of a group compete with each other, and every group must be right.
    groups = _rows_and_columns(n_stimuli) if is_speller else [slice(None)]
    n_ways = [math.comb(len(is_target[group]), is_target[group].sum()) for group in groups]
    chance = 1 / math.prod(n_ways)
    for n_repetitions in range(1, min(n_available, MOST_REPETITIONS) + 1):
        for start in range(0, n_available - n_repetitions + 1, n_repetitions):
            totals = choice.scores[:, start : start + n_repetitions].sum(axis=1)
            credit = math.prod(_credit(totals[group], is_target[group]) for group in groups)
            yield choice.subject, n_repetitions, 1, credit, chance


def by_repetitions(scores: Scores, labels: Labels) -> pd.DataFrame:
    """Return the accuracy for each subject and number of repetitions.

    The scores of successive repetitions are summed. For example, a choice with 10 repetitions
    gives two results for 5 repetitions. The table is empty if the design has no choices.
    """
    choices: list[_Choice] = []
    for recording in np.unique(labels.recording):
        rows = np.flatnonzero((labels.recording == recording) & (labels.n_averaged == 1))
        if len(rows):
            rows = rows[np.argsort(labels.first_onset[rows], kind="stable")]
            choices += _choices_in(scores, labels, rows)
    choices = [choice for choice in choices if _has_few_targets(choice)]
    is_speller = all(_is_speller(choice.is_target) for choice in choices)
    outcomes = [outcome for choice in choices for outcome in _outcomes(choice, is_speller)]
    table = pd.DataFrame(outcomes, columns=_COLUMNS)
    groups = table.groupby(["subject", "n_repetitions"], as_index=False)
    return groups.agg({"n_choices": "sum", "accuracy": "mean", "chance": "mean"})


def summarise_repetitions(by_subject: pd.DataFrame, settings: Evaluation) -> pd.DataFrame:
    """Means over the subjects that have each number of repetitions, with 95 % intervals."""
    summary = []
    for n_repetitions, rows in by_subject.groupby("n_repetitions"):
        n_choices = int(rows["n_choices"].sum())
        low, high = rate_interval(rows["accuracy"].to_numpy(), n_choices, settings)
        summary.append(
            {
                "n_repetitions": n_repetitions,
                "n_subjects": len(rows),
                "n_choices": n_choices,
                "accuracy": rows["accuracy"].mean(),
                "accuracy_low": low,
                "accuracy_high": high,
                "chance": rows["chance"].mean(),
            }
        )
    return pd.DataFrame(summary)
