"""The config keys that decide how a recording is preprocessed."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.options import Range, convert
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import (
    Events,
    NonNegative,
    Number,
    Positive,
    Text,
    Texts,
    Whole,
    as_list,
    as_number,
    one_of,
)
from hhtcore.recordings.names import channel_name

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
IN_SECONDS = "Times are in seconds, not milliseconds."


def voltage_unit(text: str) -> str | None:
    """Return the key of `MICROVOLTS_PER` that `text` spells, or None."""
    word = text.strip().lower().removesuffix("s").replace("volt", "v")
    for spelling, prefix in ("µ", "u"), ("μ", "u"), ("micro", "u"), ("milli", "m"), ("nano", "n"):
        word = word.replace(spelling, prefix)
    return next((unit for unit in MICROVOLTS_PER if unit.lower() == word), None)


class Filter(Settings):
    """Zero-phase filters, applied to the continuous recording."""

    highpass: NonNegative | None = None
    """Cut-off of a Butterworth high-pass, in Hz: the amplitude is halved there."""
    lowpass: Positive | None = None
    """Cut-off of a Butterworth low-pass, in Hz: the amplitude is halved there."""
    notch: Annotated[tuple[Positive, ...], BeforeValidator(as_list)] | None = None
    """Frequencies that notch filters remove, in Hz. Harmonics are removed only if listed."""

    @field_validator("highpass")
    @classmethod
    def _zero_is_off(cls, edge: float | None) -> float | None:
        return edge or None

    @field_validator("notch")
    @classmethod
    def _in_order(cls, notch: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return notch and tuple(sorted(set(notch)))

    @model_validator(mode="after")
    def _has_pass_band(self) -> Self:
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise InputError(
                f"highpass ({self.highpass:g} Hz) must be below lowpass ({self.lowpass:g} Hz)."
            )
        return self


class Crop(Settings):
    """The stretch of each recording to keep."""

    tmin: NonNegative = 0.0
    """Start of the stretch to keep, in seconds from the start of the file."""
    tmax: Positive | None = None
    """End of the stretch to keep, in seconds from the start of the file; its sample is left out."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.tmax is not None and self.tmin >= self.tmax:
            raise InputError(f"tmin ({self.tmin:g} s) must be before tmax ({self.tmax:g} s).")
        return self


class Gaps(Settings):
    """The tests for stretches that are not EEG. `gaps: false` turns them all off."""

    padding: bool = True
    """Leave out the zeros or marked filling that a file ends with."""
    flat: bool = True
    """Leave out stretches in which a channel stands still."""
    saturation: bool = True
    """Leave out stretches in which a channel stays at its highest or lowest value."""
    bursts: bool = True
    """Leave out swings and steps that are too large for EEG."""
    annotations: bool = True
    """Leave out the stretches that `BAD` annotations cover."""
    pauses: bool = True
    """Keep the parts on either side of a pause apart."""
    joins: bool = True
    """Keep the parts on either side of a boundary marker apart."""
    flat_seconds: Positive = 0.25
    """How long a channel must stand still to be flat, in seconds."""
    burst_microvolts: Positive = 2500.0
    """How far a channel must swing within half a second to be a burst, in µV peak to peak."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        word = str(given).strip().lower()
        if word in ("true", "none"):
            return {}
        tests = [name for name, field in cls.model_fields.items() if field.annotation is bool]
        return dict.fromkeys(tests, False) if word == "false" else given


BY_MODES = "hhtcore.cleaning.blinks:remove_by_modes"
"""It is loaded by name, so that only the studies that use it depend on the sifting kernels."""
_BLINK_OPTIONS = {
    "modes": ("threshold", "fmax"),
    "regression": ("eye_channels",),
    "ica": ("eye_channels", "threshold", "seed"),
}


class BlinkRemoval(Settings):
    """How blinks are removed. A method's name alone takes its defaults."""

    method: Annotated[Literal["modes", "regression", "ica"], one_of("method", _BLINK_OPTIONS)]
    """`modes` needs only one channel, `regression` eye channels, and `ica` many channels."""
    eye_channels: Texts | None = None
    """For `regression` and `ica`. Default: the EOG channels; for `ica` also Fp1, Fp2 and Fpz."""
    threshold: Positive | None = None
    """For `modes`, a blink's least height in robust standard deviations (default 4).

    For `ica`, a component's least correlation with an eye channel (default 0.6).
    """
    fmax: Positive | None = None
    """For `modes`: only modes slower than this are altered, in Hz. Default: 8."""
    seed: Annotated[Whole, Field(ge=0)] | None = None
    """For `ica`: the seed of its starting point. Default: 0."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        """Also take ``ica`` and ``{ica: {seed: 1}}``, as `methods` would."""
        if isinstance(given, str):
            return {"method": given}
        if isinstance(given, dict) and len(given) == 1:
            ((name, options),) = given.items()
            if str(name).lower() in _BLINK_OPTIONS and isinstance(options, dict | None):
                return {"method": name, **(options or {})}
        return given

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        for key, value in self:
            if value is not None and key not in ("method", *_BLINK_OPTIONS[self.method]):
                raise InputError(f"{key} has no effect with the method {self.method}.")
        if self.method == "ica" and (self.threshold or 0) >= 1:
            raise InputError("threshold is a correlation for ica, and must be below 1.")
        return self


class EventSettings(Settings):
    """Where events come from, and what they are called."""

    column: Text | None = None
    """The column of the events table that names them. Default: `trial_type`, or else `value`."""
    file: Text | None = None
    """A table or hypnogram beside each recording, such as `{stem}_log.csv` or `{stem}*.edf`.

    Default: BIDS's `events.tsv`, or else `<stem>-Hypnogram.edf`.
    """
    channel: Texts | None = None
    """Trigger channels to take them from, in place of any table. Default: all that the file has."""
    mask: Annotated[int, Field(gt=0, lt=2**32)] | None = None
    """The bits of a trigger that count, such as `255` or `0xFF`. Default: all that do not float."""
    consecutive: bool | Literal["increasing"] | None = None
    """Which steps from one trigger code straight to another are events, as in MNE's `find_events`.

    Default: those that set a new bit, or all if codes are held until the next.
    """
    rename: dict[Text, Text] | None = None
    """New names, as `old: new`. Several events may get the same one."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        if isinstance(given, list | str | int):
            raise InputError("the events to cut around are listed under epochs.events.")
        return {} if given is None else given

    @field_validator("mask", mode="before")
    @classmethod
    def _in_any_base(cls, given: Any) -> Any:
        is_prefixed = isinstance(given, str) and re.fullmatch(r"0x[\da-f]+|0b[01]+", given.lower())
        return int(given, 0) if is_prefixed else as_number(given)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.channel and (self.column or self.file):
            raise InputError("give either channel, or the column or file of a table, not both.")
        return self


