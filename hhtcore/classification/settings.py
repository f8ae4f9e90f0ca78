"""The `classify` section of a dataset."""

from typing import Annotated, Literal, Self, get_args

from pydantic import field_validator, model_validator

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.option_types import one_of
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Text, Texts

FEATURES, CSP = "features", "csp"
FILTER_BANK = "filter_bank"
"""The variant of the control."""

_Split = Literal["across_subjects", "within_subject"]


def input_of(classifier: str) -> str:
    """What a classifier reads. A plug-in reads the same as `features` does."""
    return CSP if classifier == CSP else FEATURES


def union_of(variant: str) -> str:
    """The variant of the rows whose classifier reads both a variant and the control."""
    return f"{variant}+{FILTER_BANK}"


class Problem(Settings):
    """Classes to tell apart. Give either `by` or `conditions`."""

    by: Text | None = None
    """A column of the `participants` table that holds each subject's class. The subjects are then
    classified and counted, and not their epochs."""
    groups: tuple[Text, ...] | None = None
    """The values of the column `by` to tell apart, such as `[patient, control]`. Subjects with
    another value are left out. Default: every value of the column."""
    condition: Text | None = None
    """The one condition whose epochs a problem with `by` uses. Default: all epochs."""
    conditions: tuple[Text, ...] | None = None
    """Two or more conditions to tell apart. They must not share an epoch."""
    split: Annotated[_Split, one_of("split", get_args(_Split))] = "across_subjects"
    """What a classifier is trained on. `across_subjects`: the other subjects. `within_subject`:
    the same subject's other recordings, or other stretches of time."""
    classifiers: Texts = (FEATURES,)
    """One or more of `features`, `csp`, and plug-ins of the form `module:name`. `csp` reads only
    the methods that decompose the channels together, such as `memd`."""
    channels: Texts | None = None
    """The channels that the classifiers read. Default: the channels that all recordings have."""
    shuffle_labels: bool = False
    """Shuffle the classes before training. This is a check: every score should then be near
    chance."""

    @field_validator("classifiers")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in (FEATURES, CSP) and ":" not in name:
                raise InputError(
                    f"{unknown_name_message('classifier', name, [FEATURES, CSP])} "
                    "Name a classifier of your own as module:name."
                )
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _has_classes(self) -> Self:
        if self.by and self.conditions is not None:
            raise InputError(
                "give either `by` or `conditions`, not both. To classify subjects from the epochs "
                "of one condition, give `by` and `condition`."
            )
        for key, names in ("conditions", self.conditions), ("groups", self.groups):
            if names is not None and len(names) < 2:
                raise InputError(f"`{key}` needs two or more names, got {len(names)}.")
            if names and len(set(names)) < len(names):
                raise InputError(f"a name is listed twice under `{key}`.")
        if not (self.by or self.conditions):
            raise InputError(
                "give two or more `conditions`, or a column of participants under `by`."
            )
        if not self.by and (self.groups or self.condition):
            key = "groups" if self.groups else "condition"
            raise InputError(f"`{key}` needs `by`, the column that holds each subject's class.")
        if self.by and self.split == "within_subject":
            raise InputError(
                "with `by`, all epochs of a subject have the same class, so `split: "
                "within_subject` has nothing to tell apart. Remove `split`."
            )
        return self
