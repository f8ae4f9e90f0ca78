"""The key `followed_by`: choosing trials by an event that comes after them."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Sequence

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import Event, count_events, listed_counts
from hhtcore.recordings.events.selection import matching_events
from hhtcore.recordings.events.trial_filter import FollowedBy
from hhtcore.recordings.notes import WarningNote

_TIME_TOLERANCE = 1e-6
"""In seconds. It absorbs the rounding of a sum of two times."""
_USUAL_SHARE = 0.9
"""Events that lie in the wait of this share of the trials are a part of the trial, like a mask."""


def _named(events: Sequence[Event], name: str) -> set[int]:
    """Return the events of this name. If responses share it with stimuli, only responses count."""
    matches = set(matching_events(events, name))
    return {i for i in matches if not events[i].is_stimulus} or matches


def _next_after(onset: float, onsets: Sequence[float]) -> float:
    place = bisect_right(onsets, onset + _TIME_TOLERANCE)
    return onsets[place] if place < len(onsets) else math.inf


def _warn_of_events_between(
    waits: Sequence[tuple[float, float]], stimuli: Sequence[Event], key: str, notes: list[str]
) -> None:
    """A stimulus that gets no epoch cannot be told from other markers, so it ends no wait."""
    onsets = [event.onset for event in stimuli]
    names: Counter[str] = Counter()
    n_interrupted = 0
    for start, end in waits:
        between = stimuli[bisect_right(onsets, start + _TIME_TOLERANCE) : bisect_left(onsets, end)]
        names.update(event.name for event in between)
        n_interrupted += bool(between)
    if not n_interrupted:
        return
    text = (
        f"{key}: in {n_interrupted} of the {len(waits)} trials that it takes, another event comes "
        f"first: {listed([name for name, _ in names.most_common()], limit=4)}. If that is a "
        "stimulus or a wrong response, list it under followed_by.before."
    )
    is_usual = n_interrupted >= _USUAL_SHARE * len(waits)
    notes.append(text if is_usual else WarningNote(text))


def are_followed(
    trials: Sequence[Event],
    events: Sequence[Event],
    with_epochs: Collection[int],
    rule: FollowedBy,
    key: str,
    notes: list[str],
) -> tuple[list[bool], list[str]]:
    """Return whether the rule's event follows each trial, and the rule's names that never occur.

    `events` are all events of the recording in their order, and `with_epochs` numbers those that
    get an epoch. `key` is for messages.
    """
    by_name = {name: _named(events, name) for name in (*rule.events, *(rule.before or ()))}
    wanted = {i for name in rule.events for i in by_name[name]}
    ending = {i for name in rule.before or () for i in by_name[name]}
    ending |= {i for i in with_epochs if events[i].is_stimulus}
    wanted_onsets = sorted(events[i].onset for i in wanted)
    ending_onsets = sorted([events[i].onset for i in ending] + [trial.onset for trial in trials])

    is_followed, waits = [], []
    n_overtaken = 0
    for trial in trials:
        time = _next_after(trial.onset, wanted_onsets)
        is_in_time = time - trial.onset < (rule.within or math.inf) + _TIME_TOLERANCE
        is_first = time <= _next_after(trial.onset, ending_onsets)
        is_followed.append(is_in_time and is_first)
        if is_followed[-1]:
            waits.append((trial.onset, time))
        elif is_in_time and rule.within:
            n_overtaken += 1

    absent = [name for name, matches in by_name.items() if not matches]
    if absent:
        notes.append(
            f"{key}: these events do not occur: {', '.join(absent)}. Events present: "
            f"{listed_counts(count_events(events), limit=12)}."
        )
    if n_overtaken:
        notes.append(
            f"{key} leaves out {counted(n_overtaken, 'trial')} whose following event came in time, "
            "but only after another event that has epochs or is listed under `before`."
        )
    _warn_of_events_between(waits, [event for event in events if event.is_stimulus], key, notes)
    return is_followed, absent
