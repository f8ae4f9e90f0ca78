"""What detectors read, and what they are scored against."""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.pursuit.book import Book
from hhtcore.recordings.epoched import Epoched
from hhtcore.sifting.result import Decomposition

Texts = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Trials:
    """The single trials, or the averages, of one recording. A detector never sees their labels."""

    data: Floats
    """(n_rows, n_channels, n_times), in µV."""
    sfreq: float
    tmin: float
    """Time of the first sample, in seconds from the event."""
    channels: tuple[str, ...]
    decomposition: Decomposition | Book | None = None
    """The modes or atoms of `data`."""

    @property
    def times(self) -> Floats:
        return self.tmin + np.arange(self.data.shape[-1]) / self.sfreq


def modes_of(trials: Trials) -> Decomposition:
    if not isinstance(trials.decomposition, Decomposition):
        raise InputError("this detector needs modes: use a method such as emd or memd.")
    return trials.decomposition


def book_of(trials: Trials) -> Book:
    if not isinstance(trials.decomposition, Book):
        raise InputError("this detector needs atoms: use a Matching Pursuit method such as mp.")
    return trials.decomposition


@dataclass(frozen=True, eq=False)
class LabelledEpochs:
    """The single trials, or the averages, of one recording, with their labels."""

    epochs: Epoched
    used: Bools
    """For each epoch, whether it is a target or a non-target. Other epochs are not scored."""
    columns: dict[str, np.ndarray]
    """The tables' key columns and the fields of `Labels`, with one entry for each used epoch."""


@dataclass(frozen=True, eq=False)
class Labels:
    """What is known about the *rows* of a dataset: its single trials and its averages."""

    subject: Texts
    recording: Texts
    """A subject's recordings are taken to follow each other in the order they first appear."""
    event: Texts
    is_target: Bools
    n_averaged: Ints
    """1 for a single trial, 0 for an average of all trials."""
    first_onset: Floats
    last_onset: Floats
    """Onsets of the row's first and last trial, in seconds from the start of its recording."""
    session: Texts = field(default_factory=lambda: np.array(""))
    duration: Floats = field(default_factory=lambda: np.array(0.0))
    """The length of an epoch, in seconds. Like `session`, it may be one value for all rows."""

    def __post_init__(self) -> None:
        dtypes = {
            "subject": str,
            "recording": str,
            "event": str,
            "is_target": bool,
            "n_averaged": int,
            "first_onset": float,
            "last_onset": float,
            "session": str,
            "duration": float,
        }
        for name in (column.name for column in fields(self)):
            column: np.ndarray = np.asarray(getattr(self, name), dtype=dtypes[name])
            if column.ndim == 0:
                column = np.full(len(self), column)
            if column.shape != (len(self),):
                raise InputError(
                    f"{name} must have one entry for each of the {len(self)} rows, "
                    f"got shape {column.shape}."
                )
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.subject)

    def __getitem__(self, rows: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))
