"""A dataset's conditions, contrasts and time course, checked against its recordings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from hhtcore.config.components import check_named_components, check_windows
from hhtcore.config.covariates import covariate_values, holds_numbers
from hhtcore.config.model import DatasetSettings
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import listed
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.names import find_channel, natural_key, same_event
from hhtcore.recordings.notes import WarningNote, warning_messages, without_warnings
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources.labels import matching_labels
from hhtcore.recordings.sources.participants import (
    find_participants,
    is_bound,
    parse_number,
    read_participants,
    same_value,
)
from hhtcore.spectra.bands import Bands, named_bands
from hhtcore.statistics.conditions import Membership
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.covariate_cautions import covariate_cautions
from hhtcore.statistics.settings import ALL_EPOCHS, Condition, Contrast, TimeCourse

_MOST_GROUP_NAMES = 20
"""An error message lists at most this many values of a column of participants."""


@dataclass(frozen=True, kw_only=True)
class Comparisons:
    """What a dataset compares, with each name resolved to recordings, events and subjects."""

    conditions: tuple[str, ...]
    """The config's conditions, followed by any that another key implies."""
    memberships: Mapping[str, Membership]
    """For each recording, the conditions that it belongs to."""
    named: Mapping[str, Membership]
    """Like `memberships`, but without the implied conditions."""
    questions: tuple[ContrastQuestion, ...]
    """One for each contrast."""
    participants: Mapping[str, Mapping[str, str]]
    """The participants' columns that the config names, each with its values by subject."""
    grid: CourseGrid | None
    """The times and frequencies of the time course, if the config asks for one."""
    notes: Sequence[str]
    warnings: Sequence[str] = ()
    events: Mapping[str, Mapping[str, tuple[str, ...]]]
    """For each condition, the events that it lists, each with its spellings in any recording."""
    aperiodic: tuple[float, float] | None
    """The range of the 1/f fit, in Hz."""


def _is_among(event: str, events: Iterable[str]) -> bool:
    return any(same_event(event, candidate) for candidate in events)


def _spellings(name: str, recording: Recording) -> tuple[str, ...]:
    """Return the names under which a recording may hold an event.

    They are the name itself, the event's codes, and each word of the source that stands for only
    these codes. For example, ``T0`` is also ``rest`` in the motor imagery dataset.
    """
    meaning = recording.meaning_of(name)
    codes = recording.meanings[meaning] if meaning else (name,)
    spellings = [name, *codes]
    for word, codes_of_word in recording.meanings.items():
        if all(_is_among(code, codes) for code in codes_of_word):
            spellings += [word, word.replace("_", " ")]
    return tuple(spellings)


def _all_spellings(name: str, recordings: Sequence[Recording]) -> tuple[str, ...]:
    spellings = {spelling for recording in recordings for spelling in _spellings(name, recording)}
    return tuple(sorted(spellings))


def _check_events(
    condition: Condition, settings: DatasetSettings, recordings: Sequence[Recording]
) -> None:
    epochs = settings.epochs
    if epochs and not epochs.by_event:
        raise InputError(
            "events need epochs with events, and these epochs have only a length. Give "
            "epochs.events, or epochs.tmin and epochs.tmax."
        )
    if epochs is None and recordings[0].meanings:  # other files may hold epochs of their own
        raise InputError("events need epochs: give epochs.tmin and epochs.tmax.")
    if epochs is None or not epochs.events:
        return
    for name in condition.events or ():
        spellings = _all_spellings(name, recordings)
        if not any(_is_among(spelling, epochs.events) for spelling in spellings):
            raise InputError(
                "each event must also be listed under epochs.events: "
                f"{unknown_name_message('event', name, epochs.events)}"
            )


