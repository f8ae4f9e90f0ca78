"""The `evaluation` section of a study."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Natural, Range, convert, one_of
from hhtcore.core.settings import Settings
from hhtcore.detection.averaging import ALL_TRIALS

Splitting = Literal["across_subjects", "within_subject", "across_sessions"]


def _trial_count(value: Any) -> int:
    if isinstance(value, str) and value.strip().lower() == "all":
        return ALL_TRIALS
    try:
        return int(convert("n_averaged", value, Natural))
    except InputError as error:
        raise InputError(
            f"n_averaged must hold numbers of trials or 'all', got {value!r}."
        ) from error


class Evaluation(Settings):
    """How detectors are scored."""

    split: Annotated[Splitting, one_of("split", get_args(Splitting))] = "across_subjects"
    """Which trials a detector is trained on. `across_subjects`: the other subjects.
    `within_subject`: the same subject's other trials. `across_sessions`: the same subject's other
    sessions."""
    n_averaged: tuple[int, ...] = (ALL_TRIALS, 1, 2, 5, 10)
    """How many trials are averaged before scoring, such as `[2, 5, all]`. `all` is as many trials
    as a recording's rarest event has, and is written as 0 in the default and in the tables.
    Single trials are always scored."""
    n_folds: Annotated[int, Range(2)] = 8
    """The number of cross-validation folds. If there are fewer subjects (or sessions) than folds,
    each subject (or session) is one fold."""
    n_bootstrap: Annotated[int, Range(100, 100_000)] = 2000
    """The number of bootstrap resamples for the 95 % intervals. The bootstrap is used with 10
    subjects or more."""
    seed: int = Field(default=0, ge=0)
    """The random seed of the bootstrap and of `shuffle_labels`."""
    shuffle_labels: bool = False
    """Shuffle the target and non-target labels within each subject. This is a check: every
    detector should then have an AUC near 0.5."""

    @field_validator("n_averaged", mode="before")
    @classmethod
    def _sorted_counts(cls, counts: Any) -> tuple[int, ...]:
        values = counts if isinstance(counts, list | tuple) else [counts]
        return tuple(sorted({1, *map(_trial_count, values)}))