class Epochs(Settings):
    """Epochs around events (`tmin` and `tmax`) or of a fixed `length`."""

    events: Events | None = None
    """Events to cut around, or with `length` to cut up. Default: every stimulus."""
    tmin: Number | None = None
    """Start of an epoch, in seconds from its event."""
    tmax: Number | None = None
    """End of an epoch, in seconds from its event; the sample at `tmax` is included."""
    length: Positive | None = None
    """Cut the recording into epochs of this many seconds: all of it, or what `events` cover."""
    overlap: NonNegative = 0.0
    """Seconds that consecutive fixed-length epochs share."""
    baseline: tuple[Number | None, Number | None] | None = None
    """Subtract the mean of this interval, in seconds. `null` stands for the epoch's edge."""
    reject: Positive | None = None
    """Leave out epochs in which any channel spans more than this, in µV peak to peak."""
    clip: Positive | None = None
    """Limit the kept epochs to plus or minus this many µV."""
    pad: NonNegative | Literal["all"] = 0.0
    """Seconds of the recording on each side that sifting and maps also see, or `all`."""

    @field_validator("pad", mode="before")
    @classmethod
    def _seconds_or_all(cls, given: Any) -> float | str:
        if str(given).strip().lower() == "all":
            return "all"
        return convert(
            "pad, unless it is 'all',", as_number(given or 0), Annotated[float, Range(0)]
        )

    @property
    def by_event(self) -> bool:
        """Whether each epoch belongs to an event."""
        return self.length is None or self.events is not None

    @property
    def may_be_milliseconds(self) -> bool:
        return (self.length or (self.tmax or 0) - (self.tmin or 0)) >= 100

    @property
    def volts_hint(self) -> str:
        """Empty unless `reject` or `clip` is too small for any EEG."""
        for key, limit in ("reject", self.reject), ("clip", self.clip):
            if limit and limit < 1:
                meant = limit * (1e6 if limit < 0.01 else 1e3)
                return f"epochs.{key} is in µV, not volts: for {limit:g}, did you mean {meant:g}?"
        return ""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.pad == "all" and self.clip:
            raise InputError("clip applies to single epochs, so give pad in seconds, not as all.")
        if self.length is not None:
            if (self.tmin, self.tmax) != (None, None):
                raise InputError("give either length, or tmin and tmax, not both.")
            if self.overlap >= self.length:
                raise InputError(f"overlap must be shorter than length ({self.length:g} s).")
            self._check_baseline(0.0, self.length)
        elif self.tmin is None or self.tmax is None:
            raise InputError("give tmin and tmax for epochs around events, or a fixed length.")
        elif self.tmin >= self.tmax:
            raise InputError(f"tmin ({self.tmin:g} s) must be before tmax ({self.tmax:g} s).")
        elif self.overlap:
            raise InputError("overlap applies only to epochs of a fixed length.")
        else:
            self._check_baseline(self.tmin, self.tmax)
        return self

    def _check_baseline(self, tmin: float, tmax: float) -> None:
        edges = [tmin, *(edge for edge in self.baseline or () if edge is not None), tmax]
        if edges != sorted(edges):
            raise InputError(
                f"baseline must run forward within the epoch ({tmin:g} to {tmax:g} s)."
            )


