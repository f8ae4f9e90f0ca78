"""Warnings about labels that are probably not what the user means."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from hhtcore.core.messages import listed
from hhtcore.recordings.formats.bids import VERSION_ENTITIES, entities_of
from hhtcore.recordings.sources.labels import ListedRecording
from hhtcore.recordings.sources.templates import LABELS

Item = TypeVar("Item")

_PERSON = re.compile(r"(?<![a-z])(s|sub|subj|subject|p|pp|vp|pat|patient|participant|id)[ _-]?\d+")
_COHORT = re.compile(
    r"(?<![a-z])(h|hc|healthy|normal|ctl|ctrl|controls?|patients?|cases?|young|old|older|elderly"
    r"|mdd|depressed|depression|ad|mci|ftd|pd|adhd|asd|td|sz|scz|schizophrenia|epilepsy"
    r"|(?:group|grp)[ _-]?[a-z0-9])(?![a-z])"
)
"""Usual names for a cohort of people. Studies often number each cohort from 1."""
_ADVICE = "Set `labels`, such as '{subject}_{run}.edf', to say what the names mean."
_MANY_RUNS = 4
_MOST_VERSIONS = 6


class _Numbered(NamedTuple):
    """A subject's label, taken apart: ``MDD S1 EC`` has the number s1 and the cohort mdd."""

    subject: str
    number: str
    cohort: tuple[str, ...]


