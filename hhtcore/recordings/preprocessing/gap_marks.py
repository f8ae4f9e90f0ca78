"""The gaps that a file's markers declare, and the notes that describe gaps of any kind."""

from collections.abc import Iterator, Sequence

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import GAP_MARKER_PATTERNS, Marker
from hhtcore.recordings.preprocessing.gaps import Gap, gap_mask
from hhtcore.recordings.preprocessing.missing import MISSING
from hhtcore.recordings.preprocessing.signal_settings import Gaps
from hhtcore.recordings.preprocessing.traces import FileSpan

_SPLITTING_TESTS = ("pauses", "joins")
"""Their gaps lie between two samples, so they split a recording and leave nothing out."""
_WORDS_FOR_TEST = {
    "padding": "padding",
    MISSING: "NaN or infinite",
    "flat": "flat",
    "saturation": "saturated",
    "bursts": "a burst beyond any EEG",
    "annotations": "annotated BAD",
    "pauses": "paused",
    "joins": "joined",
}
_ROUND_UP = 1e-6
"""EEGLAB puts a join halfway between two samples. Adding this rounds it to the later sample."""


def _test_of_marker(text: str) -> str | None:
    for test, pattern in GAP_MARKER_PATTERNS.items():
        if pattern.fullmatch(text):
            return test
    return None


def gaps_in_markers(markers: Sequence[Marker], span: FileSpan, settings: Gaps) -> list[Gap]:
    """Return the declared gaps within `span`, in samples from its start."""
    gaps = set()
    for onset, duration, text in markers:
        test = _test_of_marker(text)
        if test is None or not getattr(settings, test):
            continue
        start = round((onset - span.origin) * span.sfreq + _ROUND_UP)
        if test in _SPLITTING_TESTS:  # a join's duration tells how much was cut out of the file
            if 0 < start < span.n_times:
                gaps.add(Gap(start, start, test))
            continue
        stop = max(round((onset + duration - span.origin) * span.sfreq), start + 1)
        if start < span.n_times and stop > 0:
            gaps.add(Gap(max(start, 0), min(stop, span.n_times), test))
    return sorted(gaps)


def _describe_test(test: str, gaps: Sequence[Gap], span: FileSpan) -> str:
    words = _WORDS_FOR_TEST[test]
    first_time = f"{span.origin + min(gap.start for gap in gaps) / span.sfreq:.6g} s"
    if test in _SPLITTING_TESTS:
        repeats = f" and {counted(len(gaps) - 1, 'more time')}" if len(gaps) > 1 else ""
        return f"The recording was {words} at {first_time}{repeats}, so its parts are kept apart."
    channels = listed(dict.fromkeys(gap.channel for gap in gaps if gap.channel), limit=3)
    where = f" ({channels})" if channels else ""
    seconds = gap_mask(gaps, span.n_times).sum() / span.sfreq
    return f"Left out as {words}{where}: {seconds:.3g} s in all, first at {first_time}."


def describe_gaps(gaps: Sequence[Gap], span: FileSpan) -> Iterator[str]:
    """Yield one note for each test that found a gap."""
    for test in _WORDS_FOR_TEST:
        gaps_of_test = [gap for gap in gaps if gap.test == test]
        if not gaps_of_test:
            continue
        note = _describe_test(test, gaps_of_test, span)
        yield note if test == MISSING else f"{note} The key gaps.{test} turns this off."
