"""Opening a recording for a config that names the events which it wants epochs of."""

from collections.abc import Sequence
from dataclasses import replace

from hhtcore.core.messages import listed
from hhtcore.recordings.events.event import Event, looks_like_artefact
from hhtcore.recordings.events.gathering import shifted_events
from hhtcore.recordings.events.selection import matching_events, prefer_stimuli
from hhtcore.recordings.formats.reading import OpenFile, open_file
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import LocalFiles


def _trials_named_like_artefacts(events: Sequence[Event], wanted: Sequence[str]) -> set[int]:
    """The spelling must be exact, because ``bad`` may be a trial and ``BAD`` an artefact."""
    numbers = set()
    for name in wanted:
        for i in prefer_stimuli(matching_events(events, name), events):
            event = events[i]
            # A table gives artefacts a number too, and that number does not ask for them.
            is_asked_for = name == event.name or (name in event.names and looks_like_artefact(name))
            if is_asked_for and any(map(looks_like_artefact, event.names)):
                numbers.add(i)
    return numbers


def _with_wanted_as_trials(
    file: OpenFile, wanted: Sequence[str], notes: list[str]
) -> tuple[OpenFile, set[Event]]:
    """Let an event such as ``bad_word`` be a trial, and no gap, if the config asks for it."""
    events = list(file.events or ())
    numbers = _trials_named_like_artefacts(events, wanted)
    if not numbers or file.stored.epochs:
        return file, set()
    for i in numbers:
        events[i] = events[i]._replace(is_stimulus=True)
    trials = {events[i] for i in numbers}
    # By name, because the file may repeat the table's rows as annotations at slightly other times.
    false_marks = {name for trial in trials for name in trial.names if looks_like_artefact(name)}
    names = listed(sorted(false_marks), limit=4)
    notes.append(f"The config asks for these events, so they mark trials and no gaps: {names}.")
    marks = [
        (onset, duration, name) for onset, duration, name in file.marks if name not in false_marks
    ]
    return replace(file, events=events, marks=marks), trials


def open_for_epochs(
    files: LocalFiles, settings: Preprocessing, classes: Sequence[str], notes: list[str]
) -> OpenFile:
    """Open a recording. Its events are shifted once it is known which of them mark gaps."""
    unshifted = settings.events.model_copy(update={"shift": 0.0})
    file = open_file(files, settings.model_copy(update={"events": unshifted}), notes)
    file, trials = _with_wanted_as_trials(file, settings.wanted_events or classes, notes)
    if file.events is None:
        return file
    events = shifted_events(file.stored, file.events, settings.events.shift, notes, trials)
    return replace(file, events=events)
