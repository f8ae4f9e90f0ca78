"""What `hht check` says of a dataset's conditions, contrasts and time course."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hhtcore.config.study import Dataset
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.epoched import EpochLabel, label_epochs
from hhtcore.recordings.names import find_channel, natural_key
from hhtcore.recordings.recording import Recording, Survey
from hhtcore.recordings.spellings import renaming_note, renamings_by_recording
from hhtcore.statistics.conditions import Membership, check_no_shared_epochs, conditions_of
from hhtcore.statistics.contrast_question import ContrastQuestion

_MOST_NAMES = 30


def _names(names: Iterable[str]) -> str:
    return listed(sorted(names, key=natural_key), _MOST_NAMES)


def _covariates_text(question: ContrastQuestion) -> str:
    """Say how each covariate was read, which shows a misspelt category or a code for missing."""
    parts = []
    for title, by_subject in question.adjusted_for.items():
        values = set(by_subject.values())
        if categories := [value for value in values if isinstance(value, str)]:
            parts.append(f"{title} (the categories {_names(categories)})")
        else:
            parts.append(f"{title} (numbers from {min(values):g} to {max(values):g})")
    return listed(parts)


def simulated_events(recording: Recording) -> list[str]:
    """Return the events that a simulated recording will have. Any other recording gives none."""
    if recording.simulation is None:
        return []
    return [f"S{digit + 1}" for digit in range(recording.simulation.n_digits)]


def _label_counts(survey: Survey) -> Counter[EpochLabel]:
    places = {(onset, event) for onset, event, _ in survey.exclusions}
    counts = Counter({EpochLabel(event): count for event, count in survey.epochs.items()})
    for label in label_epochs(places, survey.exclusions):
        counts[label] += 1
        counts[EpochLabel(label.event)] -= 1
    return +counts


@dataclass(frozen=True)
class _Tally:
    """How much data one condition has."""

    subjects: set[str]
    """The subjects who have an epoch in it, or may have one in a recording that is not at hand."""
    n_epochs: int
    n_seen: int
    """The number of its recordings that are at hand. `n_epochs` counts only in these."""
    n_unseen: int


@dataclass(frozen=True)
class SurveyedComparisons:
    """A dataset's comparisons, with the surveys and errors of the recordings that are at hand."""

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
        """Whether a recording that is not at hand may have an epoch in the condition."""
        if recording.simulation is None:  # only a simulation's events are known beforehand
            return True
        rename = recording.adapt_settings(self.dataset.settings.preprocessing()).events.rename or {}
        events = [*simulated_events(recording), *rename.values()]
        membership = self.dataset.comparisons.memberships[recording.name]
        return any(condition in conditions_of(event, membership) for event in events)

    def counts_in(self, recording: str, membership: Membership) -> list[tuple[list[str], int]]:
        """Each set of conditions that a usable recording's epochs are in, and their number."""
        return [
            (conditions_of(label.event, membership, label.excluded_from), count)
            for label, count in _label_counts(self.usable[recording]).items()
        ]

    @cached_property
    def _epoch_counts(self) -> dict[str, list[tuple[list[str], int]]]:
        """By recording: its `counts_in` all of the dataset's conditions."""
        memberships = self.dataset.comparisons.memberships
        return {name: self.counts_in(name, memberships[name]) for name in self.usable}

    def _named_in_vain(self, condition: str) -> list[str]:
        """The condition's values and following events that no recording at hand has."""
        by_recording = [
            survey.absent_in_trials[condition]
            for survey in self.usable.values()
            if condition in survey.absent_in_trials
        ]
        if not by_recording:
            return []
        return [name for name in by_recording[0] if all(name in names for names in by_recording)]

    def _tally(self, condition: str) -> _Tally:
        subjects = set()
        n_epochs = n_seen = n_unseen = 0
        for recording in self._recordings_in([condition]):
            survey = self.usable.get(recording.name)
            if survey is None:
                n_unseen += 1
                if self._may_have(recording, condition):
                    subjects.add(recording.subject)
                continue
            n_seen += 1
            for conditions, count in self._epoch_counts[recording.name]:
                if condition in conditions:
                    n_epochs += count
                    subjects.add(recording.subject)
        return _Tally(subjects, n_epochs, n_seen, n_unseen)

    @cached_property
    def _tallies(self) -> dict[str, _Tally]:
        return {name: self._tally(name) for name in self.dataset.comparisons.conditions}

    @cached_property
    def _subjects(self) -> list[str]:
        return list(dict.fromkeys(recording.subject for recording in self.dataset.recordings))

    def _condition_text(self, tally: _Tally) -> str:
        text = counted(len(tally.subjects), "subject")
        if tally.n_seen:
            text += f", {counted(tally.n_epochs, 'epoch')}"
        if tally.n_seen and tally.n_unseen:
            text += f" in the {counted(tally.n_seen, 'recording')} that could be checked"
        if missing := [subject for subject in self._subjects if subject not in tally.subjects]:
            text += f"; subjects with no epoch: {_names(missing)}"
        return text

    def _can_be_tested(self, subject: str, question: ContrastQuestion) -> bool:
        contrast = question.contrast
        if contrast.by and subject not in question.covariate:
            return False
        return all(subject in self._tallies[name].subjects for name in contrast.used_conditions)

    def _contrast_text(self, question: ContrastQuestion) -> str:
        contrast = question.contrast
        candidates = question.subjects_among(self._subjects)
        tested = [subject for subject in candidates if self._can_be_tested(subject, question)]
        conditions = contrast.used_conditions
        measured = listed(conditions) if len(conditions) > 2 else " minus ".join(conditions)
        subjects = counted(len(tested), "subject")
        if contrast.groups:
            sizes = Counter(question.covariate[subject] for subject in tested)
            groups = [
                f"{group} ({counted(sizes[len(contrast.groups) - number], 'subject')})"
                for number, group in enumerate(contrast.groups, start=1)
            ]
            compared = listed(groups) if len(groups) > 2 else " minus ".join(groups)
            text = f"{compared}, from the column {contrast.by}, measured in {measured}"
        elif contrast.by:
            text = f"correlation with {contrast.by}, measured in {measured}, {subjects}"
        else:
            text = f"paired, {measured}, {subjects}"
        if contrast.has_pairs:
            kind = "test of the interaction" if contrast.by and contrast.conditions else "test"
            text += f"; an overall {kind}, then {counted(len(contrast.pairs()), 'pair')}"
        if question.adjusted_for:
            text += f"; adjusted for {_covariates_text(question)}"
        if left_out := [subject for subject in candidates if subject not in tested]:
            text += f"; subjects left out: {_names(left_out)}"
        return text

    def entries(self) -> Iterator[tuple[str, str]]:
        """Yield a title and a text for each contrast, and then for each condition."""
        for question in self.dataset.comparisons.questions:
            yield f"contrast {question.name}", self._contrast_text(question)
        for name, tally in self._tallies.items():
            yield f"condition {name}", self._condition_text(tally)

    def _renaming(self) -> dict[str, str]:
        """The channels that the comparisons will rename in any recording that is at hand."""
        by_subject: dict[str, dict[str, Sequence[str]]] = {}
        for recording in self._recordings_in(self.dataset.comparisons.conditions):
            if survey := self.usable.get(recording.name):
                by_subject.setdefault(recording.subject, {})[recording.name] = survey.channels
        by_recording = renamings_by_recording(by_subject).values()
        return dict(sorted(pair for renaming in by_recording for pair in renaming.items()))

    def remarks(self) -> Iterator[tuple[str, str]]:
        """Yield a title and a text for each warning and note on the comparisons."""
        settings = self.dataset.settings
        if settings.time_course and settings.epochs and not settings.epochs.pad:
            warning = (
                "time_course has no epochs.pad. The methods' edge effects then fall in the "
                "baseline, and distort every change from the baseline. Set `pad` under `epochs`, "
                "such as `pad: 1`."
            )
            yield "Warning", warning
        for name in self.dataset.comparisons.conditions:
            if absent := self._named_in_vain(name):
                yield "Warning", f"conditions.{name}: no checked trial has {' or '.join(absent)}."
        for note in self.dataset.comparisons.notes:
            yield "Note", note
        if renaming := self._renaming():
            yield "Note", renaming_note(renaming)

    def _check_condition(self, name: str, tally: _Tally) -> None:
        if tally.subjects:
            return
        recordings = self._recordings_in([name])
        if not recordings:
            raise InputError(f"conditions.{name}: none of its recordings can be used.")
        if any(name in survey.absent_in_trials for survey in self.usable.values()):
            message = f"conditions.{name}: no epoch of its events fits `where` and `followed_by`."
            if absent := self._named_in_vain(name):
                message += f" No trial has {' or '.join(absent)}."
            raise InputError(message)
        events: set[str] = set()
        for recording in recordings:
            survey = self.usable.get(recording.name)
            events.update(survey.epochs if survey else simulated_events(recording))
        events.discard("")
        message = (
            f"conditions.{name}: no epoch has one of its events. Events of the epochs: "
            f"{_names(events) or 'none'}."
        )
        if words := {word for recording in recordings for word in recording.meanings}:
            message += f" With this source you can also write: {_names(words)}."
        raise InputError(message)

    def _channels_in(self, conditions: Sequence[str]) -> list[str] | None:
        """Return the channels of these conditions' recordings, or None if some are not known."""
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
        if present is None:
            return
        present += self.dataset.settings.regions or ()
        for name in wanted:
            if find_channel(name, present) is None:
                raise InputError(
                    f"{key}.channels: {unknown_name_message('channel', name, present)}"
                )

    def check(self) -> None:
        """Refuse a comparison only if the recordings that are not at hand cannot make it work."""
        comparisons, course = self.dataset.comparisons, self.dataset.settings.time_course
        for name, tally in self._tallies.items():
            self._check_condition(name, tally)
        for question in comparisons.questions:
            contrast, key = question.contrast, f"contrasts.{question.name}"
            for recording, counts in self._epoch_counts.items():
                by_epoch = [conditions for conditions, _ in counts]
                check_no_shared_epochs(question.name, contrast.used_conditions, recording, by_epoch)
            self._check_channels(key, contrast.channels or (), contrast.used_conditions)
        if course:
            self._check_channels("time_course", course.channels or (), comparisons.conditions)