def _recordings_of(condition: Condition, recordings: Sequence[Recording]) -> list[Recording]:
    """Return the recordings that have the condition's sessions, tasks and runs."""
    chosen = list(recordings)
    labels_by_kind = {"session": condition.sessions, "task": condition.tasks, "run": condition.runs}
    for kind, labels in labels_by_kind.items():
        if not labels:
            continue
        present = {getattr(recording, kind) for recording in recordings}
        wanted = {match for label in labels for match in matching_labels(kind, label, present)}
        chosen = [recording for recording in chosen if getattr(recording, kind) in wanted]
    if not chosen:
        raise InputError("no recording has this combination of sessions, tasks and runs.")
    return chosen


def _events_in(condition: Condition, recording: Recording) -> tuple[str, ...] | None:
    """Return the condition's events as this recording may spell them, or None for all epochs."""
    if not condition.events:
        return None
    spellings = [spelling for name in condition.events for spelling in _spellings(name, recording)]
    return tuple(dict.fromkeys(spellings))


def _implied_conditions(settings: DatasetSettings) -> dict[str, Condition]:
    """Return the further conditions that a time course, a 1/f fit, an ERP or a contrast needs."""
    implied = {}
    if not settings.conditions:
        if (
            (settings.time_course or settings.components)
            and settings.epochs
            and settings.epochs.events
        ):
            implied = {name: Condition(events=(name,)) for name in settings.epochs.events}
        elif settings.time_course or settings.aperiodic or settings.components:
            implied[ALL_EPOCHS] = Condition()
    contrasts = (settings.contrasts or {}).values()
    if any(ALL_EPOCHS in contrast.used_conditions for contrast in contrasts):
        implied[ALL_EPOCHS] = Condition()
    return implied


def check_no_shared_events(
    pair: Sequence[str],
    conditions: Mapping[str, Condition],
    memberships: Mapping[str, Membership],
    allowed: str = "on only one side of a contrast",
) -> None:
    first, second = pair
    one, other = conditions[first], conditions[second]
    if (one.where or None, one.followed_by) != (other.where or None, other.followed_by):
        return  # only the files can tell, so `hht check` and the comparison look at the epochs
    for recording, membership in memberships.items():
        if first not in membership or second not in membership:
            continue
        first_events, second_events = membership[first], membership[second]
        if (
            not first_events  # the condition takes all epochs
            or not second_events
            or any(_is_among(event, second_events) for event in first_events)
        ):
            raise InputError(
                f"the conditions {first} and {second} share epochs, as in {recording}. An epoch "
                f"may be {allowed}."
            )


def _check_bands_and_channels(
    section: Contrast | TimeCourse, settings: DatasetSettings, bands: Bands
) -> None:
    for band in section.bands or ():
        if band not in named_bands(bands):
            raise InputError(f"bands: {unknown_name_message('band', band, named_bands(bands))}")
    allowed = [*(settings.channels or ()), *(settings.regions or ())]
    for name in section.channels or ():
        if settings.channels and find_channel(name, allowed) is None:
            raise InputError(f"channels: {unknown_name_message('channel', name, allowed)}")


def is_group(value: str, group: str) -> bool:
    """Whether a participant's value names the group. ``F`` matches ``f``; ``1.0`` matches ``1``."""
    return same_value(value, group)


def group_codes(groups: Sequence[str], title: str, column: Mapping[str, str]) -> dict[str, float]:
    """Return each subject's code. The codes count down to 0 for the last group."""
    for first, second in combinations(groups, 2):
        if is_group(first, second):
            raise InputError(f"the two groups are the same: {first} and {second}.")
    codes: dict[str, float] = {}
    for number, group in enumerate(groups, start=1):
        members = [subject for subject, value in column.items() if is_group(value, group)]
        if not members:
            present = sorted(set(column.values()), key=natural_key)[:_MOST_GROUP_NAMES]
            raise InputError(
                f"groups: no subject has that {title}: "
                f"{unknown_name_message('value', group, present)}"
            )
        codes |= dict.fromkeys(members, float(len(groups) - number))
    return codes


