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
_FEWEST_ANSWERS = 3
_ANSWERED_SHARE = 1 / 4
"""An event is a stimulus if it gets a response of its own this often."""


def _named(events: Sequence[Event], name: str) -> set[int]:
    """Return the events of this name. If responses share it with stimuli, only responses count."""
    matches = set(matching_events(events, name))
    return {i for i in matches if not events[i].is_stimulus} or matches


def _next_after(onset: float, onsets: Sequence[float]) -> float:
    place = bisect_right(onsets, onset + _TIME_TOLERANCE)
    return onsets[place] if place < len(onsets) else math.inf


def _stimuli_without_epochs(
    events: Sequence[Event], wanted: Collection[int], ending: Collection[int]
) -> set[str]:
    """Return the names of the other events that start trials of their own.

    Such an event often gets the `wanted` response after the last epoch's wait is over. A mask or a
    cue can do so too, but it also lies in the wait of the epochs at least as often.
    """
    n_events: Counter[str] = Counter()
    n_answered: Counter[str] = Counter()
    n_in_wait: Counter[str] = Counter()
    n_waits = 0
    is_waiting = False
    since_start: list[str] = []
    for i, event in enumerate(events):
        if i in wanted:
            if is_waiting:
                n_waits += 1
                n_in_wait.update(set(since_start))
            else:
                n_answered.update(set(since_start))
        if i in wanted or i in ending:
            is_waiting, since_start = i in ending, []
        elif event.is_stimulus:
            n_events[event.name] += 1
            since_start.append(event.name)
    return {
        name
        for name, count in n_answered.items()
        if count >= max(_FEWEST_ANSWERS, _ANSWERED_SHARE * n_events[name])
        and n_in_wait[name] <= _ANSWERED_SHARE * n_waits
    }


def _warn_of_events_between(
    waits: Sequence[tuple[float, float]], stimuli: Sequence[Event], key: str, notes: list[str]
) -> None:
    """Any other event may be a stimulus too, but it cannot be told from a mask or a cue."""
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
    if others := _stimuli_without_epochs(events, wanted, ending):
        ending |= {i for i, event in enumerate(events) if event.name in others}
        notes.append(
            f"{key}: these events get responses of their own, so they count as stimuli and end the "
            f"wait: {listed(sorted(others), limit=8)}."
        )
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
            "but only after the next stimulus or an event under `before`."
        )
    _warn_of_events_between(waits, [event for event in events if event.is_stimulus], key, notes)
    return is_followed, absent
