"""The config keys that decide how a recording is preprocessed. Before adding one, see steps.py."""

from typing import Annotated, Any, Literal, Self

from pydantic import field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Positive, one_of
from hhtcore.core.settings import Settings
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.fields import Text, Texts
from hhtcore.recordings.formats.numeric.settings import NumericFiles
from hhtcore.recordings.names import channel_name
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.signal_settings import (
    BlinkRemoval,
    Crop,
    Filter,
    Gaps,
)
from hhtcore.recordings.units import MICROVOLTS_PER, voltage_unit

_CHANNEL_TYPES = ("eeg", "eog", "ecg", "emg", "trigger", "other")
_ChannelType = Annotated[str, one_of("type", _CHANNEL_TYPES)]


class Preprocessing(Settings):
    """All settings that turn a file into epochs. Different spellings give equal settings."""

    channels: Texts | None = None
    """The channels to analyse, in the order given. Upper and lower case do not matter.

    Default: all good EEG channels.
    """
    channel_types: dict[Text, _ChannelType] | None = None
    """Correct the types of channels, such as `{EXG1: eeg, X1: eog}`.

    The types are `eeg`, `eog`, `ecg`, `emg`, `trigger` and `other`.
    """
    bads: Texts | dict[Text, Texts] | None = None
    """Bad channels, in addition to those that the files mark.

    Give one list for all recordings, or lists by subject or recording, such as `{P03: [T7]}`.
    """
    find_bads: bool = False
    """Search each recording for EEG channels that are dead, noisy or loose, and mark them as bad.

    The search compares the channels with each other, and needs at least eight of them.
    """
    interpolate_bads: bool = False
    """Interpolate the bad EEG channels, in place of leaving them out.

    A bad channel that you list under `channels` is interpolated even if this is `false`.
    """
    montage: Text | None = None
    """Take the electrodes' positions from this montage of MNE, such as `biosemi128`.

    Default: the positions in the file, or else the standard positions of the 10-05 system.
    """
    add_reference: Texts | None = None
    """The online reference: the electrode that the file's channels were measured against.

    It is added as a channel of zeros, which `reference` can name and then gives a signal. If the
    file stores the electrode as zeros, that channel is used. Default: no channel is added.
    """
    reference: Texts | None = None
    """The new reference: `average`, or channels whose mean is subtracted, such as `[M1, M2]`.

    `average` uses all good EEG channels of the file, also those that `channels` does not list.
    Default: the file's reference is kept.
    """
    filter: Filter = Filter()
    """High-pass, low-pass and notch filters. Default: no filter."""
    resample: Positive | None = None
    """The new sampling rate, in Hz. Default: each recording keeps its rate."""
    crop: Crop = Crop()
    """The part of each recording to keep. Default: the whole recording."""
    gaps: Gaps = Gaps()
    """The tests that find gaps: parts of a recording that are not EEG, and are left out.

    Default: all tests are on. `gaps: false` turns them all off.
    """
    remove_blinks: BlinkRemoval | None = None
    """Remove blinks before epochs are cut, by `modes`, `regression` or `ica`.

    Default: blinks are not removed.
    """
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    """The unit of the values in the files: `V`, `mV`, `uV` or `nV`.

    Set it if the files state no unit or a wrong unit. Default: the stated unit, or else µV.
    """
    numeric_files: NumericFiles | None = None
    """Read samples from text, CSV, `.mat` and `.npy` files, such as `{sfreq: 256}`.

    Default: such files are not recordings, except FieldTrip's `.mat` files.
    """
    xdf_stream: Text | None = None
    """For XDF files: the name of the stream to analyse. Default: the only stream of type EEG."""
    allow_truncated: bool = False
    """Read an EDF, BDF, BrainVision or XDF file that ends too early, in place of refusing it."""
    events: EventSettings = EventSettings()
    """Where events come from, and what they are called.

    Default: BIDS's `events.tsv`, or else the file's annotations and triggers.
    """
    epochs: Epochs | None = None
    """How to cut epochs.

    Default: a continuous recording is one long epoch, and a file that holds epochs keeps them.
    """

    @field_validator("filter", "crop", mode="before")
    @classmethod
    def _accept_empty_section(cls, section: Any) -> Any:
        return {} if section is None else section

    @field_validator("remove_blinks", mode="before")
    @classmethod
    def _false_is_off(cls, section: Any) -> Any:
        return None if str(section).lower() in ("false", "none") else section

    @field_validator("unit", mode="before")
    @classmethod
    def _normalise_unit(cls, spelling: Any) -> str | None:
        if spelling is None:
            return None
        unit = voltage_unit(str(spelling))
        if unit is None:
            raise InputError(f"unknown unit '{spelling}'. Allowed: {', '.join(MICROVOLTS_PER)}.")
        return unit

    @field_validator("channels")
    @classmethod
    def _normalise_channels(cls, labels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if labels is None or [label.lower() for label in labels] == ["all"]:
            return None
        names = tuple(channel_name(label) for label in labels)
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"the channel '{name}' is listed twice.")
        return names

    @field_validator("reference")
    @classmethod
    def _normalise_reference(cls, labels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if labels is None:
            return None
        if [label.lower() for label in labels] == ["average"]:
            return ("average",)
        return tuple(sorted({channel_name(label) for label in labels}))

    @field_validator("add_reference")
    @classmethod
    def _normalise_added(cls, labels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if labels is None:
            return None
        if "average" in [label.lower() for label in labels]:
            raise InputError("name an electrode here. For the average, set `reference: average`.")
        return tuple(dict.fromkeys(channel_name(label) for label in labels))

    @field_validator("bads", mode="before")
    @classmethod
    def _drop_empty_lists(cls, bads: Any) -> Any:
        if isinstance(bads, dict):
            return {
                label: names for label, names in bads.items() if names not in (None, [])
            } or None
        return None if bads == [] else bads

    @model_validator(mode="after")
    def _check_resampling_keeps_pass_band(self) -> Self:
        if self.resample and self.filter.highpass and self.filter.highpass >= self.resample / 2:
            raise InputError(
                f"resample ({self.resample:g} Hz) leaves nothing above filter.highpass "
                f"({self.filter.highpass:g} Hz)."
            )
        return self

    @property
    def listed_bads(self) -> tuple[str, ...]:
        """The bad channels of one recording. Lists by subject must have been resolved before."""
        assert not isinstance(self.bads, dict)
        return self.bads or ()

    @property
    def wanted_events(self) -> tuple[str, ...]:
        """The names under `epochs.events`. It is empty if that key is not set."""
        if self.epochs is None or self.epochs.events is None:
            return ()
        return self.epochs.events

    @property
    def has_average_reference(self) -> bool:
        return self.reference == ("average",)

    @property
    def uses_ica(self) -> bool:
        return self.remove_blinks is not None and self.remove_blinks.method == "ica"

    def continuous(self) -> Self:
        """Return the same settings without epochs."""
        return self.model_copy(update={"epochs": None})