def _numbers(title: str, column: Mapping[str, str]) -> dict[str, float]:
    numbers = {}
    for subject, value in column.items():
        if is_bound(value):
            continue
        number = parse_number(value)
        if number is None:
            raise InputError(
                f"{title} is '{value}' for the subject {subject}, which is not a number. To "
                "compare two groups, name them under `groups`. Write numbers without units and "
                "thousands separators, and n/a for a missing value."
            )
        numbers[subject] = number
    return numbers


def _question(
    name: str, contrast: Contrast, participants: Mapping[str, Mapping[str, str]]
) -> ContrastQuestion:
    title = contrast.by or ""
    column = participants.get(title, {})
    if not contrast.groups:
        return ContrastQuestion(name, contrast, _numbers(title, column))
    codes = group_codes(contrast.groups, title, column)
    in_neither_group = tuple(subject for subject in column if subject not in codes)
    return ContrastQuestion(name, contrast, codes, in_neither_group)


def _with_covariates(
    question: ContrastQuestion, participants: Mapping[str, Mapping[str, str]]
) -> ContrastQuestion:
    """Add the values of the contrast's `covariates`, and set aside the subjects who lack one."""
    adjusted_for = {}
    for title in question.contrast.covariates or ():
        column = participants[title]
        used = {subject: column[subject] for subject in column if subject in question.covariate}
        adjusted_for[title] = covariate_values(title, used)
    complete, incomplete = {}, {}
    for subject, value in question.covariate.items():
        if all(subject in values for values in adjusted_for.values()):
            complete[subject] = value
        else:
            incomplete[subject] = value
    return replace(question, covariate=complete, adjusted_for=adjusted_for, incomplete=incomplete)


def _covariate_warnings(question: ContrastQuestion) -> list[WarningNote]:
    lacking = [
        f"These subjects have no value of the covariate {title}, and are left out: "
        f"{listed(subjects, _MOST_GROUP_NAMES)}."
        for title, subjects in question.subjects_without_covariates().items()
        if subjects
    ]
    cautions = lacking + covariate_cautions(question, question.covariate)
    return [WarningNote(f"contrasts.{question.name}: {caution}") for caution in cautions]


def _course_grid(settings: DatasetSettings, bands: Bands) -> CourseGrid | None:
    course, epochs = settings.time_course, settings.epochs
    if course is None:
        return None
    if epochs is None or epochs.tmin is None or epochs.tmax is None:
        raise InputError(
            "a time course needs epochs around events: give epochs.tmin and epochs.tmax."
        )
    _check_bands_and_channels(course, settings, bands)
    times = course.times(epochs.tmin, epochs.tmax)
    intervals = {
        "baseline": course.baseline_within(epochs.tmin, epochs.tmax),
        "window": course.window or (epochs.tmin, epochs.tmax),
    }
    for key, (start, end) in intervals.items():
        is_inside = epochs.tmin <= start < end <= epochs.tmax
        if not (is_inside and any(start <= time <= end for time in times)):
            raise InputError(
                f"{key} is {start:g} to {end:g} s, but it must lie within the epoch "
                f"({epochs.tmin:g} to {epochs.tmax:g} s) and include at least one time step."
            )
    return CourseGrid(times, course.fmax)


def _participants(
    settings: DatasetSettings,
    recordings: Sequence[Recording],
    locations: Locations,
    notes: list[str],
) -> dict[str, dict[str, str]]:
    """Read the participants' columns that the config names. Remarks are added to `notes`."""
    used = []
    for contrast in (settings.contrasts or {}).values():
        if contrast.by:
            used += [contrast.by, *(contrast.covariates or ())]
    used += [problem.by for problem in (settings.classify or {}).values() if problem.by]
    columns = list(dict.fromkeys([*used, *(settings.participants.columns or ())]))
    if not (columns or settings.participants.file):
        return {}
    path = find_participants(settings.participants.file, recordings[0], locations)
    sessions: dict[str, set[str]] = {}
    for recording in recordings:
        sessions.setdefault(recording.subject, set()).add(recording.session)
    return read_participants(path, list(sessions), columns, notes, sessions)


