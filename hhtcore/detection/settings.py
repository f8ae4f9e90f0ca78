"""The `evaluation` section of a study."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator

from hhtcore.core.errors import InputError
from hhtcore.core.options import Natural, convert
from hhtcore.core.settings import Settings
from hhtcore.detection.averaging import ALL
from hhtcore.recordings.fields import one_of

Splitting = Literal["across_subjects", "within_subject", "across_sessions"]


def _count(value: Any) -> int:
    if isinstance(value, str) and value.strip().lower() == "all":
        return ALL
    try:
        return int(convert("n_averaged", value, Natural))
    except InputError as error:
        raise InputError(
            f"n_averaged must hold numbers of trials or 'all', got {value!r}."
        ) from error


class Evaluation(Settings):
    """How detectors are scored."""

    split: Annotated[Splitting, one_of("split", get_args(Splitting))] = "across_subjects"
    """What a model is tested on: `across_subjects`, `within_subject` or `across_sessions`."""
    n_averaged: tuple[int, ...] = (ALL, 1, 2, 5, 10)
    """Trials per average: numbers, and `all` (stored as 0). Single trials are always scored."""
    n_folds: int = Field(default=8, ge=2)
    """Cross-validation folds. With fewer subjects or sessions than folds, each is one fold."""
    n_bootstrap: int = Field(default=2000, ge=100, le=100_000)
    """Resamples of the subjects that allow for skew in the intervals, from 10 subjects on."""
    seed: int = Field(default=0, ge=0)
    """Seed of the bootstrap and of `shuffle_labels`."""
    shuffle_labels: bool = False
    """Shuffle the labels within each subject, as a control: every detector should be at chance."""

    @field_validator("n_averaged", mode="before")
    @classmethod
    def _sorted_counts(cls, given: Any) -> tuple[int, ...]:
        values = given if isinstance(given, list | tuple) else [given]
        return tuple(sorted({1, *map(_count, values)}))
