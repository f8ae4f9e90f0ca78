"""What `hht check` learns of a dataset from the headers of the files that are at hand."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from hhtcore.cli.comparisons import SurveyedComparisons
from hhtcore.config.study import Dataset
from hhtcore.core.errors import InputError, unknown
from hhtcore.core.messages import counted, duration, listed, printable
from hhtcore.core.progress import progress
from hhtcore.recordings.channels.channel import find_channels
from hhtcore.recordings.epoched import WARNING
from hhtcore.recordings.events.event import listed_counts
from hhtcore.recordings.names import natural_key, same_event
from hhtcore.recordings.preprocessing.filters import check_edges
from hhtcore.recordings.preprocessing.settings import IN_SECONDS
from hhtcore.recordings.recording import Locations, Survey
from hhtcore.recordings.sources.sizes import known_extent, surveyed
from hhtcore.recordings.sources.templates import LABELS

_MOST_NAMES = 12
_MOST_NOTES = 10


def _line(title: str, text: str) -> str:
    return textwrap.fill(
        printable(f"{title}: {text}"),
        100,
        initial_indent="  ",
        subsequent_indent="    ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _summed(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for own in counts:
        total.update(own)
    return {name: total[name] for name in sorted(total, key=natural_key)}


@dataclass(frozen=True)
class SurveyedDataset:
    dataset: Dataset
    usable: dict[str, Survey]
    """By recording."""
    errors: dict[str, str]

    @classmethod
    def of(cls, dataset: Dataset, locations: Locations) -> Self:
        surveys = {}
        with progress(f"Reading {dataset.name}", len(dataset.recordings), unit="file") as advance:
            for recording in dataset.recordings:
                surveys[recording.name] = surveyed(recording, dataset.settings, locations)
                advance(1)
        at_hand = {name: survey for name, survey in surveys.items() if survey}
        usable = {name: survey for name, survey in at_hand.items() if not survey.error}
        return cls(dataset, usable, {n: s.error for n, s in at_hand.items() if s.error})

    @property
    def n_unseen(self) -> int:
        return len(self.dataset.recordings) - len(self.usable) - len(self.errors)

    @property
    def _comparisons(self) -> SurveyedComparisons:
        return SurveyedComparisons(self.dataset, self.usable, self.errors)

    def _labels(self) -> Iterator[str]:
        for what in LABELS:
            labels = {getattr(recording, what) for recording in self.dataset.recordings} - {""}
            if labels:
                names = listed(sorted(labels, key=natural_key), _MOST_NAMES)
                yield _line(f"{what}s ({len(labels)})", names)
        for subject, reason in self.dataset.listing.excluded.items():
            yield _line(f"excluded {subject}", reason)

    def _contents(self) -> Iterator[str]:
        surveys = list(self.usable.values())
        rates = listed(f"{rate:g}" for rate in sorted({survey.sfreq for survey in surveys}))
        yield _line("signal", f"{duration(sum(s.duration for s in surveys))} at {rates} Hz")
        for channels, n in Counter(survey.channels for survey in surveys).most_common(3):
            where = f" in {counted(n, 'recording')}" if n < len(surveys) else ""
            yield _line(f"channels ({len(channels)}){where}", listed(channels, 130))
        yield _line("events", listed_counts(_summed(survey.events for survey in surveys)))
        epochs = _summed(survey.epochs for survey in surveys)
        by_event = {name: n for name, n in epochs.items() if name}
        if self.dataset.settings.epochs or any(survey.is_epoched for survey in surveys):
            each = f": {listed_counts(by_event)}" if by_event else ""
            yield _line("epochs", f"{sum(epochs.values()):,} before rejection{each}")

    def _notes(self) -> Iterator[str]:
        about: dict[str, list[str]] = {note: [] for note in self.dataset.listing.notes}
        about |= {WARNING + warning: [] for warning in self.dataset.listing.warnings}
        for name, survey in self.usable.items():
            for note in survey.notes:
                about.setdefault(note, []).append(name)
        ranked = sorted(
            about,
            key=lambda note: (not note.startswith(WARNING), bool(about[note]), -len(about[note])),
        )
        for note in ranked[:_MOST_NOTES]:
            where = f" ({listed(about[note], 2)})" if about[note] else ""
            kind = "Warning" if note.startswith(WARNING) else "Note"
            yield _line(kind + where, note.removeprefix(WARNING))
        if len(ranked) > _MOST_NOTES:
            yield f"  ... and {counted(len(ranked) - _MOST_NOTES, 'more note')}."

    def lines(self, will_skip: bool) -> Iterator[str]:
        yield from self._labels()
        if self.n_unseen and not self.dataset.recordings[0].simulation:
            yield _line("not downloaded yet, so not checked", counted(self.n_unseen, "recording"))
        if self.usable:
            yield from self._contents()
        yield from (_line(title, text) for title, text in self._comparisons.entries())
        yield from self._notes()
        for name, error in self.errors.items() if will_skip else ():
            yield _line(f"would be skipped ({name})", error)

    def _check_names(self) -> None:
        """A name that no recording has is a slip, though some may lack it."""
        settings, surveys = self.dataset.settings, self.usable.values()
        if self.n_unseen or not surveys:
            return
        absent = set.intersection(*(set(survey.absent) for survey in surveys))
        if absent and settings.epochs and settings.epochs.events:  # not those of a source's default
            raise InputError(
                f"epochs.events: no recording has the event {listed(sorted(absent))}. Events "
                f"present: {listed_counts(_summed(survey.events for survey in surveys))}."
            )
        epochs = _summed(survey.epochs for survey in surveys)
        for name in settings.design.events if settings.design else ():
            if not any(same_event(name, event) for event in epochs):
                raise InputError(
                    f"design: no epoch has the event {name}. Epochs: {listed_counts(epochs)}."
                )

    def _check_unseen(self) -> None:
        """What the settings alone show, with what is known of the source."""
        settings = self.dataset.settings
        epochs = settings.epochs
        if epochs and epochs.volts_hint:
            raise InputError(epochs.volts_hint)
        if self.usable or self.errors:
            return
        recording = self.dataset.recordings[0]
        if extent := known_extent(recording):
            check_edges(settings.filter, extent.sfreq)
        if epochs and epochs.may_be_milliseconds:
            seconds = epochs.length or (epochs.tmax or 0) - (epochs.tmin or 0)
            longest = max((known_extent(r) or (0, 0, 0))[2] for r in self.dataset.recordings)
            if seconds > longest if longest else (epochs.tmin or 0) <= -50:
                raise InputError(f"epochs would last {seconds:g} s. {IN_SECONDS}")
        if plan := recording.simulation:
            find_channels(settings.channels or (), plan.channels, "channels")
            digits = [f"S{digit + 1}" for digit in range(plan.n_digits)]
            for name in (epochs and epochs.events) or ():
                if not any(same_event(name, digit) for digit in digits):
                    raise InputError(f"epochs.events: {unknown('event', name, digits)}")

    def _check_channel_counts(self) -> None:
        counts = {len(survey.channels) for survey in self.usable.values()}
        for variant in self.dataset.variants + self.dataset.cleanings:
            fewest, most = variant.entry.channels or (1, None)
            if counts and not any(fewest <= count <= (most or count) for count in counts):
                raise InputError(
                    f"{variant.method} needs {'exactly' if most else 'at least'} {fewest} "
                    f"channels, and the recordings have {max(counts)}."
                )

    def check(self, will_skip: bool) -> None:
        """Refuse what would fail, or would leave nothing."""
        try:
            self._check_unseen()
            if self.errors and not (will_skip and (self.usable or self.n_unseen)):
                first, *others = self.errors.values()
                more = f" {counted(len(others), 'more recording')} cannot be used either." * bool(
                    others
                )
                advice = " `on_error: skip` goes on with the rest." * bool(self.usable)
                raise InputError(first + more + advice)
            self._check_names()
            self._check_channel_counts()
            self._comparisons.check()
        except InputError as error:
            raise InputError(f"datasets.{self.dataset.name}: {error}") from error
