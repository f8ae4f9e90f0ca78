"""Splitting rows into training rows and test rows that share no sample of the signal."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Ints
from hhtcore.detection.settings import Splitting
from hhtcore.detection.trials import Labels, Texts

Split = Literal["subject", "time", "within_subject", "across_sessions"]

_ROUNDING = 1e-9  # seconds


class Fold(NamedTuple):
    number: int
    train: Bools
    test: Bools


def split_of(labels: Labels, wanted: Splitting = "across_subjects") -> Split:
    """The split that is really used. A study of one subject is split by time."""
    if wanted != "across_subjects":
        return wanted
    return "subject" if len(np.unique(labels.subject)) > 1 else "time"


def make_folds(
    labels: Labels, n_folds: int, wanted: Splitting = "across_subjects"
) -> Iterator[Fold]:
    """Yield folds that test no row twice. They do not depend on which rows are targets."""
    split = split_of(labels, wanted)
    if split == "subject":
        yield from _by_group(labels.subject, n_folds)
    elif split == "time":
        yield from _by_time(labels, n_folds)
    else:
        for subject in np.unique(labels.subject):
            rows = labels.subject == subject
            for fold in _folds_of_one_subject(labels[rows], n_folds, split):
                train, test = np.zeros((2, len(labels)), bool)
                train[rows], test[rows] = fold.train, fold.test
                yield Fold(fold.number, train, test)


def folds_of_blocks(labels: Labels, block: Ints) -> Iterator[Fold]:
    """Test each of the given blocks of time, and train on the rows that lie apart from it."""
    first, last = _trial_numbers(labels)
    for number in np.unique(block):
        test = block == number
        yield Fold(int(number), _training_rows(test, labels, first, last), test)


def _folds_of_one_subject(labels: Labels, n_folds: int, split: Split) -> Iterator[Fold]:
    if split == "across_sessions":
        return _by_group(labels.session, n_folds)
    if len(np.unique(labels.recording)) >= n_folds:
        return _by_group(labels.recording, n_folds)
    return _by_blocks(labels, n_folds)


def _by_group(groups: Texts, n_folds: int) -> Iterator[Fold]:
    """Give each subject, session or recording whole to one fold, taking the folds in turn."""
    _, group_numbers = np.unique(groups, return_inverse=True)
    fold_numbers = group_numbers % n_folds
    for number in np.unique(fold_numbers):
        yield Fold(int(number), train=fold_numbers != number, test=fold_numbers == number)


def _trial_numbers(labels: Labels) -> tuple[Ints, Ints]:
    """Number each row's first and last trial in time order, counting on through the recordings."""
    onsets = np.stack([labels.first_onset, labels.last_onset])
    numbers = np.zeros(onsets.shape, dtype=np.int64)
    n_earlier = 0
    for recording in dict.fromkeys(labels.recording):
        rows = labels.recording == recording
        distinct = np.unique(onsets[:, rows])
        numbers[:, rows] = n_earlier + np.searchsorted(distinct, onsets[:, rows])
        n_earlier += len(distinct)
    return numbers[0], numbers[1]


def _training_rows(test: Bools, labels: Labels, first: Ints, last: Ints) -> Bools:
    """The rows that share no sample with the test rows, and have at least one trial in between.

    `first` and `last` are the rows' trial numbers, from `_trial_numbers`.
    """
    apart = (last < first[test].min() - 1) | (first > last[test].max() + 1)
    ends = labels.last_onset + labels.duration - _ROUNDING
    for recording in np.unique(labels.recording[test]):
        in_recording = labels.recording == recording
        start = labels.first_onset[in_recording & test].min()
        stop = ends[in_recording & test].max()
        overlaps = in_recording & (ends > start) & (labels.first_onset < stop)
        apart &= ~overlaps
    return apart


def _by_time(labels: Labels, n_folds: int) -> Iterator[Fold]:
    """Cut the trials into blocks of time, and test the rows whose middle lies in each block.

    Averages reach beyond their block, so each size of average gets separate training rows.
    """
    first, last = _trial_numbers(labels)
    middle, n_trials = (first + last) // 2, last.max() + 1
    block = middle * n_folds // n_trials
    for size in np.unique(labels.n_averaged):
        for fold in np.unique(block[labels.n_averaged == size]):
            test = (labels.n_averaged == size) & (block == fold)
            yield Fold(int(fold), _training_rows(test, labels, first, last), test)


def _by_blocks(labels: Labels, n_folds: int) -> Iterator[Fold]:
    """Cut the trials into blocks of time, and test the rows that lie wholly inside each block.

    Unlike `_by_time`, this needs only one model for each block.
    """
    first, last = _trial_numbers(labels)
    n_trials = last.max() + 1
    first_block, last_block = first * n_folds // n_trials, last * n_folds // n_trials
    for fold in np.unique(first_block[first_block == last_block]):
        test = (first_block == fold) & (last_block == fold)
        yield Fold(int(fold), _training_rows(test, labels, first, last), test)
