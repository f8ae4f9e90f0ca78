"""What `hht check` says of a dataset's conditions, contrasts and time course."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hhtcore.config.study import Dataset
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.names import find_channel, natural_key
from hhtcore.recordings.recording import Recording, Survey
from hhtcore.statistics.questions import Question, conditions_of

_MOST_NAMES = 30


def _names(names: Iterable[str]) -> str:
    return listed(sorted(names, key=natural_key), _MOST_NAMES)


def _digits(recording: Recording) -> list[str]:
    plan = recording.simulation
    return [f"S{digit + 1}" for digit in range(plan.n_digits)] if plan else []


@dataclass(frozen=True)
class _Tally:
    """Of one condition."""

    subjects: set[str]
    """Those with an epoch in it, or with a recording that is not at hand and may have one."""
    n_epochs: int
    n_seen: int
    n_unseen: int


@dataclass(frozen=True)
class SurveyedComparisons:
    dataset: Dataset
    usable: Mapping[str, Survey]
    errors: Mapping[str, str]

    def _recordings_in(self, conditions: Sequence[str]) -> list[Recording]:
        memberships = self.dataset.comparisons.memberships
        return [
            recording
            for recording in self.dataset.recordings
            if recording.name not in self.errors
            and any(name in memberships[recording.name] for name in conditions)
        ]

    def _may_have(self, recording: Recording, condition: str) -> bool:
        """Of a recording that is not at hand. A simulation's events are known beforehand."""
        if recording.simulation is None:
            return True
        rename = recording.own(self.dataset.settings.preprocessing()).events.rename or {}
        events = [*_digits(recording), *rename.values()]
        membership = self.dataset.comparisons.memberships[recording.name]
        return any(condition in conditions_of(event, membership) for event in events)

    def _tally(self, condition: str) -> _Tally:
        subjects = set()
        counts = []
        recordings = self._recordings_in([condition])
        for recording in recordings:
            survey = self.usable.get(recording.name)
            if survey:
                own = self.dataset.comparisons.memberships[recording.name]
                epochs = survey.epochs.items()
                counts.append(sum(n for e, n in epochs if condition in conditions_of(e, own)))
            if counts[-1] if survey else self._may_have(recording, condition):
                subjects.add(recording.subject)
        return _Tally(subjects, sum(counts), len(counts), len(recordings) - len(counts))

    @cached_property
    def _tallies(self) -> dict[str, _Tally]:
        return {name: self._tally(name) for name in self.dataset.comparisons.conditions}

    @cached_property
    def _subjects(self) -> list[str]:
        return list(dict.fromkeys(recording.subject for recording in self.dataset.recordings))

    def _condition(self, tally: _Tally) -> str:
        text = counted(len(tally.subjects), "subject")
        if tally.n_seen:
            text += f", {counted(tally.n_epochs, 'epoch')}"
        if tally.n_seen and tally.n_unseen:
            text += f" in the {counted(tally.n_seen, 'recording')} at hand"
        if missing := [subject for subject in self._subjects if subject not in tally.subjects]:
            text += f"; missing: {_names(missing)}"
        return text

    def _contrast(self, question: Question) -> str:
        contrast = question.contrast
        used = contrast.used_conditions
        candidates = question.subjects_among(self._subjects)
        tested = [s for s in candidates if all(s in self._tallies[c].subjects for c in used)]
        values = " minus ".join(used)
        if contrast.by:
            tested = [subject for subject in tested if subject in question.covariate]
        if contrast.groups:
            n_first = sum(question.covariate[subject] == 1 for subject in tested)
            text = (
                f"groups by {contrast.by}, {contrast.groups[0]} ({counted(n_first, 'subject')}) "
                f"minus {contrast.groups[1]} ({counted(len(tested) - n_first, 'subject')}), "
                f"on {values}"
            )
        elif contrast.by:
            text = f"correlation of {values} with {contrast.by}, {counted(len(tested), 'subject')}"
        else:
            text = f"paired, {values}, {counted(len(tested), 'subject')}"
        if left_out := [subject for subject in candidates if subject not in tested]:
            text += f"; left out: {_names(left_out)}"
        return text

    def entries(self) -> Iterator[tuple[str, str]]:
        """Each is a title and its text."""
        comparisons, settings = self.dataset.comparisons, self.dataset.settings
        for name, tally in self._tallies.items():
            yield f"condition {name}", self._condition(tally)
        for question in comparisons.questions:
            yield f"contrast {question.name}", self._contrast(question)
        for note in comparisons.notes:
            yield "Note", note
        if settings.time_course and settings.epochs and not settings.epochs.pad:
            warning = (
                "time_course has no epochs.pad, so the methods' edge effects fall in the baseline, "
                "and distort every change from it. Set `pad` under `epochs`, such as `pad: 1`."
            )
            yield "Warning", warning

    def _check_condition(self, name: str, tally: _Tally) -> None:
        if tally.subjects:
            return
        recordings = self._recordings_in([name])
        if not recordings:
            raise InputError(f"conditions.{name}: none of its recordings can be used.")
        events: set[str] = set()
        for recording in recordings:
            survey = self.usable.get(recording.name)
            events.update(survey.epochs if survey else _digits(recording))
        events.discard("")
        present = f"the events {_names(events)}" if events else "no events"
        words = {word for recording in recordings for word in recording.meanings}
        known = f" The source also knows the names {_names(words)}." if words else ""
        raise InputError(
            f"conditions.{name}: its events give no epoch. The epochs of its recordings have "
            f"{present}.{known}"
        )

    def _channels_in(self, conditions: Sequence[str]) -> list[str] | None:
        """None if a recording that is not at hand may have others."""
        channels: list[str] = []
        for recording in self._recordings_in(conditions):
            if recording.name in self.usable:
                channels += self.usable[recording.name].channels
            elif recording.simulation:
                channels += recording.simulation.channels
            else:
                return None
        return list(dict.fromkeys(channels))

    def _check_channels(self, key: str, wanted: Sequence[str], conditions: Sequence[str]) -> None:
        present = self._channels_in(conditions)
        for name in wanted:
            if present is not None and find_channel(name, present) is None:
                raise InputError(f"{key}.channels: {unknown('channel', name, present)}")

    def check(self) -> None:
        """Refuse only what no recording that is still to come could mend."""
        comparisons, course = self.dataset.comparisons, self.dataset.settings.time_course
        for name, tally in self._tallies.items():
            self._check_condition(name, tally)
        for question in comparisons.questions:
            wanted, used = question.contrast.channels, question.contrast.used_conditions
            self._check_channels(f"contrasts.{question.name}", wanted or (), used)
        if course:
            self._check_channels("time_course", course.channels or (), comparisons.conditions)
