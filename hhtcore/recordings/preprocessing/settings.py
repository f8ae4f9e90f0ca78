"""The config keys that decide how a recording is preprocessed."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Events, NonNegative, Number, Positive, Texts, as_list
from hhtcore.recordings.names import channel_name

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}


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


class Epochs(Settings):
    """Epochs around events (`tmin` and `tmax`) or of a fixed `length`."""

    events: Events | None = None
    """Events to cut around. Default: every stimulus; for `gtn`, the nine digits."""
    tmin: Number | None = None
    """Start of an epoch, in seconds from its event."""
    tmax: Number | None = None
    """End of an epoch, in seconds from its event; the sample at `tmax` is included."""
    length: Positive | None = None
    """Cut the recording into epochs of this many seconds, whatever its events."""
    overlap: NonNegative = 0.0
    """Seconds that consecutive fixed-length epochs share."""
    baseline: tuple[Number | None, Number | None] | None = None
    """Subtract the mean of this interval, in seconds. `null` stands for the epoch's edge."""
    reject: Positive | None = None
    """Leave out epochs in which any channel spans more than this, in µV peak to peak."""
    clip: Positive | None = None
    """Limit the kept epochs to plus or minus this many µV."""

    @property
    def by_event(self) -> bool:
        return self.length is None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.length is not None:
            if (self.events, self.tmin, self.tmax) != (None, None, None):
                raise InputError("give either length, or events with tmin and tmax, not both.")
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


class Preprocessing(Settings):
    """Everything that turns a file into epochs, in a normal form."""

    channels: Texts | None = None
    """Channels to analyse, in this order and in any case. Default: all EEG channels."""
    reference: Texts | None = None
    """The new reference: `average` (of all the file's EEG channels), or the mean of these."""
    filter: Filter = Filter()
    """High-pass, low-pass and notch filters. Default: none."""
    resample: Positive | None = None
    """New sampling rate, in Hz. Default: each file's own."""
    crop: Crop = Crop()
    """The stretch of each recording to keep. Default: all of it."""
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    """Unit of the stored values, for files that state none or a wrong one."""
    epochs: Epochs | None = None
    """How to cut epochs. Default: the whole recording is one epoch."""

    @field_validator("filter", "crop", mode="before")
    @classmethod
    def _empty_section(cls, section: Any) -> Any:
        return {} if section is None else section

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

    def continuous(self) -> Self:
        """The same settings without epochs."""
        return self.model_copy(update={"epochs": None})
