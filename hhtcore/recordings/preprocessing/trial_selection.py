"""Which epochs the keys `where` and `followed_by` keep out of their conditions."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.recordings.epoched import Exclusion
from hhtcore.recordings.events.by_columns import have_values
from hhtcore.recordings.events.by_following import are_followed
from hhtcore.recordings.events.event import Event
from hhtcore.recordings.events.selection import Labels, select_events
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.formats.reading import OpenFile
from hhtcore.recordings.formats.sheets import column_key
from hhtcore.recordings.names import same_event
from hhtcore.recordings.preprocessing.epoch_settings import Epochs

_ROUNDING_SAMPLES = 1.5
"""An epoch may reach this far past its event, as both are rounded to samples."""


class CutEpochs(NamedTuple):
    """All epochs of a recording, the lost ones included."""

    places: Sequence[tuple[float, str]]
    """Each epoch's onset and event."""
    sfreq: float


class TrialSelection(NamedTuple):
    exclusions: tuple[Exclusion, ...]
    absent: dict[str, tuple[str, ...]]
    """By condition: the values and following events that it names, and that no trial has."""


def _named_values(filters: Mapping[str, TrialFilter], column: str) -> set[str]:
    return {
        value
        for trial_filter in filters.values()
        for title, values in (trial_filter.where or {}).items()
        if column_key(title) == column_key(column)
        for value in values
    }


def _passing(
    condition: str,
    filters: Mapping[str, TrialFilter],
    trials: Sequence[Event],
    events: Sequence[Event],
    labels: Labels,
    notes: list[str],
) -> tuple[list[Event], list[str]]:
    """Return the trials that fit every key of the condition, and what it names in vain."""
    trial_filter = filters[condition]
    verdicts, absent = [], []
    for column, values in (trial_filter.where or {}).items():
        key, named = f"conditions.{condition}.where", _named_values(filters, column)
        try:
            fits, absent_values = have_values(trials, column, values, named, key, notes)
        except InputError as error:
            raise InputError(f"{key}: {error}") from error
        verdicts.append(fits)
        absent += [f"the {column} {value}" for value in absent_values]
    if rule := trial_filter.followed_by:
        key = f"conditions.{condition}.followed_by"
        fits, absent_events = are_followed(trials, events, labels, rule, key, notes)
        verdicts.append(fits)
        absent += [f"the event {name}" for name in absent_events]
    return list(compress(trials, map(all, zip(*verdicts, strict=True)))), absent


def _test_of_epochs(
    passing: Sequence[Event], length: float | None, sfreq: float
) -> Callable[[float, str], bool]:
    """Return a test of whether the epoch with some onset and event comes from a passing trial."""
    if not length:
        places = {(trial.onset, trial.name) for trial in passing}
        return lambda onset, name: (onset, name) in places

    # Epochs of a fixed length are cut within events, and across those that touch.
    slack = _ROUNDING_SAMPLES / sfreq
    spans: dict[str, list[list[float]]] = {}
    for trial in sorted(passing):
        of_name = spans.setdefault(trial.name, [])
        end = trial.onset + trial.duration
        if of_name and trial.onset <= of_name[-1][1] + slack:
            of_name[-1][1] = max(of_name[-1][1], end)
        else:
            of_name.append([trial.onset, end])
    return lambda onset, name: any(
        start - slack <= onset and onset + length <= end + slack
        for start, end in spans.get(name, ())
    )


def select_trials(
    file: OpenFile,
    cut: CutEpochs,
    epochs: Epochs | None,
    classes: Sequence[str],
    filters: Mapping[str, TrialFilter],
    notes: list[str],
) -> TrialSelection:
    """Apply each condition's filter to the epochs of that condition's events."""
    if not filters:
        return TrialSelection((), {})
    events = file.events or []
    if file.stored.epochs:
        events = [event._replace(is_stimulus=True) for event in events]
    elif epochs is None or not epochs.by_event:
        raise InputError(
            f"conditions.{next(iter(filters))} selects trials, which needs epochs around events: "
            "give epochs.tmin and epochs.tmax."
        )
    labels = select_events(events, epochs.events if epochs else None, classes, notes=[])
    length = epochs.length if epochs else None

    exclusions, absent = [], {}
    for condition, trial_filter in filters.items():
        if trial_filter.followed_by and file.stored.epochs:
            raise InputError(
                f"conditions.{condition}.followed_by needs a continuous recording, but the file "
                "holds epochs."
            )
        wanted = trial_filter.events
        names = {
            label
            for label in set(labels.values())
            if wanted is None or any(same_event(label, name) for name in wanted)
        }
        trials = [events[i]._replace(name=label) for i, label in labels.items() if label in names]
        if not trials:
            continue
        passing, named_in_vain = _passing(condition, filters, trials, events, labels, notes)
        absent[condition] = tuple(named_in_vain)
        passes = _test_of_epochs(passing, length, cut.sfreq)
        exclusions += [
            Exclusion(onset, name, condition)
            for onset, name in dict.fromkeys(cut.places)
            if name in names and not passes(onset, name)
        ]
    return TrialSelection(tuple(sorted(exclusions)), absent)
