"""The config sections that act on the signal before epochs are cut."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Natural, NonNegative, Positive, one_of
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Texts, as_list

HIGHPASS_ORDER = 4
LOWPASS_ORDER = 8

BY_MODES = "hhtcore.cleaning.blinks:remove_by_modes"
"""The function behind `remove_blinks: modes`.

It is loaded by name, so that only the studies that use it depend on the sifting kernels.
"""
_OPTIONS_OF_BLINK_METHOD = {
    "modes": ("threshold", "fmax"),
    "regression": ("eye_channels",),
    "ica": ("eye_channels", "threshold", "seed"),
}


class Filter(Settings):
    """Zero-phase filters, which are applied before epochs are cut."""

    highpass: NonNegative | None = None
    """Cut-off of a Butterworth high-pass filter, in Hz. The amplitude is halved at the cut-off."""
    lowpass: Positive | None = None
    """Cut-off of a Butterworth low-pass filter, in Hz. The amplitude is halved at the cut-off."""
    notch: Annotated[tuple[Positive, ...], BeforeValidator(as_list)] | None = None
    """Frequencies to remove with notch filters, in Hz. List any harmonics too: `[50, 100]`."""

    @field_validator("highpass")
    @classmethod
    def _zero_is_off(cls, cutoff: float | None) -> float | None:
        return cutoff or None

    @field_validator("notch")
    @classmethod
    def _sort_notches(cls, notches: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if notches is None:
            return None
        return tuple(sorted(set(notches)))

    @model_validator(mode="after")
    def _check_pass_band(self) -> Self:
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise InputError(
                f"highpass ({self.highpass:g} Hz) must be below lowpass ({self.lowpass:g} Hz)."
            )
        return self


class Crop(Settings):
    """The part of each recording to keep."""

    tmin: NonNegative = 0.0
    """Start of the part to keep, in seconds from the start of the file."""
    tmax: Positive | None = None
    """End of the part to keep, in seconds from the start of the file.

    The sample at `tmax` is not included. Default: the end of the file.
    """

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.tmax is not None and self.tmin >= self.tmax:
            raise InputError(f"tmin ({self.tmin:g} s) must be before tmax ({self.tmax:g} s).")
        return self


class Gaps(Settings):
    """The tests that find gaps: parts of a recording that are not EEG, and are left out."""

    padding: bool = True
    """Leave out the zeros, or the samples marked `BAD_ACQ_SKIP`, that fill up the end of a file."""
    flat: bool = True
    """Leave out the times at which a channel is flat for at least `flat_seconds`."""
    saturation: bool = True
    """Leave out the times at which a channel stays at its highest or lowest value."""
    bursts: bool = True
    """Leave out the times at which a channel swings by more than `burst_microvolts`.

    A large rhythm that goes on for seconds, such as a seizure, is kept.
    """
    annotations: bool = True
    """Leave out the times that a `BAD` annotation covers, such as `BAD_muscle`."""
    pauses: bool = True
    """Split the recording where it was paused, so that no filter or epoch spans the pause."""
    joins: bool = True
    """Split the recording at `boundary` markers, so that no filter or epoch spans a join."""
    flat_seconds: Positive = 0.25
    """How long a channel must stay constant to count as flat, in seconds."""
    burst_microvolts: Positive = 2500.0
    """How far a channel must swing within half a second to count as a burst, in µV peak to peak.

    The limit is never below 10 times the channel's range in a typical second.
    """

    @classmethod
    def test_names(cls) -> list[str]:
        """Return the keys that turn a test on or off."""
        return [name for name, field in cls.model_fields.items() if field.annotation is bool]

    @classmethod
    def expand_short_form(cls, value: Any) -> Any:
        """Accept ``true`` for all tests and ``false`` for no test."""
        word = str(value).strip().lower()
        if word in ("true", "none"):
            return {}
        if word == "false":
            return dict.fromkeys(cls.test_names(), False)
        return value


class BlinkRemoval(Settings):
    """How blinks are removed. `remove_blinks: ica` is short for that method with its defaults."""

    method: Annotated[
        Literal["modes", "regression", "ica"], one_of("method", _OPTIONS_OF_BLINK_METHOD)
    ]
    """How to remove blinks: `modes`, `regression` or `ica`.

    `modes` works on a single channel. `regression` needs eye channels. `ica` needs at least three
    EEG channels, and works best with many.
    """
    eye_channels: Texts | None = None
    """For `regression` and `ica`: the channels that show the blinks.

    Default: the EOG channels. For `ica`, the default also includes Fp1, Fp2 and Fpz.
    """
    threshold: Positive | None = None
    """For `modes`: the smallest height of a blink, in robust standard deviations (default 4).

    For `ica`: a component is removed if its correlation with an eye channel exceeds this value
    (default 0.6), and if its time course, spectrum and scalp map are those of a blink.
    """
    fmax: Positive | None = None
    """For `modes`: only modes below this frequency are altered, in Hz. Default: 8."""
    seed: Natural | None = None
    """For `ica`: the seed of the random starting point. Default: 0."""

    @classmethod
    def expand_short_form(cls, value: Any) -> Any:
        """Accept ``ica`` and ``{ica: {seed: 1}}``, the forms that the section `methods` has."""
        if isinstance(value, str):
            return {"method": value}
        if isinstance(value, dict) and len(value) == 1:
            ((name, options),) = value.items()
            if str(name).lower() in _OPTIONS_OF_BLINK_METHOD and isinstance(options, dict | None):
                return {"method": name, **(options or {})}
        return value

    @model_validator(mode="after")
    def _check_options_fit_method(self) -> Self:
        for key, value in self:
            if value is not None and key not in ("method", *_OPTIONS_OF_BLINK_METHOD[self.method]):
                raise InputError(f"{key} has no effect with the method {self.method}.")
        if self.method == "ica" and self.threshold is not None and self.threshold >= 1:
            raise InputError("threshold is a correlation for ica, and must be below 1.")
        return self
