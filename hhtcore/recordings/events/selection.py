"""Which events a config's names mean."""

from collections.abc import Sequence

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.events.event import Event, count_events, listed_counts
from hhtcore.recordings.names import is_code, same_event


def _spellings(names: set[str], wanted: str) -> set[str]:
    """A code has many spellings. Beside a word's own, one in another case is another event."""
    if wanted in names and not is_code(wanted):
        return {wanted}
    return {name for name in names if same_event(wanted, name)}


def matching(events: Sequence[Event], wanted: str) -> dict[int, str]:
    """The events that `wanted` means, each with the one of its names that fits.

    Where an event's name is a code, a second number is often a mere index, as mne-bids writes.
    That counts only if no event has the wanted code as its name, and never for a marker like S1.
    """
    names = _spellings({event.name for event in events}, wanted)
    aliases = _spellings({alias for event in events for alias in event.aliases}, wanted)
    found = {}
    for i, event in enumerate(events):
        fitting = [alias for alias in event.aliases if alias in aliases]
        if is_code(event.name) and (names or not wanted[0].isdigit()):
            fitting = [alias for alias in fitting if not alias[0].isdigit()]
        if event.name in names or fitting:
            found[i] = event.name if event.name in names else fitting[0]
    return found


def stimuli_among(found: dict[int, str], events: Sequence[Event]) -> dict[int, str]:
    """All, if none is a stimulus. Responses often repeat a stimulus's code or condition."""
    return {i: name for i, name in found.items() if events[i].is_stimulus} or found


def _selected(events: Sequence[Event], name: str, notes: list[str]) -> dict[int, str]:
    found = matching(events, name)
    stimuli = stimuli_among(found, events)
    if n_others := len(found) - len(stimuli):
        notes.append(
            f"{name} selects only stimuli. Responses and remarks of that name: {n_others}."
        )
    numbered = {events[i].name for i, label in stimuli.items() if label.isdecimal()} - {
        *stimuli.values()
    }
    if coded := sorted(filter(is_code, numbered)):
        notes.append(
            f"Warning: no event is named {name}, so it selects those whose second code it is: "
            f"{listed(coded, 4)}."
        )
    return stimuli


def select_events(
    events: Sequence[Event], wanted: Sequence[str] | None, classes: Sequence[str], notes: list[str]
) -> dict[int, str]:
    """The events to epoch, in their order, each with the name that it was asked for by.

    With none `wanted`, these are the stimuli, which the names of the `classes` then label.
    """
    chosen = {} if wanted else {i: e.name for i, e in enumerate(events) if e.is_stimulus}
    absent = []
    for name in wanted or classes:
        found = _selected(events, name, notes)
        for i, label in found.items():
            # An alias says more than the name that it stands beside.
            if (wanted or i in chosen) and chosen.get(i, events[i].name) == events[i].name:
                chosen[i] = label
        absent += [] if found else [name]
    if not chosen:
        sought = f"matches {', '.join(wanted)}" if wanted else "is a stimulus"
        raise InputError(
            f"no event {sought}. Events present: {listed_counts(count_events(events))}."
        )
    if wanted and absent:
        notes.append(f"These events do not occur: {', '.join(absent)}.")
    return dict(sorted(chosen.items()))
