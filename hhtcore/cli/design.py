"""What `hht check` learns of a dataset from the headers of the files that are at hand."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from hhtcore.cli.comparisons import SurveyedComparisons, simulated_events
from hhtcore.cli.problems import check_surveyed_problems, problem_entries
from hhtcore.cli.regions import check_surveyed_regions, region_entries
from hhtcore.config.study import Dataset, check_channel_counts
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, duration, listed, printable
from hhtcore.core.progress import progress
from hhtcore.detection.unscorable import NO_SUBJECT_WITH_BOTH_CLASSES
from hhtcore.recordings.channels.channel import find_channels
from hhtcore.recordings.events.event import listed_counts
from hhtcore.recordings.names import natural_key, same_event
from hhtcore.recordings.notes import without_warnings
from hhtcore.recordings.preprocessing.epoch_settings import IN_SECONDS, Epochs
from hhtcore.recordings.preprocessing.filters import check_edges
from hhtcore.recordings.recording import Locations, Survey
from hhtcore.recordings.settings import Design
from hhtcore.recordings.setups import differences
from hhtcore.recordings.sources.sizes import cached_survey, known_extent
from hhtcore.recordings.sources.templates import LABELS

_LINE_WIDTH = 100
_MOST_LABELS = 12
_MOST_CHANNEL_SETS = 3
_MOST_CHANNELS = 130
_MOST_NOTES = 10
_IMPLAUSIBLE_TMIN = -50
"""An epoch that starts this many seconds from its event was surely meant in milliseconds."""


class _Note(NamedTuple):
    text: str
    is_warning: bool


def _line(title: str, text: str) -> str:
    return textwrap.fill(
        printable(f"{title}: {text}"),
        _LINE_WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _summed(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for by_name in counts:
        total.update(by_name)
    return {name: total[name] for name in sorted(total, key=natural_key)}


def _has_both_classes(design: Design, events: set[str]) -> bool:
    def among(names: Sequence[str]) -> set[str]:
        return {event for event in events if any(same_event(event, name) for name in names)}

    targets = among(design.target)
    nontargets = among(design.nontarget) if design.nontarget else events
    return bool(targets and nontargets - targets)


@dataclass(frozen=True)
class SurveyedDataset:
    """A dataset, with what the headers of its files show."""

    dataset: Dataset
    usable: dict[str, Survey]
    """The survey of each recording that is at hand and can be used, by the recording's name."""
    errors: dict[str, str]
    """Why each other recording that is at hand cannot be used, by the recording's name."""
    will_skip: bool
    """Whether the config has `on_error: skip`."""

    @classmethod
    def of(cls, dataset: Dataset, locations: Locations, will_skip: bool) -> Self:
        usable, errors = {}, {}
        with progress(f"Reading {dataset.name}", len(dataset.recordings), unit="file") as advance:
            for recording in dataset.recordings:
                survey = cached_survey(recording, dataset.settings, locations)
                if survey and survey.error:
                    errors[recording.name] = survey.error
                elif survey:
                    usable[recording.name] = survey
                advance(1)
        return cls(dataset, usable, errors, will_skip)

    @property
    def n_unseen(self) -> int:
        """The number of recordings that are not downloaded or simulated yet."""
        return len(self.dataset.recordings) - len(self.usable) - len(self.errors)

    @cached_property
    def _comparisons(self) -> SurveyedComparisons:
        return SurveyedComparisons(self.dataset, self.usable, self.errors)

    @property
    def _event_counts(self) -> dict[str, int]:
        return _summed(survey.events for survey in self.usable.values())

    @property
    def _epoch_counts(self) -> dict[str, int]:
        return _summed(survey.epochs for survey in self.usable.values())

    @property
    def _subjects_events(self) -> list[set[str]]:
        """For each subject, the events of the epochs that are at hand."""
        by_subject: dict[str, set[str]] = {}
        for recording in self.dataset.recordings:
            if survey := self.usable.get(recording.name):
                by_subject.setdefault(recording.subject, set()).update(survey.epochs)
        return list(by_subject.values())

    def lines(self, detectors: Sequence[str], licence: str) -> Iterator[str]:
        """Describe what the config asks of the dataset, then its recordings, then any problems."""
        for title, text in *self._comparisons.entries(), *region_entries(self._comparisons):
            yield _line(title, text)
        for title, text in problem_entries(self._comparisons):
            yield _line(title, text)
        if detectors:
            yield _line("detectors", listed(detectors))
        yield _line("variants", listed(variant.name for variant in self.dataset.variants) or "none")
        yield from self._label_lines()
        if self.n_unseen and not self.dataset.recordings[0].simulation:
            yield _line("not downloaded yet, so not checked", counted(self.n_unseen, "recording"))
        if self.usable:
            yield from self._content_lines()
        yield _line("licence", licence)
        for title, text in self._comparisons.remarks():
            yield _line(title, text)
        yield from self._difference_lines()
        yield from self._note_lines()
        if self.will_skip:
            for name, error in self.errors.items():
                yield _line(f"would be skipped ({name})", error)

    def _label_lines(self) -> Iterator[str]:
        for kind in LABELS:
            labels = {getattr(recording, kind) for recording in self.dataset.recordings} - {""}
            if labels:
                names = listed(sorted(labels, key=natural_key), _MOST_LABELS)
                yield _line(f"{kind}s ({len(labels)})", names)
        for subject, reason in self.dataset.listing.excluded.items():
            yield _line(f"excluded {subject}", reason)

    def _content_lines(self) -> Iterator[str]:
        surveys = list(self.usable.values())
        seconds = sum(survey.duration for survey in surveys)
        rates = listed(f"{rate:g}" for rate in sorted({survey.sfreq for survey in surveys}))
        yield _line("signal", f"{duration(seconds)} in total, at {rates} Hz")
        channel_sets = Counter(survey.channels for survey in surveys)
        for channels, n_recordings in channel_sets.most_common(_MOST_CHANNEL_SETS):
            title = f"channels ({len(channels)})"
            if n_recordings < len(surveys):
                title += f" in {counted(n_recordings, 'recording')}"
            yield _line(title, listed(channels, _MOST_CHANNELS))
        yield _line("events", listed_counts(self._event_counts))
        if self.dataset.settings.epochs or any(survey.is_epoched for survey in surveys):
            counts = self._epoch_counts
            text = f"{sum(counts.values()):,} before rejection"
            if by_event := {event: n for event, n in counts.items() if event}:
                text += f": {listed_counts(by_event)}"
            yield _line("epochs", text)

    def _difference_lines(self) -> Iterator[str]:
        setups = {name: survey.setup for name, survey in self.usable.items() if survey.setup}
        # Epochs, or a crop that all recordings fill, give every signal the same length.
        is_cut = len({survey.n_times for survey in self.usable.values()}) == 1
        for text in differences(setups, is_cut or bool(self.dataset.settings.epochs)):
            yield _line("Recordings differ", text)

    def _recordings_by_note(self) -> dict[_Note, list[str]]:
        """Return the recordings that each note is about. A note on the whole dataset has none."""
        listing = self.dataset.listing
        notes = [_Note(text, is_warning=False) for text in listing.notes]
        notes += [_Note(text, is_warning=True) for text in listing.warnings]
        recordings: dict[_Note, list[str]] = {note: [] for note in notes}
        for name, survey in self.usable.items():
            for text in without_warnings(survey.notes, survey.warnings):
                recordings.setdefault(_Note(text, is_warning=False), []).append(name)
            for text in survey.warnings:
                recordings.setdefault(_Note(text, is_warning=True), []).append(name)
        return recordings

    def _note_lines(self) -> Iterator[str]:
        recordings = self._recordings_by_note()

        def rank(note: _Note) -> tuple[bool, bool, int]:
            """Put warnings first, then notes on the whole dataset, then the commonest notes."""
            return not note.is_warning, bool(recordings[note]), -len(recordings[note])

        for note in sorted(recordings, key=rank)[:_MOST_NOTES]:
            title = "Warning" if note.is_warning else "Note"
            if recordings[note]:
                title += f" ({listed(recordings[note], 2)})"
            yield _line(title, note.text)
        if len(recordings) > _MOST_NOTES:
            yield f"  ... and {counted(len(recordings) - _MOST_NOTES, 'more note')}."

    def check(self) -> None:
        """Raise an `InputError` if the run would fail on this dataset, or would use none of it."""
        with errors_under(f"datasets.{self.dataset.name}"):
            epochs = self.dataset.settings.epochs
            if epochs and epochs.volts_hint:
                raise InputError(epochs.volts_hint)
            if not self.usable and not self.errors:
                self._check_without_files()
            self._check_errors()
            if self.usable and not self.n_unseen:
                self._check_event_names()
            if self.usable:
                counts = {len(survey.channels) for survey in self.usable.values()}
                check_channel_counts(self.dataset, counts)
            check_surveyed_regions(self._comparisons)
            self._comparisons.check()
            check_surveyed_problems(self._comparisons)

    def _check_errors(self) -> None:
        may_have_usable = bool(self.usable or self.n_unseen)
        if not self.errors or (self.will_skip and may_have_usable):
            return
        message, *further_errors = self.errors.values()
        if further_errors:
            message += f" {counted(len(further_errors), 'more recording')} cannot be used either."
        if self.usable:
            message += " Set `on_error: skip` to go on with the usable recordings."
        raise InputError(message)

    def _check_event_names(self) -> None:
        """Refuse an event that no recording has. It is normal for only some to lack an event."""
        settings = self.dataset.settings
        absent = set.intersection(*(set(survey.absent) for survey in self.usable.values()))
        if absent and settings.epochs and settings.epochs.events:  # not a source's default events
            raise InputError(
                f"epochs.events: no recording has the event {' or '.join(sorted(absent))}. "
                f"Events present: {listed_counts(self._event_counts)}."
            )
        if settings.design is None:
            return
        epochs = self._epoch_counts
        for name in settings.design.events:
            if not any(same_event(name, event) for event in epochs):
                raise InputError(
                    f"design: no epoch has the event {name}. Epochs: {listed_counts(epochs)}."
                )
        if not any(_has_both_classes(settings.design, events) for events in self._subjects_events):
            raise InputError(f"design: {NO_SUBJECT_WITH_BOTH_CLASSES}")

    def _check_without_files(self) -> None:
        """Check the settings against what is known of the source, as no file is at hand."""
        settings = self.dataset.settings
        recording = self.dataset.recordings[0]
        if extent := known_extent(recording):
            check_edges(settings.filter, extent.sfreq)
        if settings.epochs and settings.epochs.may_be_milliseconds:
            self._check_epoch_length(settings.epochs)
        if recording.simulation:
            find_channels(settings.channels or (), recording.simulation.channels, "channels")
        if recording.simulation and settings.epochs:
            events = simulated_events(recording)
            for name in settings.epochs.events or ():
                if not any(same_event(name, event) for event in events):
                    raise InputError(
                        f"epochs.events: {unknown_name_message('event', name, events)}"
                    )

    def _check_epoch_length(self, epochs: Epochs) -> None:
        """Refuse long epochs whose times must have been given in milliseconds."""
        tmin, tmax = epochs.tmin or 0, epochs.tmax or 0
        seconds = epochs.length or tmax - tmin
        extents = map(known_extent, self.dataset.recordings)
        durations = [extent.duration for extent in extents if extent]
        is_implausible = seconds > max(durations) if durations else tmin <= _IMPLAUSIBLE_TMIN
        if is_implausible:
            raise InputError(f"epochs would last {seconds:g} s. {IN_SECONDS}")
