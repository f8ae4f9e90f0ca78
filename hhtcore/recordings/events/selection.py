"""Which events the names in a config mean."""

from collections import Counter
from collections.abc import Sequence

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import Event, count_events, listed_counts
from hhtcore.recordings.names import is_code, same_event
from hhtcore.recordings.notes import WarningNote

Labels = dict[int, str]
"""Chosen events by their number in the list of events, each with the name that selected it."""


def _spellings_of(wanted: str, names: set[str]) -> set[str]:
    """Return those `names` that mean `wanted`.

    All spellings of a code match. A word that occurs exactly matches only itself, because ``a``
    and ``A`` may be different events.
    """
    if wanted in names and not is_code(wanted):
        return {wanted}
    return {name for name in names if same_event(wanted, name)}


def matching_events(events: Sequence[Event], wanted: str) -> Labels:
    """Return the events that `wanted` means.

    If an event's name is a code, a numeric alias is often a mere index, as mne-bids writes it. Such
    an alias matches only if `wanted` is a bare number, and no event has that number as its name.
    """
    names = _spellings_of(wanted, {event.name for event in events})
    aliases = _spellings_of(wanted, {alias for event in events for alias in event.aliases})
    may_match_index = not names and wanted[0].isdigit()
    labels = {}
    for i, event in enumerate(events):
        if event.name in names:
            labels[i] = event.name
            continue
        matching_aliases = [alias for alias in event.aliases if alias in aliases]
        if is_code(event.name) and not may_match_index:
            matching_aliases = [alias for alias in matching_aliases if not alias[0].isdigit()]
        if matching_aliases:
            labels[i] = matching_aliases[0]
    return labels


def prefer_stimuli(labels: Labels, events: Sequence[Event]) -> Labels:
    """Keep only the stimuli, if there are any. Responses often repeat their stimulus's code."""
    stimuli = {i: label for i, label in labels.items() if events[i].is_stimulus}
    return stimuli or labels


def _select_by_name(events: Sequence[Event], name: str, notes: list[str]) -> Labels:
    matches = matching_events(events, name)
    selected = prefer_stimuli(matches, events)
    n_left_out = len(matches) - len(selected)
    if n_left_out:
        notes.append(
            f"{name} selects only stimuli. Responses and remarks of that name: {n_left_out}."
        )
    names_behind_numbers = {events[i].name for i, label in selected.items() if label.isdecimal()}
    other_names = names_behind_numbers - set(selected.values())
    other_codes = sorted(other_name for other_name in other_names if is_code(other_name))
    if other_codes:
        notes.append(
            WarningNote(
                f"no event is named {name}, so it selects those whose second code it is: "
                f"{listed(other_codes, limit=4)}."
            )
        )
    return selected


def _add_label(labels: Labels, events: Sequence[Event], index: int, label: str) -> None:
    """Label an event, unless an alias labels it already. An alias says more than the name."""
    if index not in labels or labels[index] == events[index].name:
        labels[index] = label


def _warn_of_other_cases(events: Sequence[Event], labels: Labels, notes: list[str]) -> None:
    """``Target`` beside ``target`` may be another event, or a slip that loses epochs."""
    taken = {label.casefold(): label for label in labels.values()}
    left_out = Counter(
        name
        for i, event in enumerate(events)
        if event.is_stimulus and i not in labels
        for name in event.names
        if taken.get(name.casefold(), name) != name and name not in labels.values()
    )
    for name, count in left_out.items():
        label = taken[name.casefold()]
        notes.append(
            WarningNote(
                f"{counted(count, 'event')} named {name} got no epoch, because {label} matches "
                "only its own upper and lower case here. If both mean the same, set "
                f"events.rename to {{{name}: {label}}}."
            )
        )


def _select_wanted(events: Sequence[Event], wanted: Sequence[str], notes: list[str]) -> Labels:
    labels: Labels = {}
    absent = []
    for name in wanted:
        selected = _select_by_name(events, name, notes)
        if not selected:
            absent.append(name)
        for i, label in selected.items():
            _add_label(labels, events, i, label)
    if absent:
        notes.append(f"These events do not occur: {', '.join(absent)}.")
    _warn_of_other_cases(events, labels, notes)
    return labels


def _select_stimuli(events: Sequence[Event], classes: Sequence[str], notes: list[str]) -> Labels:
    labels = {i: event.name for i, event in enumerate(events) if event.is_stimulus}
    for name in classes:
        for i, label in _select_by_name(events, name, notes).items():
            if i in labels:
                _add_label(labels, events, i, label)
    return labels


def select_events(
    events: Sequence[Event], wanted: Sequence[str] | None, classes: Sequence[str], notes: list[str]
) -> Labels:
    """Return the events to cut epochs around, in their order.

    If no events are `wanted`, all stimuli are used. A stimulus that has one of the names in
    `classes` is then labelled with that name.
    """
    if wanted:
        labels = _select_wanted(events, wanted, notes)
    else:
        labels = _select_stimuli(events, classes, notes)
    if not labels:
        sought = f"matches {', '.join(wanted)}" if wanted else "is a stimulus"
        raise InputError(
            f"no event {sought}. Events present: {listed_counts(count_events(events))}."
        )
    return dict(sorted(labels.items()))
