"""A dataset's conditions, contrasts and time course, checked against its recordings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from hhtcore.config.model import DatasetSettings
from hhtcore.core.errors import InputError, unknown
from hhtcore.measures.grid import CourseGrid
from hhtcore.recordings.names import find_channel, natural_key, same_event
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources.labels import meant
from hhtcore.recordings.sources.participants import find_participants, number_in, read_participants
from hhtcore.spectra.bands import Bands, named_bands
from hhtcore.statistics.questions import Membership, Question
from hhtcore.statistics.settings import ALL_EPOCHS, Condition, Contrast, TimeCourse


@dataclass(frozen=True)
class Comparisons:
    conditions: tuple[str, ...]
    """The config's, then any that a contrast or a time course implies."""
    memberships: Mapping[str, Membership]
    """By recording."""
    named: Mapping[str, Membership]
    """The same, of the config's conditions alone."""
    questions: tuple[Question, ...]
    participants: Mapping[str, Mapping[str, str]]
    """The columns that the config names, each by subject."""
    grid: CourseGrid | None
    notes: Sequence[str]
    events: Mapping[str, Mapping[str, tuple[str, ...]]]
    """By condition: each event that it lists, with its spellings in any recording."""
    aperiodic: tuple[float, float] | None
    """The range of the 1/f fit, in Hz."""


def _spellings(name: str, recording: Recording) -> tuple[str, ...]:
    """An event by its code and by each meaning that the source has for nothing else."""
    meaning = recording.meaning_of(name)
    codes = recording.meanings[meaning] if meaning else (name,)
    narrower = [
        word
        for word, own in recording.meanings.items()
        if all(any(same_event(event, code) for code in codes) for event in own)
    ]
    words = [spelling for word in narrower for spelling in (word, word.replace("_", " "))]
    return (name, *codes, *words)


def _all_spellings(name: str, recordings: Sequence[Recording]) -> tuple[str, ...]:
    return tuple(sorted({own for recording in recordings for own in _spellings(name, recording)}))


def _check_events(
    condition: Condition, settings: DatasetSettings, recordings: Sequence[Recording]
) -> None:
    epochs = settings.epochs
    if epochs and not epochs.by_event:
        raise InputError("events need epochs with events: give epochs.events, or tmin and tmax.")
    if epochs is None and recordings[0].meanings:  # other files may hold epochs of their own
        raise InputError("events need epochs: give epochs.tmin and epochs.tmax.")
    cut = epochs and epochs.events
    for name in condition.events or ():
        spellings = _all_spellings(name, recordings)
        if cut and not any(same_event(spelling, event) for spelling in spellings for event in cut):
            raise InputError(f"it must use epochs.events: {unknown('event', name, cut)}")


def _members(
    condition: Condition, settings: DatasetSettings, recordings: Sequence[Recording]
) -> dict[str, tuple[str, ...] | None]:
    """The recordings of a condition, each with its events."""
    chosen = list(recordings)
    for what in "session", "task", "run":
        present = {getattr(recording, what) for recording in recordings}
        if labels := getattr(condition, f"{what}s"):
            wanted = {own for label in labels for own in meant(what, label, present)}
            chosen = [recording for recording in chosen if getattr(recording, what) in wanted]
    if not chosen:
        raise InputError("no recording has these sessions, tasks and runs together.")
    if not condition.events:
        return dict.fromkeys(recording.name for recording in chosen)
    _check_events(condition, settings, chosen)
    return {
        recording.name: tuple(
            dict.fromkeys(own for name in condition.events for own in _spellings(name, recording))
        )
        for recording in chosen
    }


def _implied(settings: DatasetSettings) -> dict[str, Condition]:
    """Without conditions, a time course has one for each listed event."""
    implied = {}
    if settings.time_course and not settings.conditions:
        events = settings.epochs.events if settings.epochs else None
        implied = {name: Condition(events=(name,)) for name in events or ()}
        implied = implied or {ALL_EPOCHS: Condition()}
    if settings.aperiodic and not (settings.conditions or implied):
        implied[ALL_EPOCHS] = Condition()
    if any(ALL_EPOCHS in c.used_conditions for c in (settings.contrasts or {}).values()):
        implied[ALL_EPOCHS] = Condition()
    return implied


def _check_apart(pair: Sequence[str], memberships: Mapping[str, Membership]) -> None:
    for recording, own in memberships.items():
        if not set(pair) <= own.keys():
            continue
        first, second = own[pair[0]], own[pair[1]]
        if not (first and second) or any(same_event(a, b) for a in first for b in second):
            raise InputError(f"{pair[0]} and {pair[1]} share epochs, as in {recording}.")


