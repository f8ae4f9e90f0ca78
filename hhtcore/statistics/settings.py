"""The config keys that ask a question of a dataset."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Events, Number, Positive, Text, Texts, Whole, one_of
from hhtcore.recordings.preprocessing.settings import Filter

ALL_EPOCHS = "all epochs"
"""The condition of a contrast, or of a time course, that names none."""
NO_DECOMPOSITION = "none"
"""The variant of the rows that come from the signal's own spectrum."""

_STEPS = (0.02, 0.05, 0.1, 0.2, 0.5)
_MOST_FRAMES = 125
_NARROWEST_FIT = 8


class Condition(Settings):
    """The epochs that meet all of these."""

    events: Events | None = None
    """The epochs' events. `eegmmidb`, `gtn` and `simulated` also know them by their meanings."""
    runs: Texts | None = None
    """The recordings' runs."""
    sessions: Texts | None = None
    """The recordings' sessions."""
    tasks: Texts | None = None
    """The recordings' tasks."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        return {} if given is None else given


class Participants(Settings):
    """A table with a row for each subject. The name of its file alone is enough."""

    file: Text | None = None
    """A path, or a file of the public project. Default: BIDS's `participants.tsv`."""
    columns: Texts | None = None
    """Columns to copy into the result tables, beside those that contrasts use. No others are."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given or {}


class Contrast(Settings):
    """One comparison: always the first minus the second."""

    conditions: tuple[Text, Text] | None = None
    """Two conditions, compared within each subject. With `by`, their difference is used."""
    by: Text | None = None
    """A column of `participants`. Without `groups` it must be numeric, and is correlated."""
    groups: tuple[Text, Text] | None = None
    """Two values of that column, whose subjects are compared."""
    condition: Text | None = None
    """With `by`: the condition to use. Default: all epochs."""
    channels: Texts | None = None
    """Where the effect is expected. These tests are corrected as a family of their own."""
    bands: Texts | None = None
    """In which bands it is expected, likewise."""
    correction: Annotated[
        Literal["fdr", "bonferroni"], one_of("correction", ["fdr", "bonferroni"])
    ] = "fdr"
    """`fdr` is Benjamini and Hochberg's false discovery rate; `bonferroni` is stricter."""

    @property
    def used_conditions(self) -> tuple[str, ...]:
        return self.conditions or (self.condition or ALL_EPOCHS,)

    @model_validator(mode="after")
    def _is_one_comparison(self) -> Self:
        if not (self.conditions or self.by):
            raise InputError("give two `conditions`, or a column of participants under `by`.")
        if self.conditions and self.condition:
            raise InputError("give either `conditions` or `condition`, not both.")
        if self.groups and not self.by:
            raise InputError("`groups` needs `by`, the column that holds them.")
        for key, pair in ("conditions", self.conditions), ("groups", self.groups):
            if pair and pair[0] == pair[1]:
                raise InputError(f"the two {key} are the same.")
        return self


class TimeCourse(Settings):
    """Power over time from the event. `time_course: true` takes the defaults."""

    baseline: tuple[Number | None, Number | None] = (None, 0.0)
    """The interval that `change` refers to, in seconds. `null` stands for the epoch's edge."""
    step: Positive | None = None
    """Seconds from one value to the next. Default: 0.02, or more for epochs of over 2.5 s."""
    fmax: Annotated[Positive, Field(ge=2, le=1000)] = 40.0
    """The top of the time-frequency maps, in Hz."""
    window: tuple[Number, Number] | None = None
    """The interval whose mean change the report states, in seconds. Default: after the baseline."""
    channels: Texts | None = None
    """The channels that the report shows. Default: that of the first contrast's main result."""
    bands: Texts | None = None
    """The bands that the report shows. Default: that of the same result, or else alpha."""
    n_permutations: Annotated[Whole, Field(ge=100, le=100_000)] = 1024
    """The most permutations of each cluster test. Fewer subjects may allow all there are."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        return {} if given is True else given

    def times(self, tmin: float, tmax: float) -> tuple[float, ...]:
        """The multiples of the step within an epoch, the same for every rate and method."""
        enough = (tmax - tmin) / _MOST_FRAMES
        step = self.step or next((s for s in _STEPS if s >= enough - 1e-9), math.ceil(enough))
        numbers = range(math.ceil(tmin / step - 1e-6), math.floor(tmax / step + 1e-6) + 1)
        if not 2 <= len(numbers) <= 10_000:
            raise InputError(f"time_course.step is {step:g} s, which gives {len(numbers)} values.")
        return tuple(round(number * step, 9) for number in numbers)

    def baseline_within(self, tmin: float, tmax: float) -> tuple[float, float]:
        start, end = self.baseline
        return tmin if start is None else start, tmax if end is None else end


class Aperiodic(Settings):
    """The fit of each spectrum's 1/f background. `aperiodic: true` takes the defaults."""

    fmin: Positive | None = None
    """The lowest frequency of the fit, in Hz. Default: 2, or twice `filter.highpass` if higher."""
    fmax: Positive | None = None
    """The highest, in Hz. Default: 35, or 0.8 times `filter.lowpass` or Nyquist if lower."""

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        return {} if given is True else given

    def fitted_range(self, filters: Filter, sfreq: float | None) -> tuple[float, float]:
        """By default it avoids the filters' slopes, which a fit would take for the EEG's."""
        top = min(filters.lowpass or math.inf, (sfreq or math.inf) / 2)
        fmin = self.fmin or max(2.0, 2 * (filters.highpass or 0))
        fmax = self.fmax or min(35.0, 0.8 * top)
        if fmax < max(2 * fmin, fmin + _NARROWEST_FIT):
            raise InputError(
                f"the fit would run from {fmin:g} to {fmax:g} Hz, but it needs an octave and "
                f"{_NARROWEST_FIT} Hz or more. Set fmin and fmax, or widen the filter."
            )
        return fmin, fmax

    def caution(self, filters: Filter, sfreq: float | None) -> str:
        """Empty unless a filter bends the spectrum within the range."""
        fmin, fmax = self.fitted_range(filters, sfreq)
        bending = [f"notch at {hertz:g} Hz" for hertz in filters.notch or () if fmin < hertz < fmax]
        if filters.highpass and fmin < 1.5 * filters.highpass:
            bending.append(f"high-pass at {filters.highpass:g} Hz")
        if filters.lowpass and fmax > 0.9 * filters.lowpass:
            bending.append(f"low-pass at {filters.lowpass:g} Hz")
        if not bending:
            return ""
        return (
            f"The 1/f fit runs from {fmin:g} to {fmax:g} Hz, where the spectrum is bent by the "
            f"{listed(bending)}. That distorts the fit. Narrow aperiodic.fmin and aperiodic.fmax."
        )
