"""The config sections for conditions, participants, contrasts, time courses and the 1/f fit."""

import math
from itertools import combinations, product
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.core.option_types import Number, Positive, Range, one_of
from hhtcore.core.settings import Settings
from hhtcore.recordings.events.trial_filter import FollowedBy, Where
from hhtcore.recordings.fields import Events, Text, Texts
from hhtcore.recordings.preprocessing.signal_settings import Filter

ALL_EPOCHS = "all epochs"
"""The name of the condition that is used if a contrast or a time course names no condition."""
NO_DECOMPOSITION = "none"
"""The variant of the rows that come from the signal's own spectrum."""

_STEPS = (0.02, 0.05, 0.1, 0.2, 0.5)
_MOST_FRAMES = 125
"""The default step is the shortest of `_STEPS`, in seconds, that gives at most this many values."""
_NARROWEST_FIT = 8  # Hz


def _default_step(duration: float) -> float:
    """The step of a time course, in seconds, for epochs of `duration` seconds."""
    shortest = duration / _MOST_FRAMES
    for step in _STEPS:
        if step >= shortest - 1e-9:
            return step
    return math.ceil(shortest)


class Condition(Settings):
    """A set of epochs. An epoch belongs to the condition if it matches every key that is given."""

    events: Events | None = None
    """Only epochs with one of these events. With the sources `eegmmidb`, `gtn` and `simulated`,
    you can also name an event by its meaning, such as `target`."""
    runs: Texts | None = None
    """Only epochs from recordings with one of these `run` labels."""
    sessions: Texts | None = None
    """Only epochs from recordings with one of these `session` labels."""
    tasks: Texts | None = None
    """Only epochs from recordings with one of these `task` labels."""
    where: Where | None = None
    """Only epochs whose row of the events table has these values, by column. Example:
    `{correct: 1, load: [2, 3]}`. A list allows any of its values."""
    followed_by: FollowedBy | None = None
    """Only epochs whose event is followed by another event, such as a correct response. Example:
    `{events: [201], within: 1.5}`."""

    @classmethod
    def expand_short_form(cls, section: Any) -> Any:
        return {} if section is None else section

    @property
    def selects_trials(self) -> bool:
        """Whether the condition may take only some of the epochs of an event."""
        return bool(self.where or self.followed_by)


class Participants(Settings):
    """A table with a row for each subject. `participants: people.csv` gives just its file."""

    file: Text | None = None
    """The path of the table, or the name of a file in the public dataset. Default: the
    `participants.tsv` of a BIDS dataset."""
    columns: Texts | None = None
    """Columns of the table to copy into the result tables. A column that a contrast or
    `classify` uses is always copied. All other columns are left out."""

    @classmethod
    def expand_short_form(cls, section: Any) -> Any:
        if isinstance(section, str):
            return {"file": section}
        return section or {}


class Contrast(Settings):
    """One comparison. A difference is always the first condition or group minus the second."""

    conditions: tuple[Text, ...] | None = None
    """Two or more conditions to compare within each subject. Three or more get an overall test,
    and then a test of each pair. If `by` is given too, each subject's differences between the
    conditions are compared between the groups, or correlated."""
    by: Text | None = None
    """A column of the `participants` table. With `groups`, it holds each subject's group. Without
    `groups`, it must hold numbers, such as age, and each measure is correlated with them."""
    groups: tuple[Text, ...] | None = None
    """Two or more groups to compare, as values of the column `by`, such as `[patient, control]`.
    Three or more get an overall test, and then a test of each pair."""
    covariates: Texts | None = None
    """Columns of the `participants` table to adjust for, such as `[age, sex]`. A column of numbers
    is a quantity, and a column of texts holds categories. They need `by`."""
    condition: Text | None = None
    """The one condition whose epochs a contrast with `by` uses. Default: all epochs."""
    channels: Texts | None = None
    """The channels where you expect the effect. The tests in these `channels` and `bands` form one
    family, which is corrected separately from all other tests."""
    bands: Texts | None = None
    """The bands where you expect the effect. The tests in these `bands` and `channels` form one
    family, which is corrected separately from all other tests."""
    components: Texts | None = None
    """The ERP components where you expect the effect. Their tests in the `channels` form one
    family, and the report begins with the mean amplitude of one of them."""
    correction: Annotated[
        Literal["fdr", "bonferroni"], one_of("correction", ["fdr", "bonferroni"])
    ] = "fdr"
    """The correction for multiple tests: `fdr` (Benjamini and Hochberg's false discovery rate) or
    the stricter `bonferroni`."""

    @property
    def used_conditions(self) -> tuple[str, ...]:
        """The conditions that are compared, or the only one whose epochs are used."""
        if self.conditions:
            return self.conditions
        return (self.condition or ALL_EPOCHS,)

    @property
    def has_pairs(self) -> bool:
        """Whether three or more conditions or groups give an overall test, which pairs follow."""
        return max(len(self.conditions or ()), len(self.groups or ())) > 2

    def _labelled_pairs(self) -> list[tuple[str, "Contrast"]]:
        levels = {"conditions": self.conditions or (), "groups": self.groups or ()}
        keys = [key for key, names in levels.items() if len(names) > 2]
        pairs = []
        for sides in product(*(combinations(levels[key], 2) for key in keys)):
            label = ", ".join(" - ".join(names) for names in sides)
            pairs.append((label, self.model_copy(update=dict(zip(keys, sides, strict=True)))))
        return pairs

    def pairs(self) -> dict[str, "Contrast"]:
        """The comparisons of just two sides, by their label in the column `pair`.

        A contrast of two sides is its own only pair, with an empty label.
        """
        return dict(self._labelled_pairs())

    def _check_covariates(self) -> None:
        if not self.covariates:
            return
        if not self.by:
            raise InputError(
                "`covariates` need `by`. Conditions are compared within each subject, so a "
                "subject's age or sex cannot differ between them. To test whether the difference "
                "depends on such a column, give that column as `by`."
            )
        titles = [title.casefold() for title in self.covariates]
        if self.by.casefold() in titles:
            raise InputError(f"{self.by} is under `by`, so it cannot be a covariate too.")
        if len(set(titles)) < len(titles):
            raise InputError("a column is listed twice under `covariates`.")

    @model_validator(mode="after")
    def _is_one_comparison(self) -> Self:
        for key, names in ("conditions", self.conditions), ("groups", self.groups):
            if names is not None and len(names) < 2:
                raise InputError(f"`{key}` needs two or more names, got {len(names)}.")
        if not (self.conditions or self.by):
            raise InputError("give two `conditions`, or a column of participants under `by`.")
        if self.conditions and self.condition:
            raise InputError("give either `conditions` or `condition`, not both.")
        if self.groups and not self.by:
            raise InputError("`groups` needs `by`, the column that holds them.")
        for key, names in ("conditions", self.conditions), ("groups", self.groups):
            if names and len(set(names)) < len(names):
                raise InputError(f"{'the two' if len(names) == 2 else 'two'} {key} are the same.")
        if len(self.pairs()) < len(self._labelled_pairs()):
            raise InputError("two pairs would have the same label. Use names without ' - '.")
        self._check_covariates()
        return self