_CHANNEL_TYPES = ("eeg", "eog", "ecg", "emg", "trigger", "other")
_ChannelType = Annotated[str, one_of("type", _CHANNEL_TYPES)]


class Preprocessing(Settings):
    """Everything that turns a file into epochs, in a normal form."""

    channels: Texts | None = None
    """Channels to analyse, in this order and in any case. Default: all EEG channels."""
    channel_types: dict[Text, _ChannelType] | None = None
    """Corrections, as `name: type`, with `eeg`, `eog`, `ecg`, `emg`, `trigger`, `other`."""
    bads: Texts | dict[Text, Texts] | None = None
    """Bad channels: a list for all recordings, or lists by subject or by recording."""
    interpolate_bads: bool = False
    """Keep the bad EEG channels, interpolated. One that `channels` names is in any case."""
    montage: Text | None = None
    """One of MNE's montages, such as `biosemi128`, for positions. Default: the file's, or 10-05."""
    reference: Texts | None = None
    """The new reference: `average` (of all the file's good EEG channels), or the mean of these."""
    filter: Filter = Filter()
    """High-pass, low-pass and notch filters. Default: none."""
    resample: Positive | None = None
    """New sampling rate, in Hz. Default: each file's own."""
    crop: Crop = Crop()
    """The stretch of each recording to keep. Default: all of it."""
    gaps: Gaps = Gaps()
    """The tests for stretches that are not EEG, which are left out. Default: all of them."""
    remove_blinks: BlinkRemoval | None = None
    """Remove blinks before epoching, by `modes`, `regression` or `ica`. Default: they stay."""
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    """Unit of the stored values, for files that state none or a wrong one."""
    allow_truncated: bool = False
    """Read what a truncated EDF, BDF or BrainVision file holds, with a note."""
    events: EventSettings = EventSettings()
    """Where events come from, and what they are called. Default: as the files have them."""
    epochs: Epochs | None = None
    """How to cut epochs. Default: the whole recording is one epoch."""

    @field_validator("filter", "crop", mode="before")
    @classmethod
    def _empty_section(cls, section: Any) -> Any:
        return {} if section is None else section

    @field_validator("remove_blinks", mode="before")
    @classmethod
    def _false_is_off(cls, given: Any) -> Any:
        return None if str(given).lower() in ("false", "none") else given

    @field_validator("unit", mode="before")
    @classmethod
    def _known_unit(cls, unit: Any) -> str | None:
        known = None if unit is None else voltage_unit(str(unit))
        if unit is not None and known is None:
            raise InputError(f"unknown unit '{unit}'. Allowed: {', '.join(MICROVOLTS_PER)}.")
        return known

    @field_validator("channels")
    @classmethod
    def _spelt_once(cls, given: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if given is None or [name.lower() for name in given] == ["all"]:
            return None
        names = tuple(map(channel_name, given))
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"the channel '{name}' is listed twice.")
        return names

    @field_validator("reference")
    @classmethod
    def _average_or_channels(cls, given: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if given and [name.lower() for name in given] == ["average"]:
            return ("average",)
        return given and tuple(sorted(set(map(channel_name, given))))

    @model_validator(mode="after")
    def _keeps_the_pass_band(self) -> Self:
        if self.resample and self.filter.highpass and self.filter.highpass >= self.resample / 2:
            raise InputError(
                f"resample ({self.resample:g} Hz) leaves nothing above filter.highpass "
                f"({self.filter.highpass:g} Hz)."
            )
        return self

    @field_validator("bads", mode="before")
    @classmethod
    def _without_empty_lists(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key: names for key, names in given.items() if names not in (None, [])} or None
        return None if given == [] else given

    @property
    def listed_bads(self) -> tuple[str, ...]:
        """Lists by subject are sorted out before a recording is read."""
        assert not isinstance(self.bads, dict)
        return self.bads or ()

    def continuous(self) -> Self:
        """The same settings without epochs."""
        return self.model_copy(update={"epochs": None})
