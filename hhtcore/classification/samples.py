"""What is known about the epochs of a problem, apart from their signals."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.detection.trials import Texts

Unit = Literal["subject", "epoch"]

_COLUMNS = {
    "subject": str,
    "recording": str,
    "run": str,
    "onset": float,
    "duration": float,
    "label": int,
}


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry for each epoch."""

    subject: Texts
    recording: Texts
    run: Texts
    """A subject's epochs with the same key stay together. The key must tell sessions apart."""
    onset: Floats
    """Seconds from the start of the recording. If all are NaN or equal, the order is used."""
    duration: Floats
    label: Ints
    """The position of the epoch's class in `classes`."""
    classes: tuple[str, ...]
    unit: Unit = "epoch"
    """What is classified. It becomes "subject" if no subject has more than one class."""

    def __post_init__(self) -> None:
        for name, dtype in _COLUMNS.items():
            column: np.ndarray = np.asarray(getattr(self, name), dtype=dtype)
            object.__setattr__(self, name, np.broadcast_to(column, len(self)))
        if is_of_one_class(numbered(self.subject), self.label).all():
            object.__setattr__(self, "unit", "subject")
        elif self.unit == "subject":
            raise InputError("subjects cannot be classified, because one has several classes.")

    def __len__(self) -> int:
        return len(self.subject)

    def __getitem__(self, rows: Bools | Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})


def numbered(*columns: np.ndarray) -> Ints:
    """Number the distinct combinations of the columns' values from 0, in sorted order."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + codes, return_inverse=True)[1]
    return numbers


def class_counts(group: Ints, label: Ints, n_classes: int) -> Ints:
    """How many rows of each class each group has: (n_groups, n_classes)."""
    n_groups = group.max(initial=-1) + 1
    counts = np.bincount(group * n_classes + label, minlength=n_groups * n_classes)
    return counts.reshape(n_groups, n_classes)


def is_of_one_class(group: Ints, label: Ints) -> Bools:
    """For each row, whether all the rows of its group have the same class."""
    counts = class_counts(group, label, label.max(initial=0) + 1)
    return (np.count_nonzero(counts, axis=1) == 1)[group]


def time_order(samples: Samples) -> Ints:
    """The rows, sorted by subject, run, recording and onset."""
    return np.lexsort((samples.onset, samples.recording, samples.run, samples.subject))


def stretches(samples: Samples) -> Ints:
    """Number the *stretches* in time order: unbroken series of one class in one recording."""
    order = time_order(samples)
    key = numbered(samples.subject, samples.run, samples.recording, samples.label)[order]
    numbers = np.empty(len(samples), dtype=np.int64)
    numbers[order] = np.cumsum(np.diff(key, prepend=key[0]) != 0)
    return numbers


def units_of(samples: Samples, values: Floats) -> tuple[Samples, Floats]:
    """One row for each unit that is classified. A subject has the mean of its epochs' values.

    So a subject with more epochs weighs no more, in training or in the scores, with any model.
    """
    if samples.unit == "epoch":
        return samples, values
    _, first, subject = np.unique(samples.subject, return_index=True, return_inverse=True)
    means = np.full((len(first), *values.shape[1:]), np.nan)
    for number, mean in enumerate(means[:, np.newaxis]):
        epochs = values[subject == number]
        n_present = np.count_nonzero(~np.isnan(epochs), axis=0)
        np.divide(np.nansum(epochs, axis=0, dtype=float), n_present, out=mean, where=n_present > 0)
    return samples[first], means