class TimeCourse(Settings):
    """Power over time from the event. `time_course: true` takes the defaults."""

    baseline: tuple[Number | None, Number | None] = (None, 0.0)
    """The start and end of the baseline, in seconds from the event. The column `change` is
    relative to the mean power in this interval. `null` means the start or end of the epoch."""
    step: Positive | None = None
    """The time between two values of a time course, in seconds. Default: 0.02, or a longer step
    for epochs longer than 2.5 s."""
    fmax: Annotated[float, Range(2, 1000)] = 40.0
    """The highest frequency of the time-frequency maps, in Hz."""
    window: tuple[Number, Number] | None = None
    """The start and end of the interval whose mean change the report states, in seconds from the
    event. Default: everything after the baseline, or the whole epoch if nothing is after it."""
    channels: Texts | None = None
    """The channels whose time courses the report shows. Default: the channel of the first
    contrast's main result."""
    bands: Texts | None = None
    """The bands whose time courses the report shows. Default: the band of the first contrast's
    main result, or else alpha."""
    n_permutations: Annotated[int, Range(100, 100_000)] = 1024
    """The number of permutations in each cluster test. If a paired test has so few subjects that
    fewer permutations exist, all of them are used."""

    @classmethod
    def expand_short_form(cls, section: Any) -> Any:
        return {} if section is True else section

    def times(self, tmin: float, tmax: float) -> tuple[float, ...]:
        """The multiples of the step within an epoch, the same for every rate and method."""
        step = self.step or _default_step(tmax - tmin)
        numbers = range(math.ceil(tmin / step - 1e-6), math.floor(tmax / step + 1e-6) + 1)
        if not 2 <= len(numbers) <= 10_000:
            raise InputError(f"time_course.step is {step:g} s, which gives {len(numbers)} values.")
        return tuple(round(number * step, 9) for number in numbers)

    def baseline_within(self, tmin: float, tmax: float) -> tuple[float, float]:
        """The baseline of an epoch from `tmin` to `tmax`, with any None replaced by its edge."""
        start, end = self.baseline
        if start is None:
            start = tmin
        if end is None:
            end = tmax
        return start, end


class Aperiodic(Settings):
    """The fit of each spectrum's 1/f background. `aperiodic: true` takes the defaults."""

    fmin: Positive | None = None
    """The lowest frequency of the fit, in Hz. Default: 2 Hz or twice `filter.highpass`, whichever
    is higher."""
    fmax: Positive | None = None
    """The highest frequency of the fit, in Hz. Default: the lowest of 35 Hz, 0.8 times
    `filter.lowpass`, and 0.4 times the sampling rate."""

    @classmethod
    def expand_short_form(cls, section: Any) -> Any:
        return {} if section is True else section

    def fitted_range(self, filters: Filter, sfreq: float | None) -> tuple[float, float]:
        """The range of the fit in Hz. The default avoids the slopes of the filters."""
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
        """Return a warning if a filter bends the spectrum within the fit's range, or else ''."""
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