def _groups(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Return each group of two or more items that have the same key."""
    items_by_key = defaultdict(list)
    for item in items:
        items_by_key[key(item)].append(item)
    return [group for group in items_by_key.values() if len(group) > 1]


def _first_group(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[Item]:
    groups = _groups(items, key)
    return groups[0] if groups else []


def _first_varying_number(subjects: Sequence[str]) -> int | None:
    """Return which of the numbers in the labels is the first that differs between them."""
    numbers_by_subject = [re.findall(r"\d+", subject) for subject in subjects]
    for position, numbers in enumerate(zip(*numbers_by_subject, strict=False)):
        if len(set(numbers)) > 1:
            return position
    return None


def _numbered_subjects(subjects: Sequence[str]) -> Iterator[_Numbered]:
    """Find each person's number: after a word such as "sub", or else the first that varies."""
    position = _first_varying_number(subjects)
    for subject in subjects:
        number = _PERSON.search(subject.lower())
        if number is None and position is not None:
            # The letters before the digits tell control1 from patient1.
            number = list(re.finditer(r"[A-Za-z]*\d+", subject))[position]
        if number:
            # Only what precedes the number counts, because in S1_control, control is a condition.
            cohort = _COHORT.findall(subject[: number.start()].lower())
            yield _Numbered(subject, number[0], tuple(cohort))


def _subjects_with_same_number(subjects: Sequence[str]) -> list[str]:
    """Find labels such as P01_open and P01_closed, but not such as H_S1 and MDD_S1."""
    for labels in _groups(_numbered_subjects(subjects), lambda label: label.number):
        if all(label.cohort for label in labels):
            labels = _first_group(labels, lambda label: label.cohort)
        if labels:
            return [label.subject for label in labels]
    return []


def _subjects_with_same_name(subjects: Sequence[str]) -> list[str]:
    """Find labels such as anna_pre and anna_post, if there are also ben_pre and ben_post."""
    endings_by_name = defaultdict(list)
    for subject in subjects:
        if match := re.fullmatch(r"(.+)[ _/-](\D+)", subject):
            name, ending = match.groups()
            endings_by_name[name].append(ending)
    repeated_names = [name for name, endings in endings_by_name.items() if len(endings) > 1]
    people = _first_group(repeated_names, lambda name: frozenset(endings_by_name[name]))
    if not people:
        return []
    first_person = re.compile(rf"{re.escape(people[0])}[ _/-]")
    return [subject for subject in subjects if first_person.match(subject)]


def _several_people_in_one_folder(entries: Sequence[ListedRecording]) -> list[ListedRecording]:
    """Find entries whose subject is the name of a folder that does not look like one person's."""
    suspects = []
    for entry in entries:
        subject = entry.label("subject")
        # A person's folder has a number in its name, or the files repeat its name.
        if not re.search(r"\d", subject) and subject.lower() not in entry.name.lower():
            suspects.append(entry)
    in_folder = _first_group(suspects, lambda entry: entry.label("subject"))
    runs = [entry.label("run") for entry in in_folder]
    runs_look_like_people = len(runs) >= _MANY_RUNS or all(re.search(r"\d\d", run) for run in runs)
    return in_folder if len(set(runs)) > 1 and runs_look_like_people else []


def _warnings_about_guessed_subjects(entries: Sequence[ListedRecording]) -> Iterator[str]:
    guessed = [entry for entry in entries if "subject" not in entry.stated]
    subjects = list(dict.fromkeys(entry.label("subject") for entry in guessed))
    if same_person := _subjects_with_same_number(subjects) or _subjects_with_same_name(subjects):
        yield (
            f"The subjects '{same_person[0]}' and '{same_person[1]}' look like one person. As two, "
            f"they would be in both the training and the tested folds of a detector. {_ADVICE}"
        )
    if in_folder := _several_people_in_one_folder(guessed):
        yield (
            f"The {len(in_folder)} recordings in the folder '{in_folder[0].label('subject')}' "
            f"count as one subject, though they look like several people's. {_ADVICE}"
        )


def _is_labelled_by(entry: ListedRecording, key: str) -> bool:
    """Whether a sheet or a template has made a label of this entity of the BIDS name."""
    entities = entities_of(entry.path)
    value = entities.pop(key, None)
    return value in entry.stated.values() and value not in entities.values()


def _version_that_all_have(entries: Sequence[ListedRecording], key: str) -> str | None:
    """Return a value of the entity that can be selected without losing a subject or a session."""
    values_by_visit = defaultdict(set)
    for entry in entries:
        visit = entry.label("subject"), entry.label("session")
        values_by_visit[visit].add(entities_of(entry.path).get(key, ""))
    return min(set.intersection(*values_by_visit.values()), key=lambda v: (not v, v), default=None)


def _advice_on_versions(entries: Sequence[ListedRecording], key: str) -> str:
    shared = _version_that_all_have(entries, key)
    if shared is None:
        return (
            "No kind was recorded in every subject and session, so a comparison of groups or "
            "sessions may also compare the kinds. The column `note` says where it does"
        )
    if shared:
        return f"To use only one kind, set `runs: [{key}-{shared}]`"
    return "To use only one kind, list its files in a sample sheet"


def _pooled_versions_warning(entries: Sequence[ListedRecording], key: str) -> str | None:
    """Warn if the recordings of one task differ in an entity, as acq-dry and acq-wet do."""
    for of_task in _groups(entries, lambda entry: entry.label("task")):
        examples: dict[str, ListedRecording] = {}
        for entry in of_task:
            examples.setdefault(entities_of(entry.path).get(key, ""), entry)
        values = sorted(examples.keys() - {""})
        if len(examples) == 1 or all(_is_labelled_by(examples[value], key) for value in values):
            continue
        versions = [f"{key}-{value}" for value in values]
        if "" in examples:
            versions.append(f"no {key}-")
        first, second, *_ = examples.values()
        return (
            f"Recordings with {listed(versions, _MOST_VERSIONS)} in their names are pooled as if "
            f"they were made in the same way, such as {first.path.name} and {second.path.name}. "
            f"{_advice_on_versions(of_task, key)}."
        )
    return None


def label_warnings(entries: Sequence[ListedRecording]) -> Iterator[str]:
    yield from _warnings_about_guessed_subjects(entries)
    for key in VERSION_ENTITIES:
        if warning := _pooled_versions_warning(entries, key):
            yield warning
    for kind in LABELS:
        labels = dict.fromkeys(entry.label(kind) for entry in entries)
        if spellings := _first_group(labels, str.casefold):
            yield (
                f"The {kind}s '{spellings[0]}' and '{spellings[1]}' differ only in case, yet are "
                "two."
            )
    duplicates = _first_group(entries, lambda entry: (entry.labels, str(entities_of(entry.path))))
    if duplicates:
        yield (
            f"{duplicates[0].path} and {duplicates[1].path} have the same labels. If one is a "
            f"copy, it is counted twice. Otherwise: {_ADVICE}"
        )
