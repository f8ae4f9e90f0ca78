"""A dataset's `classify`, checked against its conditions, participants and recordings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import PurePath

from hhtcore.classification.problem_question import ProblemQuestion
from hhtcore.classification.settings import CSP, FEATURES, Problem
from hhtcore.config.comparisons import Comparisons, check_no_shared_events, group_codes
from hhtcore.config.covariates import holds_numbers
from hhtcore.config.model import DatasetSettings
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.plugins.classifiers import estimator_of
from hhtcore.plugins.plugin import Plugin, find_plugin
from hhtcore.recordings.formats.suffixes import stem_of
from hhtcore.recordings.names import find_channel, natural_key
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources.participants import same_value
from hhtcore.statistics.conditions import Membership
from hhtcore.statistics.settings import ALL_EPOCHS

_MOST_NAMED = 10
_MOST_NUMBERED_CLASSES = 6
"""A column with more different numbers is taken for a quantity, unless `groups` lists them."""
_SOURCES_OF_FILES = ("files", "urls", "physionet")
"""The other sources state each recording's subject."""


@dataclass(frozen=True)
class ResolvedProblem:
    settings: Problem
    question: ProblemQuestion
    memberships: Mapping[str, Membership]
    """For each recording that takes part: those of the problem's conditions that it may hold."""
    plugins: Mapping[str, Plugin]
    """The classifiers that are plug-ins, by their ``module:name``."""


def _all_values(title: str, column: Mapping[str, str]) -> tuple[str, ...]:
    values: list[str] = []
    for value in dict.fromkeys(column.values()):
        if not any(same_value(value, earlier) for earlier in values):
            values.append(value)
    values.sort(key=natural_key)
    if len(values) < 2:
        found = f"only the value {values[0]}" if values else "no value"
        raise InputError(f"by: the subjects have {found} in {title}, so there are no two classes.")
    if len(values) > _MOST_NUMBERED_CLASSES and holds_numbers(column):
        raise InputError(
            f"by: {title} holds {len(values)} different values, such as {listed(values[:3])}, so "
            "it looks like a quantity and not like classes. Add a column that names each "
            "subject's class. If the numbers do stand for classes, list them under `groups`."
        )
    return tuple(values)


def _classes_of_subjects(
    title: str, classes: Sequence[str], column: Mapping[str, str]
) -> dict[str, str]:
    codes = group_codes(classes, title, column)
    class_of = {subject: classes[-1 - int(code)] for subject, code in codes.items()}
    sizes = Counter(class_of.values())
    alone = [f"'{name}' ({subject})" for subject, name in class_of.items() if sizes[name] == 1]
    if alone:
        raise InputError(
            f"a class needs two or more subjects, one to train on and one to test. These values "
            f"of {title} have only one: {listed(alone, _MOST_NAMED)}. Correct them, or list the "
            "other values under `groups`."
        )
    return class_of


def _is_named_after_file(recording: Recording) -> bool:
    stem = stem_of(PurePath(recording.member or recording.files[0].location))
    return recording.subject.endswith(stem)


def _files_as_subjects_note(settings: DatasetSettings, recordings: Sequence[Recording]) -> str:
    """One recording for each subject is normal. It is doubtful if only the file says who it is."""
    n_subjects = len({recording.subject for recording in recordings})
    if settings.source not in _SOURCES_OF_FILES or not 1 < n_subjects == len(recordings):
        return ""
    if (settings.labels or settings.sheet) and not all(map(_is_named_after_file, recordings)):
        return ""
    return (
        "Each file counts as its own subject. If several files come from one person, that person "
        "is in both the training and the tested folds, and the scores are too high. Name the "
        "people with `labels` or a sheet, if they are known."
    )


def _memberships(
    conditions: Sequence[str], settings: DatasetSettings, comparisons: Comparisons
) -> dict[str, Membership]:
    configured = settings.conditions or {}
    if tuple(conditions) == (ALL_EPOCHS,) and ALL_EPOCHS not in configured:
        return {recording: {ALL_EPOCHS: None} for recording in comparisons.memberships}
    for name in conditions:
        if not configured:
            raise InputError(
                f"define {name} under the dataset's key `conditions`, as in "
                f"{name}: {{events: [S1]}}."
            )
        if name not in configured:
            raise InputError(unknown_name_message("condition", name, configured))
    for pair in combinations(conditions, 2):
        check_no_shared_events(pair, configured, comparisons.memberships, "in only one class")
    return {
        recording: {name: membership[name] for name in conditions if name in membership}
        for recording, membership in comparisons.memberships.items()
    }


def _plugins(problem: Problem, locations: Locations) -> dict[str, Plugin]:
    plugins = {}
    for name in problem.classifiers:
        if name not in (FEATURES, CSP):
            with errors_under(f"classifiers.{name}"):
                plugins[name] = find_plugin(name, locations.bases)
                estimator_of(plugins[name])  # called now, so that an error names the config's key
    return plugins


def _resolved(
    name: str,
    problem: Problem,
    settings: DatasetSettings,
    recordings: Sequence[Recording],
    comparisons: Comparisons,
    locations: Locations,
) -> ResolvedProblem:
    conditions = problem.conditions or (problem.condition or ALL_EPOCHS,)
    memberships = _memberships(conditions, settings, comparisons)
    for channel in problem.channels or ():
        if settings.channels and find_channel(channel, settings.channels) is None:
            message = unknown_name_message("channel", channel, settings.channels)
            raise InputError(f"channels: {message}")
    used = [recording for recording in recordings if memberships[recording.name]]
    classes, class_of, notes = conditions, {}, []
    if title := problem.by:
        subjects = dict.fromkeys(recording.subject for recording in used)
        of_all = comparisons.participants[title]
        column = {subject: of_all[subject] for subject in subjects if subject in of_all}
        classes = problem.groups or _all_values(title, column)
        class_of = _classes_of_subjects(title, classes, column)
        used = [recording for recording in used if recording.subject in class_of]
        if lacking := [subject for subject in subjects if subject not in column]:
            notes.append(
                f"Left out for lack of a value of {title}: {counted(len(lacking), 'subject')} "
                f"({listed(lacking, _MOST_NAMED)})."
            )
    if problem.split == "across_subjects" and (note := _files_as_subjects_note(settings, used)):
        notes.append(note)
    question = ProblemQuestion(
        name=name,
        classes=classes,
        conditions=conditions,
        by=problem.by,
        class_of_subject=class_of,
        channels=problem.channels,
        notes=tuple(notes),
    )
    of_used = {recording.name: memberships[recording.name] for recording in used}
    return ResolvedProblem(problem, question, of_used, _plugins(problem, locations))


def problems_of(
    settings: DatasetSettings,
    recordings: Sequence[Recording],
    comparisons: Comparisons,
    locations: Locations,
) -> tuple[ResolvedProblem, ...]:
    """Resolve a dataset's problems, or raise an `InputError` that names the key."""
    problems = []
    for name, problem in (settings.classify or {}).items():
        with errors_under(f"classify.{name}"):
            problems.append(_resolved(name, problem, settings, recordings, comparisons, locations))
    return tuple(problems)