def _check_places(section: Contrast | TimeCourse, settings: DatasetSettings, bands: Bands) -> None:
    for band in section.bands or ():
        if band not in named_bands(bands):
            raise InputError(f"bands: {unknown('band', band, named_bands(bands))}")
    for name in section.channels or ():
        if settings.channels and find_channel(name, settings.channels) is None:
            raise InputError(f"channels: {unknown('channel', name, settings.channels)}")


def is_group(value: str, group: str) -> bool:
    same_number = number_in(value) is not None and number_in(value) == number_in(group)
    return same_number or value.casefold() == group.casefold()


def _question(name: str, contrast: Contrast, column: Mapping[str, str]) -> Question:
    if contrast.groups:
        if is_group(*contrast.groups):
            raise InputError("the two groups are the same.")
        covariate: dict[str, float] = {}
        for code, group in zip((1.0, 0.0), contrast.groups, strict=True):
            members = [subject for subject, value in column.items() if is_group(value, group)]
            if not members:
                present = sorted(set(column.values()), key=natural_key)[:20]
                raise InputError(
                    f"groups: no subject has that {contrast.by}: {unknown('value', group, present)}"
                )
            covariate |= dict.fromkeys(members, code)
        return Question(name, contrast, covariate, tuple(s for s in column if s not in covariate))
    numbers = {}
    for subject, value in column.items():
        if (number := number_in(value)) is None:
            raise InputError(
                f"{contrast.by} is '{value}' for the subject {subject}, which is no number. For "
                "two groups, name them under `groups`."
            )
        numbers[subject] = number
    return Question(name, contrast, numbers)


def _grid(settings: DatasetSettings, bands: Bands) -> CourseGrid | None:
    course, epochs = settings.time_course, settings.epochs
    if course is None:
        return None
    if epochs is None or epochs.tmin is None or epochs.tmax is None:
        raise InputError("it needs epochs around events: give epochs.tmin and epochs.tmax.")
    _check_places(course, settings, bands)
    times = course.times(epochs.tmin, epochs.tmax)
    intervals = {
        "baseline": course.baseline_within(epochs.tmin, epochs.tmax),
        "window": course.window,
    }
    for key, interval in intervals.items():
        start, end = interval or (epochs.tmin, epochs.tmax)
        if not epochs.tmin <= start < end <= epochs.tmax or not any(
            start <= t <= end for t in times
        ):
            raise InputError(
                f"{key} is {start:g} to {end:g} s, but must span a step or more within the epoch "
                f"({epochs.tmin:g} to {epochs.tmax:g} s)."
            )
    return CourseGrid(times, course.fmax)


def _participants(
    settings: DatasetSettings,
    recordings: Sequence[Recording],
    locations: Locations,
    notes: list[str],
) -> dict[str, dict[str, str]]:
    used = [contrast.by for contrast in (settings.contrasts or {}).values() if contrast.by]
    columns = list(dict.fromkeys([*used, *(settings.participants.columns or ())]))
    if not (columns or settings.participants.file):
        return {}
    path = find_participants(settings.participants.file, recordings[0], locations)
    subjects = list(dict.fromkeys(recording.subject for recording in recordings))
    return read_participants(path, subjects, columns, notes)


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from error


def comparisons_of(
    settings: DatasetSettings, recordings: Sequence[Recording], bands: Bands, locations: Locations
) -> Comparisons:
    given = settings.conditions or {}
    conditions = given | {
        name: own for name, own in _implied(settings).items() if name not in given
    }
    memberships: dict[str, dict[str, tuple[str, ...] | None]] = {r.name: {} for r in recordings}
    listed = {}
    for name, condition in conditions.items():
        with _under(f"conditions.{name}"):
            for recording, events in _members(condition, settings, recordings).items():
                memberships[recording][name] = events
        members = [recording for recording in recordings if name in memberships[recording.name]]
        listed[name] = {event: _all_spellings(event, members) for event in condition.events or ()}
    notes: list[str] = []
    participants = _participants(settings, recordings, locations, notes)
    questions = []
    for name, contrast in (settings.contrasts or {}).items():
        with _under(f"contrasts.{name}"):
            for condition_name in contrast.used_conditions:
                if condition_name not in conditions:
                    raise InputError(unknown("condition", condition_name, given))
            if contrast.conditions:
                _check_apart(contrast.conditions, memberships)
            _check_places(contrast, settings, bands)
            questions.append(_question(name, contrast, participants.get(contrast.by or "", {})))
    with _under("time_course"):
        grid = _grid(settings, bands)
    named = {r: {n: own[n] for n in given if n in own} for r, own in memberships.items()}
    fitted = None
    if settings.aperiodic:
        with _under("aperiodic"):
            fitted = settings.aperiodic.fitted_range(settings.filter, settings.resample)
        if caution := settings.aperiodic.caution(settings.filter, settings.resample):
            notes.append(caution)
    return Comparisons(
        tuple(conditions),
        memberships,
        named,
        tuple(questions),
        participants,
        grid,
        notes,
        listed,
        fitted,
    )
