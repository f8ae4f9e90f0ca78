"""The config key `numeric_files`."""

from typing import Literal

from pydantic import field_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Positive
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Text, Texts


class NumericFiles(Settings):
    """What a text, MATLAB or NumPy file does not say about its samples."""

    sfreq: Positive
    """The sampling rate, in Hz."""
    channel_names: Texts | None = None
    """For files without a header: a name for each column, or for each column of signals.

    Default: `Ch1`, `Ch2` and so on.
    """
    marker_column: Text | None = None
    """The column whose values are events unless they are zero or empty: its title or its number.

    Numbers count from 1. Default: the column with a title such as `Marker`, `Event` or `Trigger`.
    """
    variable: Text | None = None
    """For a `.mat` file with several arrays: the one with the samples, such as `data.eeg`."""
    channels_in: Literal["columns", "rows"] | None = None
    """Whether the channels are the `columns` or the `rows`. Default: time is the longer side."""

    @field_validator("channel_names")
    @classmethod
    def _check_names_differ(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in names or ():
            if names and names.count(name) > 1:
                raise InputError(f"the name '{name}' is listed twice.")
        return names
