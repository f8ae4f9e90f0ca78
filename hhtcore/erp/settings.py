"""The config sections `components` and `erp`."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Number, Positive, one_of
from hhtcore.core.settings import Settings

LOW_PASS = "low_pass"
"""The variant of the control for rebuilt trials. Its method is `none`."""

_Polarity = Annotated[Literal["positive", "negative"], one_of("polarity", ["positive", "negative"])]
_SUSPICIOUS_SECONDS = 20
"""A window that ends this late was probably given in milliseconds."""


class Component(Settings):
    """The time window of one ERP component, such as the P300."""

    tmin: Number
    """The start of the window, in seconds from the event."""
    tmax: Number
    """The end of the window, in seconds from the event. The nearest sample is included."""
    polarity: _Polarity = "positive"
    """The sign of the wave: `positive`, as for the P300, or `negative`, as for the N170. It decides
    which peak and which area are measured, and does not change the mean amplitude."""
    fmax: Positive | None = None
    """The component is also measured on trials that are rebuilt from the modes or atoms below this
    frequency, and on trials that are low-pass filtered at it, in Hz. By default it is 2 divided by
    the window's length. It does not change the plain average."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.tmin >= self.tmax:
            raise InputError(f"tmin ({self.tmin:g} s) must be before tmax ({self.tmax:g} s).")
        return self

    @property
    def sign(self) -> int:
        return 1 if self.polarity == "positive" else -1

    @property
    def slow_fmax(self) -> float:
        """A smooth wave that fills the window has over 99.9 % of its energy below the default."""
        return self.fmax or 2 / (self.tmax - self.tmin)

    def not_covered(self, tmin: float, tmax: float) -> InputError:
        """Return the error for epochs from `tmin` to `tmax` that lack a part of the window."""
        advice = "Move the window, or lengthen the epochs."
        if self.tmax >= _SUSPICIOUS_SECONDS:
            advice = "Times are in seconds, not milliseconds."
        return InputError(
            f"the window is {self.tmin:g} to {self.tmax:g} s, but the epochs run only from "
            f"{tmin:g} to {tmax:g} s. {advice}"
        )

    def samples(self, times: Floats, sfreq: float) -> slice:
        """Return the window's samples. Each end goes to the nearest sample, as in MNE's `crop`."""
        first, last = (
            round(time * sfreq) - round(times[0] * sfreq) for time in (self.tmin, self.tmax)
        )
        if first < 0 or last >= len(times):
            raise self.not_covered(times[0], times[-1])
        if last - first < 2:
            raise InputError(
                f"the window from {self.tmin:g} to {self.tmax:g} s holds fewer than three samples "
                f"at {sfreq:g} Hz. Widen it."
            )
        return slice(first, last + 1)


class Erp(Settings):
    """The wave that `tables/erp.parquet` measures in each average."""

    tmin: Number = 0.25
    """The start of the time window in which the wave is measured, in seconds from the event."""
    tmax: Number = 0.65
    """The end of the time window in which the wave is measured, in seconds from the event."""
    polarity: _Polarity = "positive"
    """The sign of the wave: `positive`, as for the P300, or `negative`, as for the N400."""
