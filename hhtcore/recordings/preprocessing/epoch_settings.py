"""The config section `epochs`."""

from typing import Annotated, Any, Literal, Self

from pydantic import field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import NonNegative, Number, Positive, Range, as_number, convert
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Events

IN_SECONDS = "Times are in seconds, not milliseconds."

_SUSPICIOUS_SECONDS = 100
"""An epoch this long may have been given in milliseconds."""
_SMALLEST_LIMIT = 1
"""In µV. A smaller `reject` or `clip` was probably given in millivolts or volts."""
_SMALLEST_LIMIT_IN_MILLIVOLTS = 0.01


class Epochs(Settings):
    """Epochs around events (`tmin` and `tmax`) or of a fixed `length`."""

    events: Events | None = None
    """The events to cut epochs around. Default: every stimulus.

    With `length`: the events whose durations are cut into epochs, such as sleep stages.
    """
    tmin: Number | None = None
    """Start of an epoch, in seconds from its event. `-0.2` is 200 ms before the event."""
    tmax: Number | None = None
    """End of an epoch, in seconds from its event. The sample at `tmax` is included."""
    length: Positive | None = None
    """Cut the recording into epochs of this many seconds, in place of `tmin` and `tmax`.

    If `events` is set, only the times that those events cover are cut.
    """
    overlap: NonNegative = 0.0
    """With `length`: how far each epoch overlaps the next epoch, in seconds."""
    baseline: tuple[Number | None, Number | None] | None = None
    """Subtract each channel's mean in this interval from the epoch, in seconds.

    `[null, 0]` runs from the start of the epoch to the event.
    """
    reject: Positive | None = None
    """Leave out an epoch if any analysed channel exceeds this range in it, in µV peak to peak."""
    clip: Positive | None = None
    """Limit the voltages to plus or minus this many µV. This is done after `reject`."""
    pad: NonNegative | Literal["all"] = 0.0
    """Extra signal on each side of an epoch, in seconds, which keeps edge effects out of it.

    Sifting and time-frequency maps use the longer signal, and their results are cut back to the
    epoch. With `all`, sifting uses the whole stretch between gaps, and maps use 4 s on each side.
    """

    @field_validator("pad", mode="before")
    @classmethod
    def _read_seconds_or_all(cls, pad: Any) -> float | str:
        if str(pad).strip().lower() == "all":
            return "all"
        return convert("pad, unless it is 'all',", as_number(pad or 0), Annotated[float, Range(0)])

    @property
    def by_event(self) -> bool:
        """Whether each epoch belongs to an event."""
        return self.length is None or self.events is not None

    @property
    def window(self) -> tuple[float, float]:
        """The start and the end of an epoch, in seconds from its time zero."""
        if self.length is not None:
            return 0.0, self.length
        assert self.tmin is not None and self.tmax is not None
        return self.tmin, self.tmax

    @property
    def may_be_milliseconds(self) -> bool:
        """Whether the epochs are so long that their times may have been meant as milliseconds."""
        tmin, tmax = self.window
        return tmax - tmin >= _SUSPICIOUS_SECONDS

    def does_not_fit(self, message: str) -> InputError:
        """Return the error for epochs that are too long, with a hint if the unit may be wrong."""
        if self.may_be_milliseconds:
            return InputError(f"{message} {IN_SECONDS}")
        return InputError(message)

    @property
    def volts_hint(self) -> str:
        """A hint at the unit if `reject` or `clip` is too small for any EEG, or else empty text."""
        for key, limit in ("reject", self.reject), ("clip", self.clip):
            if limit and limit < _SMALLEST_LIMIT:
                meant = limit * (1e6 if limit < _SMALLEST_LIMIT_IN_MILLIVOLTS else 1e3)
                return f"epochs.{key} is in µV, not volts: for {limit:g}, did you mean {meant:g}?"
        return ""

    @model_validator(mode="after")
    def _check_keys_fit_together(self) -> Self:
        if self.pad == "all" and self.clip:
            raise InputError("clip applies to single epochs, so give pad in seconds, not as all.")
        if self.length is not None:
            if (self.tmin, self.tmax) != (None, None):
                raise InputError("give either length, or tmin and tmax, not both.")
            if self.overlap >= self.length:
                raise InputError(f"overlap must be shorter than length ({self.length:g} s).")
        elif self.tmin is None or self.tmax is None:
            raise InputError("give tmin and tmax for epochs around events, or a fixed length.")
        elif self.tmin >= self.tmax:
            raise InputError(f"tmin ({self.tmin:g} s) must be before tmax ({self.tmax:g} s).")
        elif self.overlap:
            raise InputError("overlap applies only to epochs of a fixed length.")
        self._check_baseline()
        return self

    def _check_baseline(self) -> None:
        tmin, tmax = self.window
        baseline_times = [time for time in self.baseline or () if time is not None]
        times = [tmin, *baseline_times, tmax]
        if times != sorted(times):
            raise InputError(
                f"baseline must run forward within the epoch ({tmin:g} to {tmax:g} s)."
            )
