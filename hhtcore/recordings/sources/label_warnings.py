"""Warnings about labels that are probably not what the user means."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from hhtcore.recordings.formats.bids import entities_of
from hhtcore.recordings.sources.labels import ListedRecording
from hhtcore.recordings.sources.templates import LABELS

Item = TypeVar("Item")

_PERSON = re.compile(r"(?<![a-z])(s|sub|subj|subject|p|pp|vp|pat|patient|participant|id)[ _-]?\d+")
_ADVICE = "Set `labels`, such as '{subject}_{run}.edf', to say what the names mean."
_MANY_RUNS = 4


def _first_group(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[Item]:
    """The first items that share a key other than None."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return next((own for key, own in groups.items() if key is not None and len(own) > 1), [])


def _one_person(subjects: Sequence[str]) -> list[str]:
    """Labels with the same person's number: the one after "sub", or else the first that varies."""
    numbers = {subject: re.findall(r"\d+", subject) for subject in subjects}
    places = zip(*numbers.values(), strict=False)
    place = next((i for i, column in enumerate(places) if len(set(column)) > 1), None)

    def person(subject: str) -> str | None:
        if match := _PERSON.search(subject.lower()):
            return match[0]
        if place is None:
            return None
        # The letters before it tell control1 from patient1.
        return re.findall(r"[A-Za-z]*\d+", subject)[place]

    return _first_group(subjects, person) or _crossed(subjects)


def _crossed(subjects: Sequence[str]) -> list[str]:
    """Labels such as anna_pre and anna_post, where there are also ben_pre and ben_post."""
    endings = defaultdict(list)
    for subject in subjects:
        if match := re.fullmatch(r"(.+)[ _/-](\D+)", subject):
            endings[match[1]].append(match[2])
    several = [name for name in endings if len(endings[name]) > 1]
    people = _first_group(several, lambda name: frozenset(endings[name]))
    return [s for s in subjects if people and re.match(rf"{re.escape(people[0])}[ _/-]", s)]


def _about_guesses(entries: Sequence[ListedRecording]) -> Iterator[str]:
    guessed = [entry for entry in entries if "subject" not in entry.given]
    if alike := _one_person(list(dict.fromkeys(entry.label("subject") for entry in guessed))):
        yield (
            f"The subjects '{alike[0]}' and '{alike[1]}' look like one person. As two, they would "
            f"be in both the training and the tested folds of a detector. {_ADVICE}"
        )
    # A folder that is a person has a number of its own, or its name is in those of the files.
    filed = _first_group(
        (entry for entry in guessed if entry.label("subject").lower() not in entry.name.lower()),
        lambda e: None if re.search(r"\d", e.label("subject")) else e.label("subject"),
    )
    if len({entry.label("run") for entry in filed}) > 1 and (
        len(filed) >= _MANY_RUNS or all(re.search(r"\d\d", entry.label("run")) for entry in filed)
    ):
        yield (
            f"The {len(filed)} recordings in the folder '{filed[0].label('subject')}' count as one "
            f"subject, though they look like several people's. {_ADVICE}"
        )


def label_warnings(entries: Sequence[ListedRecording]) -> Iterator[str]:
    yield from _about_guesses(entries)
    for what in LABELS:
        labels = dict.fromkeys(entry.label(what) for entry in entries)
        if cased := _first_group(labels, str.casefold):
            yield f"The {what}s '{cased[0]}' and '{cased[1]}' differ only in case, yet are two."
    if twins := _first_group(entries, lambda e: (e.labels, str(entities_of(e.path)))):
        yield (
            f"{twins[0].path} and {twins[1].path} have the same labels. If one is a copy, it is "
            f"counted twice. Otherwise: {_ADVICE}"
        )