def _drop_bounds(
    participants: dict[str, dict[str, str]], settings: DatasetSettings, notes: list[str]
) -> None:
    """Remove values such as ``89+`` from the columns that a contrast takes as numbers."""
    uses = {}
    for contrast in (settings.contrasts or {}).values():
        if contrast.by and not contrast.groups:
            uses[contrast.by] = "in correlations"
        for title in contrast.covariates or ():
            if holds_numbers(participants[title]):
                uses.setdefault(title, "as a covariate")
    for title, use in uses.items():
        column = participants[title]
        bounds = {subject: value for subject, value in column.items() if is_bound(value)}
        for subject in bounds:
            del column[subject]
        if bounds:
            named = [f"{subject} ({value})" for subject, value in bounds.items()]
            notes.append(
                WarningNote(
                    f"the {title} is only a limit, and counts as missing {use}, "
                    f"for: {listed(named, _MOST_GROUP_NAMES)}. Write a number to include a subject."
                )
            )


def _only(conditions: Iterable[str], membership: Membership) -> Membership:
    return {name: membership[name] for name in conditions if name in membership}


def with_trial_filters(
    recording: Recording, settings: DatasetSettings, comparisons: Comparisons
) -> Recording:
    """Tell a recording which of its conditions select trials, as preprocessing must apply them."""
    membership = comparisons.memberships[recording.name]
    filters = {
        name: TrialFilter(
            events=membership[name], where=condition.where, followed_by=condition.followed_by
        )
        for name, condition in (settings.conditions or {}).items()
        if name in membership and condition.selects_trials
    }
    return recording.model_copy(update={"trial_filters": filters}) if filters else recording


def comparisons_of(
    settings: DatasetSettings, recordings: Sequence[Recording], bands: Bands, locations: Locations
) -> Comparisons:
    """Resolve a dataset's conditions and contrasts, or raise an `InputError` that names the key."""
    check_windows(settings)
    configured = settings.conditions or {}
    conditions = dict(configured)
    for name, condition in _implied_conditions(settings).items():
        conditions.setdefault(name, condition)

    memberships: dict[str, dict[str, tuple[str, ...] | None]] = {
        recording.name: {} for recording in recordings
    }
    events = {}
    for name, condition in conditions.items():
        with errors_under(f"conditions.{name}"):
            members = _recordings_of(condition, recordings)
            if condition.events or condition.selects_trials:
                _check_events(condition, settings, members)
            for recording in members:
                memberships[recording.name][name] = _events_in(condition, recording)
        events[name] = {event: _all_spellings(event, members) for event in condition.events or ()}

    notes: list[str] = []
    participants = _participants(settings, recordings, locations, notes)
    questions = []
    for name, contrast in (settings.contrasts or {}).items():
        with errors_under(f"contrasts.{name}"):
            for condition_name in contrast.used_conditions:
                if condition_name not in conditions:
                    raise InputError(unknown_name_message("condition", condition_name, configured))
            for pair in combinations(contrast.conditions or (), 2):
                check_no_shared_events(pair, conditions, memberships)
            _check_bands_and_channels(contrast, settings, bands)
            check_named_components(contrast, settings)
            questions.append(
                _with_covariates(_question(name, contrast, participants), participants)
            )
        notes += _covariate_warnings(questions[-1])
    _drop_bounds(participants, settings, notes)

    with errors_under("time_course"):
        grid = _course_grid(settings, bands)
    fitted_range = None
    if settings.aperiodic:
        with errors_under("aperiodic"):
            fitted_range = settings.aperiodic.fitted_range(settings.filter, settings.resample)
        if caution := settings.aperiodic.caution(settings.filter, settings.resample):
            notes.append(caution)
    warnings = warning_messages(notes)
    return Comparisons(
        conditions=tuple(conditions),
        memberships=memberships,
        named={name: _only(configured, membership) for name, membership in memberships.items()},
        questions=tuple(questions),
        participants=participants,
        grid=grid,
        notes=without_warnings(notes, warnings),
        warnings=warnings,
        events=events,
        aperiodic=fitted_range,
    )
